//! A strip beside a table of methods, which shows where each value falls beside the answer.

use ratatui::layout::Rect;

use super::{Canvas, Placed};
use crate::engine::model::Kind;
use crate::engine::study::answers::Row;

/// The error at which the strip turns from linear to logarithmic, and the one at its ends.
const KNEE: f64 = 0.01;
const END: f64 = 1.0;
const WIDEST: u16 = 61;

/// The labels of its scale, those that matter most first.
const TICKS: [&[(f64, &str)]; 4] = [
    &[(-END, "-100%"), (END, "+100%")],
    &[(0.0, "0")],
    &[(-0.1, "-10%"), (0.1, "+10%")],
    &[(-0.01, "-1%"), (0.01, "+1%")],
];

/// Its columns, with an odd width.
#[derive(Clone, Copy)]
struct Strip(Rect);

impl Strip {
    /// Small errors get more of the room.
    fn column(self, error: f64) -> u16 {
        let offset = ((error / KNEE).asinh() / (END / KNEE).asinh()).clamp(-1.0, 1.0);
        self.0.x + (f64::from(self.0.width / 2) * (1.0 + offset)).round() as u16
    }

    fn draw_scale(self, canvas: &mut Canvas) {
        let (Self(area), mut taken) = (self, Vec::<Rect>::new());
        if area.width < 11 {
            return canvas.put_right(area, "+/-100%", canvas.theme.muted);
        }
        let place = |&(error, label): &(f64, &str)| {
            let width = label.len() as u16;
            let x = self.column(error).saturating_sub(width / 2).clamp(area.x, area.right() - width);
            Rect { x, width, height: 1, ..area }
        };
        for ticks in TICKS {
            let is_clear = |own: Rect| taken.iter().all(|other| own.right() < other.x || other.right() < own.x);
            if ticks.iter().map(place).all(is_clear) {
                taken.extend(ticks.iter().map(place));
                ticks.iter().for_each(|tick| _ = canvas.put(place(tick), tick.1, canvas.theme.muted));
            }
        }
    }

    fn draw_row(self, canvas: &mut Canvas, y: u16, row: &Row, centre: f64) {
        let column = |value: f64| self.column(if value == centre { 0.0 } else { (value - centre) / centre.abs() });
        let (at, middle) = (column(row.value), self.column(0.0));
        canvas.mark(middle, y, '│', canvas.theme.muted);
        let reach = row.half_width.map_or(at.min(middle) + 1..at.max(middle), |noise| {
            column(row.value - noise)..column(row.value + noise) + 1
        });
        reach.for_each(|x| canvas.mark(x, y, '─', canvas.theme.muted));
        let symbol = match row.kind {
            Kind::Upper => ']',
            Kind::Lower => '[',
            _ => '●',
        };
        canvas.mark(at, y, symbol, canvas.theme.of_kind(row.kind));
    }
}

/// Draws it in the room that the table of `rows` left, if that is enough.
pub fn draw(canvas: &mut Canvas, placed: &Placed, rows: &[Row], centre: f64) {
    let strip = Strip(Rect { width: (placed.spare.width.clamp(1, WIDEST) - 1) | 1, ..placed.spare });
    if strip.0.width >= 7 {
        strip.draw_scale(canvas);
        placed.rows().for_each(|(place, line)| strip.draw_row(canvas, line.y, &rows[place], centre));
    }
}
