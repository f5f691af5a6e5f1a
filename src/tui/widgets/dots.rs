//! Lines drawn in dots finer than a cell.

use std::collections::BTreeMap;

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::Canvas;
use crate::tui::look::Glyphs;

/// The bit of each dot of a braille cell, by its row and column.
const BRAILLE: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

pub struct Dots {
    area: Rect,
    glyphs: Glyphs,
    /// The dots that are set, by column and row.
    cells: BTreeMap<(u16, u16), u32>,
}

impl Dots {
    /// `area` is not empty.
    pub fn new(area: Rect, glyphs: Glyphs) -> Self {
        Self { area, glyphs, cells: BTreeMap::new() }
    }

    /// The dots of a cell, across and down.
    fn pitch(&self) -> [u16; 2] {
        match self.glyphs {
            Glyphs::Braille => [2, 4],
            Glyphs::Blocks => [1, 2],
            Glyphs::Ascii => [1, 1],
        }
    }

    /// The last dot in each direction.
    fn last(&self) -> [f64; 2] {
        let [across, down] = self.pitch();
        [f64::from(across * self.area.width - 1), f64::from(down * self.area.height - 1)]
    }

    /// Sets the dot at these shares of the width and the height, if it is in the area.
    pub fn set(&mut self, [along, up]: [f64; 2]) {
        let ([across, down], [right, bottom]) = (self.pitch(), self.last());
        if [along, up].iter().all(|share| (-1e-9..=1.0 + 1e-9).contains(share)) {
            // Counted as the axes count cells, so that a line and its label share a row.
            let dot = |share: f64, last: f64| (share * (last + 1.0)).min(last) as u16;
            let (x, y) = (dot(along, right), bottom as u16 - dot(up, bottom));
            *self.cells.entry((x / across, y / down)).or_default() |=
                BRAILLE[usize::from(y % down)][usize::from(x % across)];
        }
    }

    /// A line through the points, broken where there is none.
    pub fn join(&mut self, points: impl Iterator<Item = Option<[f64; 2]>>) {
        let (size, mut last) = (self.last(), None);
        for next in points {
            if let (Some(from), Some(to)) = (last.or(next), next) {
                let [across, down] = [0, 1].map(|axis| ((to[axis] - from[axis]) * size[axis]).abs());
                let steps = (across.max(down).ceil() + 1.0).min(1e4);
                for step in 0..=steps as u32 {
                    self.set([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(step) / steps));
                }
            }
            last = next;
        }
    }

    /// The cell of the line that is nearest to this share of the width, leaving out those that another line `covers`.
    pub fn cell_near(&self, along: f64, covers: impl Fn(&(u16, u16)) -> bool) -> Option<(u16, u16)> {
        let column = (along * f64::from(self.area.width)) as u16;
        // A line that is wholly hidden still shows where it runs.
        let (x, y) = self.cells.keys().min_by_key(|cell| (covers(cell), cell.0.abs_diff(column)))?;
        Some((self.area.x + x, self.area.y + y))
    }

    pub fn has(&self, cell: &(u16, u16)) -> bool {
        self.cells.contains_key(cell)
    }

    /// In ASCII the line is made of `letter`.
    pub fn draw(&self, canvas: &mut Canvas, letter: char, style: Style) {
        for (&(x, y), &dots) in &self.cells {
            let symbol = match self.glyphs {
                Glyphs::Braille => char::from_u32(0x2800 + dots).unwrap_or(letter),
                Glyphs::Blocks => ['▀', '▄', '█'][dots as usize - 1],
                Glyphs::Ascii => letter,
            };
            canvas.mark(self.area.x + x, self.area.y + y, symbol, style);
        }
    }
}
