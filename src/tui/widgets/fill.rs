//! Filled regions that can be told apart with colour and without.

use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use unicode_width::UnicodeWidthStr;

use super::{Canvas, cut_left};
use crate::tui::look::Theme;

/// From faint to solid.
const SHADES: [char; 4] = ['·', '░', '▒', '▓'];

/// For when the shades run out and there is no colour.
const HATCHES: [char; 6] = ['=', '~', '^', '|', '/', '\\'];

fn colour(role: Style) -> Option<Color> {
    role.fg.filter(|&colour| colour != Color::Reset)
}

#[derive(Clone, Copy)]
pub struct Fill {
    symbol: char,
    style: Style,
}

impl Fill {
    /// Solid where the role has a colour, and otherwise a `shade`. A reversed space costs a third of a block's bytes.
    fn solid_or(role: Style, shade: char) -> Self {
        match colour(role) {
            Some(colour) => Self { symbol: ' ', style: Style::new().fg(colour).add_modifier(Modifier::REVERSED) },
            None => Self { symbol: shade, style: Style::new() },
        }
    }

    /// One of a series that has no order.
    pub fn nth(theme: &Theme, place: usize) -> Self {
        let role = [theme.line, theme.second, theme.third, theme.fourth][place % 4];
        match place / 4 {
            0 => Self::solid_or(role, SHADES[place]),
            _ if colour(role).is_none() => Self { symbol: HATCHES[place % HATCHES.len()], style: Style::new() },
            round => Self { symbol: SHADES[1 + (round - 1) % 3], style: role },
        }
    }

    /// From good to bad.
    pub fn graded(theme: &Theme) -> [Self; 4] {
        let roles = [theme.third, theme.line, theme.second, theme.error];
        std::array::from_fn(|grade| Self::solid_or(roles[grade], SHADES[grade]))
    }

    pub fn draw(self, canvas: &mut Canvas, area: Rect) {
        canvas.filled.push(area);
        area.positions().for_each(|spot| canvas.mark(spot.x, spot.y, self.symbol, self.style));
    }

    /// Writes in the middle of a filled row.
    pub fn write(self, canvas: &mut Canvas, mut row: Rect, text: &str) {
        let spare = row.width.saturating_sub(text.width() as u16);
        cut_left(&mut row, spare / 2);
        canvas.put(row, text, self.style);
    }
}
