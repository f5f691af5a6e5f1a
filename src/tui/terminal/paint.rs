//! A frame as the fewest bytes that bring the terminal up to date.
//!
//! ratatui's own backend moves the cursor absolutely at every gap, which doubles the bytes of a sparse change, and sends
//! even the sixteen basic colours as 256-colour codes, which not every terminal knows.

use ratatui::buffer::{Buffer, Cell, CellWidth};
use ratatui::style::{Color, Modifier};
use unicode_width::UnicodeWidthChar;

/// No emoji is made of more characters than this.
const MOST_JOINED: usize = 16;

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
    let mut painter = Painter { text: if before.is_some() { "" } else { "\x1b[2J" }.into(), ..Painter::default() };
    for y in 0..after.area.height {
        // Up to these columns lie the rest of a wide character, and cells that the terminal may show wrongly.
        let (mut covered_to, mut spoilt_to) = (0, 0);
        for x in 0..after.area.width {
            let (old, new) = (before.map_or(&BLANK, |before| &before[(x, y)]), &after[(x, y)]);
            let is_covered = x < covered_to;
            if x < spoilt_to || !(is_covered || looks_the_same(old, new)) {
                spoilt_to = spoilt_to.max(x + reach(old));
                if !is_covered {
                    spoilt_to = spoilt_to.max(x + reach(new));
                    painter.put(after, x, y);
                }
            }
            if !is_covered {
                covered_to = x + new.cell_width();
            }
        }
    }
    if painter.pen != Pen::default() {
        painter.text += "\x1b[0m";
    }
    painter.text
}

static BLANK: Cell = Cell::EMPTY;

fn looks_the_same(before: &Cell, after: &Cell) -> bool {
    before.symbol() == after.symbol() && Pen::of(before).suits(after)
}

/// Symbols and pictures, which some terminals draw as emoji, and the private letters of icon fonts.
fn may_be_a_picture(letter: char) -> bool {
    matches!(letter, '\u{2300}'..='\u{23ff}' | '\u{2600}'..='\u{27bf}' | '\u{2b00}'..='\u{2bff}' | '\u{e000}'..='\u{f8ff}' | '\u{1f000}'..)
}

/// The most columns that a terminal may take for a cell: one that does not join characters draws each by itself.
fn reach(cell: &Cell) -> u16 {
    let columns = |letter: char| if may_be_a_picture(letter) { 2 } else { letter.width().unwrap_or(0).max(1) };
    let apart: usize = cell.symbol().chars().take(MOST_JOINED).map(columns).sum();
    cell.cell_width().max(apart as u16)
}

#[derive(Default)]
struct Painter {
    text: String,
    pen: Pen,
    /// The column and the row, where they are known.
    cursor: Option<(u16, u16)>,
}

impl Painter {
    fn put(&mut self, frame: &Buffer, x: u16, y: u16) {
        let cell = &frame[(x, y)];
        self.go_to(frame, x, y);
        if !self.pen.suits(cell) {
            self.text += &Pen::of(cell).after(self.pen);
            self.pen = Pen::of(cell);
        }
        // A terminal that draws it narrower would leave the old text beside it, and clearing that afterwards would
        // wipe it out on one that does not.
        if cell.cell_width() > 1 {
            self.text += &" ".repeat(cell.cell_width().into());
            self.cursor = None;
            self.go_to(frame, x, y);
        }
        self.text += cell.symbol();
        self.cursor = (reach(cell) == 1).then_some((x + 1, y));
    }

    fn go_to(&mut self, frame: &Buffer, x: u16, y: u16) {
        match self.cursor {
            Some((from, row)) if row == y && from <= x => {
                let gap = (from..x).map(|between| &frame[(between, y)]);
                let rewritable = |cell: &Cell| cell.symbol().len() == 1 && self.pen.suits(cell);
                if x - from < 4 && gap.clone().all(rewritable) {
                    self.text.extend(gap.map(Cell::symbol));
                } else {
                    self.text += &format!("\x1b[{}C", x - from);
                }
            }
            _ => self.text += &format!("\x1b[{};{}H", y + 1, x + 1),
        }
    }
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

    fn row(text: &str) -> Buffer {
        let mut row = Buffer::empty(Rect::new(0, 0, 16, 1));
        row.set_string(0, 0, text, Style::new());
        row
    }

    #[test]
    fn nothing_is_written_into_an_emoji_once_it_is_drawn() {
        let text = changes(Some(&row("abcd")), &row("❤\u{fe0f}cd"));
        assert_eq!(text, "\x1b[1;1H  \x1b[1;1H❤\u{fe0f}\x1b[1;3Hc");
    }

    #[test]
    fn text_beside_a_character_of_disputed_width_stays_in_its_columns() {
        for disputed in ["❤\u{fe0f}", "1\u{fe0f}\u{20e3}", "👩\u{200d}👩\u{200d}👧", "👍🏽", "🇫🇷", "☺", "ｶﾞ"]
        {
            let (mut terminal, mut shown) =
                (vt100::Parser::new(1.try_into().unwrap(), 16.try_into().unwrap(), 0), None);
            for next in ["xx  a b c".into(), format!("{disputed}  a b c"), "y   a b c".into()].map(|text| row(&text)) {
                terminal.process(changes(shown.as_ref(), &next).as_bytes());
                let seen = |x| terminal.screen().cell(0, x).unwrap().contents().trim();
                assert!((2..16).all(|x| seen(x) == next[(x, 0)].symbol().trim()), "{}", terminal.screen().contents());
                assert_eq!(seen(1) == "x", shown.is_none(), "{disputed}");
                shown = Some(next);
            }
        }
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
