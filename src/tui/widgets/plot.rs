//! A chart with axes, a legend, a band and a cursor.
//!
//! Only one curve is a line. The others are told apart by their marks, so that no meaning rests on colour.

use std::collections::BTreeMap;

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;
use unicode_width::UnicodeWidthStr;

use super::{Canvas, Scale, cut_bottom, cut_left, cut_top};
use crate::tui::look::Glyphs;
use crate::tui::state::Target;

/// A curve has a gap where `y` is `None`.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub x: f64,
    pub y: Option<f64>,
}

pub struct Curve {
    pub name: String,
    /// In rising order of x.
    pub points: Vec<Point>,
}

impl Curve {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, Option<f64>)>) -> Self {
        Self { name: name.into(), points: points.into_iter().map(|(x, y)| Point { x, y }).collect() }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.points.iter().filter_map(|point| point.y)
    }
}

/// The room between two curves, under the name of the lower.
pub struct Band {
    pub lower: Curve,
    pub upper: Curve,
}

pub struct Plot {
    pub x: Scale,
    pub y: Scale,
    pub x_title: String,
    pub main: Curve,
    /// Whether the main curve is drawn as bars.
    pub bars: bool,
    pub others: Vec<Curve>,
    pub band: Option<Band>,
    /// The values of x that the cursor can take, and the place of the one it is at.
    pub stops: Vec<f64>,
    pub cursor: Option<usize>,
}

const MARKS: [char; 6] = ['x', 'o', '+', '#', '%', '@'];
pub const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// At most 600 of the places `0..count`, for a curve that may be drawn on a linear or a logarithmic axis.
pub fn thinned(count: usize) -> Vec<usize> {
    let shares = (0..300).map(|step| f64::from(step) / 299.0);
    let both = shares.flat_map(|share| [share * count as f64, (count as f64).powf(share)]);
    let mut places: Vec<usize> =
        both.filter_map(|place| (place.round() as usize).checked_sub(1)).filter(|&place| place < count).collect();
    places.sort_unstable();
    places.dedup();
    places
}

impl Plot {
    /// With scales that just hold the curves.
    pub fn new(x_title: impl Into<String>, main: Curve, others: Vec<Curve>) -> Self {
        let x = Scale::spanning(main.points.iter().map(|point| point.x), false);
        let y = Scale::spanning(others.iter().chain([&main]).flat_map(Curve::values), false).grounded();
        Self { x, y, x_title: x_title.into(), main, bars: false, others, band: None, stops: Vec::new(), cursor: None }
    }

    /// A curve's height `along` the x axis, both as shares of their scales.
    fn height_at(&self, curve: &Curve, along: f64) -> Option<f64> {
        let next = curve.points.partition_point(|point| self.x.share(point.x) < along - 1e-9);
        let height = |point: &Point| point.y.map(|y| self.y.share(y));
        let after = curve.points.get(next)?;
        let Some(before) = next.checked_sub(1).map(|place| &curve.points[place]) else {
            return height(after).filter(|_| self.x.share(after.x) <= along + 1e-9);
        };
        let (from, to) = (self.x.share(before.x), self.x.share(after.x));
        Some(height(before)? + (height(after)? - height(before)?) * (along - from) / (to - from))
    }

