//! What was read from a file, and what was not.

use super::order::Witness;
use super::roles::Roles;

/// The line numbers kept of the rows that could not be read.
const LINES_KEPT: usize = 1_000;
const EXAMPLES_KEPT: usize = 3;

/// The account of one file.
#[derive(Clone, Debug, PartialEq)]
pub struct Account {
    /// The file's name without its folder.
    pub name: String,
    /// The line at which the data begin; those above are the title and the header.
    pub first_line: u64,
    /// The rows of data that hold anything, readable or not.
    pub rows: u64,
    pub columns: Roles<UsedColumn>,
    /// The names of the other columns that hold numbers or times.
    pub unused: Vec<String>,
    pub unreadable: Unreadable,
    pub doubts: Vec<Doubt>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct UsedColumn {
    pub name: String,
    /// How its cells were taken, such as "epoch seconds" or "numbers in ms".
    pub read_as: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unreadable {
    pub count: u64,
    /// How many of them still gave an arrival, and lack only the duration.
    pub arrivals_kept: u64,
    /// The first thousand.
    pub lines: Vec<u64>,
    /// What is wrong with the first few, each as a clause: `line 7: "x" in length is not a duration`.
    pub examples: Vec<String>,
}

impl Unreadable {
    pub(super) fn add(&mut self, line: u64, reason: impl FnOnce() -> String) {
        self.count += 1;
        if self.lines.len() < LINES_KEPT {
            self.lines.push(line);
        }
        if self.examples.len() < EXAMPLES_KEPT {
            self.examples.push(format!("line {line}: {}", reason()));
        }
    }
}

/// A reading that was taken for want of a better one.
#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// No date proves the order, and dates with dots were taken as day first.
    DayFirstByCustom(Witness),
    /// Dates of six digits were read in this order, as the first shows.
    PackedDates { text: String, date: jiff::civil::Date, order: &'static str },
    /// Some times give their offset from UTC and others, taken as UTC, do not.
    MixedZones,
    /// Times of day with no date fell back by over 12 hours this often, and each fall was taken for midnight.
    Midnights(usize),
    /// Times of day with no date were out of order, and were taken to be of one day.
    OneDay,
    /// The arrival times, taken in the default unit, may be a spreadsheet's day numbers.
    DayNumbers,
    /// Durations run from the arrival, so they include any wait.
    IncludesWait,
}

/// A sentence or two without the final stop.
impl std::fmt::Display for Doubt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let words: String = match self {
        Self::DayFirstByCustom(date) => format!(
            "Day and month cannot be told apart in \"{}\" (line {}) or any other date. They were read day first, as is \
             usual with dots; choose month first if that is wrong",
            date.text, date.line
        ),
        Self::PackedDates { text, date, order } => format!("Dates of six digits were read {order}, so {text} is {date}. Choose day first or month first if that is wrong"),
        Self::MixedZones => "Some times give a time zone and others do not. Those were read as UTC; name their zone if that is wrong".into(),
        Self::Midnights(count) => format!("The times have no dates. They were taken to pass midnight where they jump by over 12 hours ({count} in all)"),
        Self::OneDay => "The times have no dates and are out of order, so they were taken to be of one day. If they span several, the rate is too high; add a column of dates".into(),
        Self::DayNumbers => "The arrival times may be a spreadsheet's day numbers. If so, set their unit to d".into(),
        Self::IncludesWait => "The durations run from the arrival column to the end. If customers waited in between, service is overstated; use the time at which it started".into(),
    };
        f.write_str(&words)
    }
}
