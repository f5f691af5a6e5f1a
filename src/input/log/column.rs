//! What a column holds, judged from its name and first values.

use super::account::Doubt;
use super::cell::{self, DecimalMark, Flaw};
use super::date::{DateOrder, Day, Moment, Stamp};
use super::layout::{Layout, commonest};
use super::packed::Packing;
use super::rows::Delimiter;
use super::span::Span;
use crate::input::unit::TimeUnit;

const SAMPLES: usize = 3;
const LABELS: usize = 100;
/// Seconds since 1970 in the years 1989 to 2049.
const EPOCH: std::ops::Range<f64> = 6e8..2.5e9;
/// A spreadsheet's day numbers in the years 2000 to 2049.
const DAY_NUMBERS: std::ops::Range<f64> = 36_526.0..54_789.0;

/// What a cell, or most of a column, looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Looks {
    Empty,
    Text,
    Numbers,
    /// Whole columns only: seconds, or thousandths, millionths or billionths of one, since 1970.
    Epoch {
        per_second: u32,
    },
    /// `0:03:20`: a time of day, or a length of time.
    Clock,
    /// `3m20s`.
    Durations,
    /// A date with no time of day.
    Dates,
    Timestamps,
    /// `08:00-08:30`.
    Ranges,
}

impl Looks {
    pub(super) fn of(text: &str) -> Self {
        match Stamp::parse(text) {
            _ if cell::is_missing(text) => Self::Empty,
            Some(stamp @ Stamp { day: Some(_), time, .. })
                if [DateOrder::DayFirst, DateOrder::MonthFirst]
                    .iter()
                    .any(|&order| stamp.moment(order, None).is_some()) =>
            {
                if time.is_some() {
                    Self::Timestamps
                } else {
                    Self::Dates
                }
            }
            Some(Stamp { day: None, .. }) => Self::Clock,
            _ if cell::bare(text, Some(DecimalMark::Point)).is_ok() => Self::Numbers,
            _ if cell::spelled(text, None) != Err(Flaw::Unreadable) => Self::Durations,
            _ if text.contains(':') && Span::parse(text).is_some() => Self::Ranges,
            _ => Self::Text,
        }
    }

    pub fn is_value(self) -> bool {
        !matches!(self, Self::Empty | Self::Text)
    }

    /// In a word or two.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::Text => "text",
            Self::Numbers => "numbers",
            Self::Epoch { per_second: 1 } => "epoch seconds",
            Self::Epoch { per_second: 1_000 } => "epoch milliseconds",
            Self::Epoch { per_second: 1_000_000 } => "epoch microseconds",
            Self::Epoch { .. } => "epoch nanoseconds",
            Self::Clock => "clock times",
            Self::Durations => "durations",
            Self::Dates => "dates",
            Self::Timestamps => "timestamps",
            Self::Ranges => "intervals",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// As in the header, or else the column's number from 1. It is the user's text.
    pub name: String,
    pub looks: Looks,
    /// The first few values, as written.
    pub samples: Vec<String>,
    /// The unit that the name gives, as in `length_ms` or `Talk time (min)`.
    pub unit: Option<TimeUnit>,
    /// `None` where a number such as `1,500` cannot be read.
    pub(super) mark: Option<DecimalMark>,
    /// Whether its numbers never fall.
    pub(super) rises: bool,
    /// Whether some value has hours, minutes and seconds, which makes `3:20` minutes and seconds.
    pub(super) has_full_clock: bool,
    pub(super) may_be_day_numbers: bool,
    /// Whether its name, or their falling on whole seconds, shows that they are.
    pub(super) is_day_numbers: bool,
    /// The different values among the first rows, up to a limit.
    pub(super) labels: Vec<String>,
    /// How its dates are read, where they are runs of digits.
    pub(super) packing: Option<Packing>,
    /// Whether the user says that it has the dates.
    pub(super) is_chosen_date: bool,
}