    pub fn draw(&self, canvas: &mut Canvas, mut area: Rect) {
        self.legend(canvas, cut_top(&mut area, 1));
        let mut below = cut_bottom(&mut area, 2);
        let rows = area.height.max(2);
        let enough = |ticks: &Vec<_>| ticks.len() > usize::from(rows / 4).clamp(1, 4);
        let y_ticks = (2..=rows).map(|most| self.y.ticks(most)).find(enough).unwrap_or_else(|| self.y.ticks(rows));
        let margin = y_ticks.iter().map(|(_, label)| label.width() as u16).max().unwrap_or(0).max(3);
        let (labels, axis) = (cut_left(&mut area, margin), cut_left(&mut area, 1));
        if area.is_empty() {
            return;
        }
        // Bars are all one width, which may leave some room spare.
        let bars = self.main.points.len();
        if self.bars && (1..=area.width.into()).contains(&bars) {
            area.width -= area.width % bars as u16;
        }
        let (field, muted) = (Field(area), canvas.theme.muted);
        axis.rows().for_each(|row| canvas.mark(row.x, row.y, '│', muted));
        for (value, label) in &y_ticks {
            let y = field.row(self.y.share(*value));
            canvas.put_right(Rect { y, height: 1, ..labels }, label, muted);
            canvas.mark(axis.x, y, '┤', muted);
        }
        self.x_axis(canvas, field, cut_top(&mut below, 1), below);
        self.draw_band(canvas, field);
        if let Some(x) = self.cursor.and_then(|place| self.stops.get(place)).map(|&x| field.column(self.x.share(x))) {
            area.rows().for_each(|row| canvas.mark(x, row.y, '│', canvas.theme.title));
            canvas.mark(x, area.bottom(), '▲', canvas.theme.title);
        }
        if self.bars {
            self.draw_bars(canvas, field)
        } else {
            self.draw_line(canvas, field)
        }
        self.draw_marks(canvas, field);
        for column in area.columns().filter(|_| !self.stops.is_empty()) {
            let stop = self.stops.partition_point(|&x| field.column(self.x.share(x)) < column.x);
            canvas.targets.add(column, Target::Column(stop.min(self.stops.len() - 1)));
        }
    }

    fn mark_of(canvas: &Canvas, place: usize) -> (char, Style) {
        (MARKS[place % MARKS.len()], [canvas.theme.second, canvas.theme.third, canvas.theme.fourth][place % 3])
    }

    fn legend(&self, canvas: &mut Canvas, row: Rect) {
        let line = match canvas.glyphs {
            _ if self.bars => '█',
            Glyphs::Braille => '⠒',
            Glyphs::Blocks => '▄',
            Glyphs::Ascii => '*',
        };
        let others = self.others.iter().enumerate().map(|(place, curve)| (Self::mark_of(canvas, place), curve));
        let band = self.band.iter().map(|band| (('·', canvas.theme.muted), &band.lower));
        let entries = [((line, canvas.theme.line), &self.main)].into_iter().chain(band).chain(others);
        let spans = entries.flat_map(|((mark, style), curve)| {
            [Span::styled(mark.to_string(), style), Span::raw(format!(" {}  ", curve.name))]
        });
        let mut spans: Vec<Span> = spans.collect();
        spans.last_mut().into_iter().for_each(|last| last.content = last.content.trim_end().to_owned().into());
        canvas.spans(row, spans);
    }

    fn x_axis(&self, canvas: &mut Canvas, field: Field, line: Rect, labels: Rect) {
        let (area, muted) = (field.0, canvas.theme.muted);
        area.columns().for_each(|column| canvas.mark(column.x, line.y, '─', muted));
        canvas.mark(area.x - 1, line.y, '└', muted);
        let title = (self.x_title.width() as u16).min(area.width / 2);
        canvas.put(Rect { x: labels.right() - title, width: title, ..labels }, &self.x_title, canvas.theme.title);
        let mut free_from = labels.x;
        for (value, label) in self.x.ticks(area.width / 8) {
            let (x, width) = (field.column(self.x.share(value)), label.width() as u16);
            let start = x.saturating_sub(width / 2);
            if start >= free_from && start + width + title < labels.right() {
                canvas.mark(x, line.y, '┬', muted);
                free_from = canvas.put(Rect { x: start, width, ..labels }, &label, muted).x + 1;
            }
        }
    }

    fn draw_band(&self, canvas: &mut Canvas, field: Field) {
        let Some(band) = &self.band else { return };
        for column in field.0.columns() {
            let [low, high] = [&band.lower, &band.upper].map(|edge| self.height_at(edge, field.along(column.x)));
            if low.is_some_and(|low| low <= 1.0) || (low.is_none() && high.is_some()) {
                let rows = field.row(high.unwrap_or(1.0))..=field.row(low.unwrap_or(0.0));
                rows.for_each(|y| canvas.mark(column.x, y, '·', canvas.theme.muted));
            }
        }
    }

