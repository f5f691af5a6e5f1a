//! A report's table on the screen, squeezed to fit.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

use super::{Canvas, cut_left, cut_top, window};
use crate::report::table::Table;

/// A heading or a word is cut no shorter than this. A figure is never cut.
const NARROWEST: usize = 6;

/// Where a table's rows went.
pub struct Placed {
    pub shown: Range<usize>,
    /// Everything below the heading.
    pub body: Rect,
    /// The columns that the table left free, heading included.
    pub spare: Rect,
}

impl Placed {
    pub fn rows(&self) -> impl Iterator<Item = (usize, Rect)> + use<> {
        self.shown.clone().zip(self.body.rows())
    }
}

/// The width of each column and of the gaps. Gaps give way first, then the headings of figures, then words. Columns that
/// still do not fit are left out.
fn fit(table: &Table, cells: &[Vec<String>], room: usize) -> (Vec<usize>, usize) {
    let content =
        |column: usize| cells.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).max().unwrap_or(0);
    let mut widths: Vec<usize> =
        table.columns.iter().enumerate().map(|(i, name)| content(i).max(name.width())).collect();
    let total = |widths: &[usize], gap: usize| widths.iter().sum::<usize>() + gap * widths.len().saturating_sub(1);
    let gap = if total(&widths, 2) <= room { 2 } else { 1 };
    for words_too in [false, true] {
        let least: Vec<usize> = (0..widths.len())
            .map(|i| if words_too && !table.is_numeric(i) { 0 } else { content(i) }.max(NARROWEST))
            .collect();
        while total(&widths, gap) > room {
            let Some(widest) = (0..widths.len()).filter(|&i| widths[i] > least[i]).max_by_key(|&i| widths[i]) else {
                break;
            };
            widths[widest] -= 1;
        }
    }
    while total(&widths, gap) > room {
        widths.pop();
    }
    (widths, gap)
}

impl Canvas<'_> {
    /// Draws the rows round `selected`, in the style that `style` gives for a row and a column.
    pub fn table(
        &mut self,
        area: Rect,
        table: &Table,
        selected: usize,
        style: impl Fn(usize, usize) -> Style,
    ) -> Placed {
        self.table_leaving(0, area, table, selected, style)
    }

    /// The same, leaving at least `free` columns at the right.
    pub fn table_leaving(
        &mut self,
        free: u16,
        area: Rect,
        table: &Table,
        selected: usize,
        style: impl Fn(usize, usize) -> Style,
    ) -> Placed {
        let cells: Vec<Vec<String>> =
            table.rows.iter().map(|row| row.iter().map(|cell| cell.shown()).collect()).collect();
        let (widths, gap) = fit(table, &cells, area.width.saturating_sub(free).into());
        let (mut body, mut spare) = (area, area);
        cut_top(&mut body, 1);
        let shown = window(selected, cells.len(), body.height);
        for (column, &width) in widths.iter().enumerate() {
            let (mut place, numeric) = (cut_left(&mut spare, width as u16), table.is_numeric(column));
            cut_left(&mut spare, gap as u16);
            let heading = (Some(&table.columns[column]), self.theme.muted);
            for (text, style) in
                [heading].into_iter().chain(shown.clone().map(|row| (cells[row].get(column), style(row, column))))
            {
                let (cell, text) = (cut_top(&mut place, 1), text.map_or("", String::as_str));
                if numeric { self.put_right(cell, text, style) } else { _ = self.put(cell, text, style) }
            }
        }
        self.more(body, &shown, cells.len());
        Placed { shown, body, spare }
    }
}
