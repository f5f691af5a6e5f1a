//! A frame as the fewest bytes that bring the terminal up to date.
//!
//! ratatui's own backend moves the cursor absolutely at every gap, which doubles the bytes of a sparse change, and sends
//! even the sixteen basic colours as 256-colour codes, which not every terminal knows.

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::{Color, Modifier};
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, Default, PartialEq)]
struct Pen {
    fg: Color,
    bg: Color,
    modifier: Modifier,
}

impl Pen {
    fn of(cell: &Cell) -> Self {
        Self { fg: cell.fg, bg: cell.bg, modifier: cell.modifier }
    }

    /// Whether writing `cell` with this pen looks right. Most of a style does not show on a space.
    fn suits(self, cell: &Cell) -> bool {
        let plain = |pen: Self| !pen.modifier.intersects(Modifier::REVERSED | Modifier::UNDERLINED);
        self == Self::of(cell) || (cell.symbol() == " " && self.bg == cell.bg && plain(self) && plain(Self::of(cell)))
    }

    fn after(self, before: Self) -> String {
        use Modifier as M;
        let reset = !self.modifier.contains(before.modifier) || self == Self::default();
        let before = if reset { Self::default() } else { before };
        let modifiers = [(M::BOLD, 1), (M::DIM, 2), (M::ITALIC, 3), (M::UNDERLINED, 4), (M::REVERSED, 7)];
        let added = modifiers.into_iter().filter(|(modifier, _)| (self.modifier - before.modifier).contains(*modifier));
        let codes: Vec<String> = (reset.then(|| "0".into()).into_iter())
            .chain(added.map(|(_, code)| code.to_string()))
            .chain((self.fg != before.fg).then(|| colour_code(self.fg, 30)))
            .chain((self.bg != before.bg).then(|| colour_code(self.bg, 40)))
            .collect();
        format!("\x1b[{}m", codes.join(";"))
    }
}

fn colour_code(colour: Color, base: usize) -> String {
    use Color::*;
    let among = |colours: [Color; 8]| colours.iter().position(|known| *known == colour);
    match colour {
        Rgb(red, green, blue) => format!("{};2;{red};{green};{blue}", base + 8),
        Indexed(index) => format!("{};5;{index}", base + 8),
        _ => {
            let bright = [DarkGray, LightRed, LightGreen, LightYellow, LightBlue, LightMagenta, LightCyan, White];
            let offset = among([Black, Red, Green, Yellow, Blue, Magenta, Cyan, Gray]);
            (base + offset.or(among(bright).map(|place| 60 + place)).unwrap_or(9)).to_string()
        }
    }
}

/// The text that turns `before` into `after`; with no `before`, it clears the screen first.
pub fn changes(before: Option<&Buffer>, after: &Buffer) -> String {
    let mut text = String::from(if before.is_some() { "" } else { "\x1b[2J" });
    let (mut pen, mut cursor) = (Pen::default(), None);
    for (x, y, cell) in before.unwrap_or(&Buffer::empty(after.area)).diff(after) {
        if before.is_some_and(|before| looks_the_same(&before[(x, y)], cell)) && !follows_wide(before, x, y) {
            continue;
        }
        match cursor {
            Some((from, row)) if row == y && from <= x => {
                let gap = (from..x).map(|between| &after[(between, y)]);
                let rewritable = |cell: &Cell| cell.symbol().len() == 1 && pen.suits(cell);
                if x - from < 4 && gap.clone().all(rewritable) {
                    text.extend(gap.map(Cell::symbol));
                } else {
                    text += &format!("\x1b[{}C", x - from);
                }
            }
            _ => text += &format!("\x1b[{};{}H", y + 1, x + 1),
        }
        if !pen.suits(cell) {
            text += &Pen::of(cell).after(pen);
            pen = Pen::of(cell);
        }
        text += cell.symbol();
        // Terminals disagree on the width of some characters, so the cursor is placed afresh after any but the plainest.
        cursor = (cell.symbol().width() == 1 && cell.symbol().chars().count() == 1).then_some((x + 1, y));
    }
    if pen != Pen::default() {
        text += "\x1b[0m";
    }
    text
}

fn looks_the_same(before: &Cell, after: &Cell) -> bool {
    before.symbol() == after.symbol() && Pen::of(before).suits(after)
}

/// The cell after a wide character counts as blank, but holds half of it.
fn follows_wide(before: Option<&Buffer>, x: u16, y: u16) -> bool {
    x > 0 && before.is_some_and(|before| before[(x - 1, y)].symbol().width() > 1)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ratatui::layout::Rect;
    use ratatui::style::Style;

    use super::*;
    use crate::engine::testing::seeded;

    fn frame(pieces: &[(u16, u16, usize, usize)]) -> Buffer {
        let styles = [Style::new(), Style::new().bold().red(), Style::new().dim(), Style::new().reversed().on_blue()];
        let mut frame = Buffer::empty(Rect::new(0, 0, 24, 3));
        for &(slot, y, text, style) in pieces {
            frame.set_string(
                4 * slot,
                y,
                ["a b ", "    ", "待ち", "▁█ x", " 行 "][text],
                Style::reset().patch(styles[style]),
            );
        }
        frame
    }

    proptest! {
        #![proptest_config(seeded(300))]
        #[test]
        fn a_terminal_ends_up_showing_the_frame(
            frames in prop::collection::vec(prop::collection::vec((0..5u16, 0..3u16, 0..5usize, 0..4usize), 0..12), 3),
        ) {
            let (mut terminal, mut shown) = (vt100::Parser::new(3.try_into().unwrap(), 24.try_into().unwrap(), 0), None);
            for next in frames.iter().map(|pieces| frame(pieces)) {
                terminal.process(changes(shown.as_ref(), &next).as_bytes());
                for place in next.area.positions() {
                    let (wanted, seen) = (&next[place], terminal.screen().cell(place.y, place.x).unwrap());
                    prop_assert_eq!(seen.contents().trim(), wanted.symbol().trim());
                    if wanted.symbol() != " " {
                        prop_assert_eq!(seen.bold(), wanted.modifier.contains(Modifier::BOLD));
                        prop_assert_eq!(seen.inverse(), wanted.modifier.contains(Modifier::REVERSED));
                    }
                }
                prop_assert_eq!(changes(Some(&next), &next), "");
                shown = Some(next);
            }
        }
    }
}