    fn draw_line(&self, canvas: &mut Canvas, Field(area): Field) {
        // The bit of each dot of a braille cell, by its row and column.
        const DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
        let (across, down) = match canvas.glyphs {
            Glyphs::Braille => (2, 4),
            Glyphs::Blocks => (1, 2),
            Glyphs::Ascii => (1, 1),
        };
        let dot = |point: &Point| {
            let y = point.y.filter(|&y| self.y.can_show(y))?;
            let height = 1.0 - self.y.share(y).clamp(-2.0, 3.0);
            Some([
                self.x.share(point.x) * f64::from(across * area.width - 1),
                height * f64::from(down * area.height - 1),
            ])
        };
        let (mut cells, mut last) = (BTreeMap::<(u16, u16), u32>::new(), None);
        for next in self.main.points.iter().map(dot) {
            if let (Some(from), Some(to)) = (last.or(next), next) {
                let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().clamp(1.0, 1e4);
                for step in 0..=steps as u32 {
                    let [x, y] =
                        [0, 1].map(|axis| (from[axis] + (to[axis] - from[axis]) * f64::from(step) / steps).round());
                    if x >= 0.0 && y >= 0.0 && x < f64::from(across * area.width) && y < f64::from(down * area.height) {
                        let (x, y) = (x as u16, y as u16);
                        *cells.entry((x / across, y / down)).or_default() |=
                            DOTS[usize::from(y % down)][usize::from(x % across)];
                    }
                }
            }
            last = next;
        }
        for ((x, y), dots) in cells {
            let symbol = match canvas.glyphs {
                Glyphs::Braille => char::from_u32(0x2800 + dots).unwrap_or('*'),
                Glyphs::Blocks => ['▀', '▄', '█'][dots as usize - 1],
                Glyphs::Ascii => '*',
            };
            canvas.mark(area.x + x, area.y + y, symbol, canvas.theme.line);
        }
    }

    fn draw_bars(&self, canvas: &mut Canvas, field: Field) {
        let (points, area) = (&self.main.points, field.0);
        let pitch = usize::from(area.width) / points.len().max(1);
        for (place, column) in area.columns().enumerate() {
            let bar = match pitch {
                0 => points.get(place * points.len() / usize::from(area.width)),
                2.. if place % pitch == 0 => None,
                _ => points.get(place / pitch),
            };
            let eighths = bar.and_then(|point| point.y).map_or(0.0, |y| self.y.share(y) * f64::from(8 * area.height));
            for (level, row) in area.rows().rev().enumerate() {
                let filled = (eighths.round() as usize).saturating_sub(8 * level).min(8);
                if filled > 0 {
                    canvas.mark(column.x, row.y, EIGHTHS[filled], canvas.theme.line);
                }
            }
        }
    }

    /// Marks take turns along the axis, so that curves that agree do not hide each other.
    fn draw_marks(&self, canvas: &mut Canvas, field: Field) {
        let turns = 2 * self.others.len() + 2;
        for (place, curve) in self.others.iter().enumerate() {
            let (mark, style) = Self::mark_of(canvas, place);
            let spots: Vec<(u16, Option<f64>)> =
                if self.others.len() == 1 && curve.points.len() * 2 <= usize::from(field.0.width) {
                    let spot = |point: &Point| (field.column(self.x.share(point.x)), point.y.map(|y| self.y.share(y)));
                    curve.points.iter().map(spot).collect()
                } else {
                    let columns = field.0.columns().skip(2 * place + 1).step_by(turns);
                    columns.map(|column| (column.x, self.height_at(curve, field.along(column.x)))).collect()
                };
            for (x, height) in spots {
                if let Some(height) = height.filter(|height| (-1e-9..=1.0 + 1e-9).contains(height)) {
                    canvas.mark(x, field.row(height), mark, style);
                }
            }
        }
    }
}

/// The part of a chart inside its axes. It is never empty.
#[derive(Clone, Copy)]
struct Field(Rect);

impl Field {
    fn column(self, share: f64) -> u16 {
        self.0.x + ((share.max(0.0) * f64::from(self.0.width)) as u16).min(self.0.width - 1)
    }

    fn row(self, share: f64) -> u16 {
        self.0.bottom() - 1 - ((share.max(0.0) * f64::from(self.0.height)) as u16).min(self.0.height - 1)
    }

    fn along(self, column: u16) -> f64 {
        (f64::from(column - self.0.x) + 0.5) / f64::from(self.0.width)
    }
}
