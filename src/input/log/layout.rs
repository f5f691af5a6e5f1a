//! Finds a file's delimiter, header and first row of data from its head.

use std::collections::BTreeMap;

use super::cell;
use super::column::Looks;
use super::rows::{Delimiter, Rows};
use crate::input::unit::TimeUnit;

/// Rows looked at to choose the delimiter, and then to judge the columns.
const ROWS_TO_CHOOSE: usize = 200;
const ROWS_TO_JUDGE: usize = 2_000;

#[derive(Clone, Debug)]
pub struct Row {
    pub line: u64,
    /// Up to the last that holds anything.
    pub cells: Vec<String>,
    /// With the empty cells at the end.
    width: usize,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The columns that hold a number, a time or a date.
    fn values(&self) -> Vec<usize> {
        (0..self.cells.len()).filter(|&column| Looks::of(self.cell(column)).is_value()).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub delimiter: Delimiter,
    pub header: Option<Row>,
    /// The first rows of data; never empty.
    pub sample: Vec<Row>,
    pub width: usize,
}

impl Layout {
    /// `None` where no row holds a number or a time.
    pub fn find(head: &[u8], given: Option<Delimiter>) -> Option<Self> {
        let tried = (Delimiter::ALL.into_iter().rev())
            .filter_map(|delimiter| Self::with(head, delimiter, ROWS_TO_CHOOSE))
            .filter(|layout| layout.width > 1 || layout.delimiter == Delimiter::None);
        let delimiter = given.or_else(|| tried.max_by_key(Self::merit).map(|layout| layout.delimiter))?;
        Self::with(head, delimiter, ROWS_TO_JUDGE)
    }

    /// The line at which the data begin.
    pub fn first_line(&self) -> u64 {
        self.sample.first().map_or(1, |row| row.line)
    }

    /// Whether the two columns could as well be one, of numbers with decimal commas.
    pub fn may_be_one_column(&self) -> bool {
        let digits = |cell: &String| cell.bytes().all(|byte| byte.is_ascii_digit());
        (self.delimiter, self.width) == (Delimiter::Comma, 2)
            && self.header.is_none()
            && self.sample.iter().all(|row| row.cells.iter().all(digits))
    }

    /// How much of the text reads as values. A header that fits counts for half as much again, and spaces, which also
    /// pad other delimiters, for half.
    fn merit(&self) -> usize {
        let fitting = self.sample.iter().filter(|row| row.cells.len() <= self.width);
        let read: usize =
            fitting.flat_map(|row| row.values().into_iter().map(|column| row.cell(column).len() + 1)).sum();
        read * match (self.delimiter, &self.header) {
            (Delimiter::Space, _) => 1,
            (Delimiter::None, Some(header)) if header.cell(0).contains([',', ';', '\t']) => 2,
            (_, Some(_)) => 3,
            (_, None) => 2,
        }
    }

    fn with(head: &[u8], delimiter: Delimiter, most: usize) -> Option<Self> {
        let (mut cursor, mut rows) = (Rows::new(head, delimiter), Vec::new());
        while rows.len() < most && cursor.advance().ok()? {
            rows.push(Row { line: cursor.line, cells: cursor.cells(), width: cursor.width() });
        }
        let values: Vec<Vec<usize>> = rows.iter().map(Row::values).collect();
        let usual = commonest(values.iter().filter(|columns| !columns.is_empty()), |columns| columns.len())?;
        let typical = || rows.iter().zip(&values).filter(|(_, columns)| *columns == usual).map(|(row, _)| row);
        let filled = commonest(typical().map(|row| row.cells.len()), |&cells| cells)?;
        let shares_values = |place: usize| values[place].iter().any(|column| usual.binary_search(column).is_ok());
        let could_be_header = |&place: &usize| {
            let cells = &rows[place].cells;
            cells.len() >= filled && !shares_values(place) && !cells.iter().all(|name| cell::is_missing(name))
        };
        // A line of a title may look like data, as "Exported,2024-03-14" does; the data proper come in a run.
        let is_typical = |place: usize| values.get(place) == Some(usual);
        let starts_run = |&place: &usize| (place..place + 3).all(is_typical);
        let run = (0..rows.len()).find(starts_run);
        let first = (0..rows.len()).find(|&place| is_typical(place))?;
        let above = |end: usize| (0..end).rev().find(could_be_header);
        // Text after several rows of data is a bad row, and no header.
        let late = || above(run?).filter(|&place| place > first && is_header_like(&rows[place], &rows[..place]));
        let mut header = late().or_else(|| above(first));
        let start = match header {
            Some(place) => place + 1,
            None => {
                (0..first).find(|&place| shares_values(place) && rows[place].cells.len() >= filled).unwrap_or(first)
            }
        };
        // A row of units under the names becomes part of them.
        let is_unit =
            |cell: &String| cell.is_empty() || TimeUnit::parse(cell.trim_matches(['(', ')', '[', ']'])).is_some();
        if let Some(units) = header.filter(|&place| filled > 1 && rows[place].cells.iter().all(is_unit))
            && let Some(names) = above(units)
        {
            let units = rows[units].clone();
            for (name, unit) in rows[names].cells.iter_mut().zip(&units.cells).filter(|(_, unit)| !unit.is_empty()) {
                *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
            }
            header = Some(names);
        }
        let header = header.map(|place| rows[place].clone());
        let sample = rows.split_off(start);
        let width = match &header {
            Some(header) => header.width,
            None => commonest(sample.iter().map(|row| row.width), |&width| width)?,
        };
        (!sample.is_empty()).then_some(Self { delimiter, header, sample, width })
    }
}

/// Whether `row` is the header although rows above it hold values: each of those is a label with its value.
fn is_header_like(row: &Row, above: &[Row]) -> bool {
    let labelled = |earlier: &Row| {
        earlier.values().is_empty() || earlier.cell(0).ends_with(':') || earlier.cells.len() < row.cells.len()
    };
    above.iter().all(labelled)
}

/// The most frequent item; of equally frequent ones, the largest by `size`.
pub fn commonest<T: Ord>(items: impl IntoIterator<Item = T>, size: impl Fn(&T) -> usize) -> Option<T> {
    let mut counts = BTreeMap::new();
    items.into_iter().for_each(|item| *counts.entry(item).or_insert(0usize) += 1);
    counts.into_iter().max_by_key(|(item, count)| (*count, size(item))).map(|(item, _)| item)
}