impl Column {
    pub(super) fn all(layout: &Layout) -> Vec<Self> {
        let everywhere =
            only(layout.sample.iter().flat_map(|row| &row.cells).filter_map(|text| cell::proven_mark(text)));
        let rows = layout.sample.iter().chain(&layout.header);
        let width = rows.map(|row| row.cells.len()).max().unwrap_or(0).min(layout.width);
        (0..width).map(|place| Self::new(layout, place, everywhere)).collect()
    }

    fn new(layout: &Layout, place: usize, file_mark: Option<DecimalMark>) -> Self {
        let texts: Vec<&str> =
            layout.sample.iter().map(|row| row.cell(place)).filter(|text| !cell::is_missing(text)).collect();
        let name = layout.header.as_ref().map(|header| header.cell(place).trim_start_matches(['#', ' ']));
        let name = name.filter(|name| !name.is_empty()).map_or_else(|| (place + 1).to_string(), String::from);
        let mark = only(texts.iter().filter_map(|text| cell::proven_mark(text)))
            .or(file_mark)
            .or_else(|| customary_mark(&texts, layout.delimiter));
        let numbers: Vec<f64> = (texts.iter().filter_map(|text| cell::bare(text, mark).ok()))
            .map(|number| number.since(Moment::default()))
            .collect();
        let mostly = |within: std::ops::Range<f64>, scale: f64| {
            10 * numbers.iter().filter(|&&number| within.contains(&(number / scale))).count() > 9 * numbers.len()
        };
        let values: Vec<Looks> = texts.iter().map(|text| Looks::of(text)).filter(|looks| looks.is_value()).collect();
        let looks = match commonest(values.iter().copied(), |_| 0) {
            _ if texts.is_empty() => Looks::Empty,
            _ if are_ranges(&texts) => Looks::Ranges,
            Some(_) if 2 * values.len() < texts.len() => Looks::Text,
            Some(Looks::Numbers) => [1, 1_000, 1_000_000, 1_000_000_000]
                .into_iter()
                .find(|&per_second| mostly(EPOCH, f64::from(per_second)))
                .map_or(Looks::Numbers, |per_second| Looks::Epoch { per_second }),
            Some(Looks::Dates) if values.contains(&Looks::Timestamps) => Looks::Timestamps,
            other => other.unwrap_or(Looks::Text),
        };
        let mut labels: Vec<String> = Vec::new();
        for text in &texts {
            if labels.len() < LABELS && !labels.iter().any(|label| label == text) {
                labels.push((*text).into());
            }
        }
        let may_be_day_numbers = mostly(DAY_NUMBERS, 1.0) && numbers.iter().any(|number| number.fract() != 0.0);
        // Any number with two decimals falls on a whole second, so those prove nothing.
        let is_whole = |scale: f64, slack: f64| {
            numbers.iter().all(|number| (number * scale - (number * scale).round()).abs() < slack)
        };
        let on_seconds = numbers.len() >= 5 && is_whole(86_400.0, 0.05) && !is_whole(1e3, 1e-6);
        let unit = unit_in(&name);
        Self {
            is_day_numbers: may_be_day_numbers && unit.is_none() && (on_seconds || names_dates(&name)),
            labels,
            packing: None,
            is_chosen_date: false,
            unit,
            name,
            looks,
            samples: texts.iter().take(SAMPLES).map(|&text| text.into()).collect(),
            mark,
            rises: numbers.is_sorted(),
            has_full_clock: texts.iter().any(|text| text.matches(':').count() == 2),
            may_be_day_numbers,
        }
    }

    /// Takes runs of digits for dates, where the name or the user says that they are.
    pub(super) fn look_for_dates(&mut self, layout: &Layout, place: usize, is_chosen: bool, order: Option<DateOrder>) {
        if self.looks == Looks::Numbers && (is_chosen || names_dates(&self.name)) {
            let texts: Vec<&str> =
                layout.sample.iter().map(|row| row.cell(place)).filter(|text| !text.is_empty()).collect();
            self.packing = Packing::of(&texts, order);
            self.looks = if self.packing.is_some() { Looks::Dates } else { self.looks };
        }
        self.is_chosen_date = is_chosen && matches!(self.looks, Looks::Dates | Looks::Timestamps);
    }

    /// Whether it holds clock times that are all under an hour, and so more likely lengths of time.
    pub(super) fn is_short_clock(&self) -> bool {
        let is_short = |label: &String| label.starts_with("00:") || label.starts_with("0:");
        self.looks == Looks::Clock && self.labels.iter().all(is_short)
    }

    /// The date in one of its cells.
    pub(super) fn day(&self, text: &str) -> Option<Day> {
        day_in(text, self.packing)
    }

    /// Six digits may be a date in three ways.
    pub(super) fn packing_doubt(&self) -> Option<Doubt> {
        let text = self.samples.first().filter(|text| text.len() == 6)?;
        let packing = self.packing?;
        Some(Doubt::PackedDates { text: text.clone(), date: packing.date(text)?, order: packing.describe() })
    }
}

pub(super) fn day_in(text: &str, packing: Option<Packing>) -> Option<Day> {
    match packing {
        Some(packing) => packing.date(text).map(Day::of),
        None => Stamp::parse(text)?.day,
    }
}

fn names_dates(name: &str) -> bool {
    words(name).iter().any(|word| ["date", "datetime", "datum", "fecha"].contains(&word.as_str()))
}

/// Whether most are intervals of one length. Read so, times with an offset from UTC would differ in length.
fn are_ranges(texts: &[&str]) -> bool {
    let some = &texts[..texts.len().min(LABELS)];
    let lengths: Vec<i64> = some.iter().filter_map(|text| Some(Span::parse(text)?.seconds)).collect();
    let is_round = |length: &i64| length % 300 == 0 && *length <= 4 * 3600;
    let has_seconds = |text: &&str| text.matches(':').count() == 3 || cell::spelled(text, None).is_ok();
    let usual = commonest(lengths.iter().copied(), |_| 0).filter(is_round);
    let alike = lengths.iter().filter(|&&length| Some(length) == usual).count();
    alike > 0 && 2 * alike >= some.len() && !some.iter().any(has_seconds)
}

/// The one value that all the items have.
fn only<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}

/// The mark of a column in which no number proves one.
fn customary_mark(texts: &[&str], delimiter: Delimiter) -> Option<DecimalMark> {
    let doubtful: Vec<DecimalMark> = texts.iter().filter_map(|text| cell::doubtful_mark(text)).collect();
    // Thousands would show as 730 beside 1.500, and three decimals as 730.000.
    let beside_whole_numbers = texts.iter().any(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    match (only(doubtful.into_iter()), delimiter) {
        (Some(DecimalMark::Comma), Delimiter::Semicolon) if !beside_whole_numbers => Some(DecimalMark::Comma),
        (Some(DecimalMark::Point), Delimiter::Semicolon) if beside_whole_numbers => None,
        (Some(DecimalMark::Point), _) => Some(DecimalMark::Point),
        _ => None,
    }
}

/// The words of a name in lower case: `arrivalTime_ms` has three.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for c in name.chars() {
        spaced.extend((after_lower && c.is_uppercase()).then_some(' '));
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        after_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn unit_in(name: &str) -> Option<TimeUnit> {
    let words = words(name);
    match words.last()?.as_str() {
        // "Time of day" and "hh:mm:ss" name no unit.
        "day" | "week" | "month" | "year" => None,
        "m" | "h" | "d" | "w" | "y" | "mo" if !name.ends_with([')', ']']) => None,
        _ if name.contains(':') => None,
        "millis" => Some(TimeUnit::Millisecond),
        "micros" => Some(TimeUnit::Microsecond),
        word => TimeUnit::parse(word),
    }
}
