//! When each row of a table of intervals begins, and how long it lasts.

use std::collections::BTreeMap;

use jiff::SignedDuration;
use jiff::civil;

use super::column::{Column, Looks};
use super::date::{DAY, Moment, Stamp};
use super::format::{Calendar, Format, Given};
use super::layout::{Row, commonest};
use super::shape::{Shape, Timing};
use super::span::{Span, time_of_day, whole_length};

/// Times are whole milliseconds, so that equal ones are equal.
pub const SECOND: i64 = 1_000;
pub const WHOLE_DAY: i64 = DAY * SECOND;

/// The place of a row in time.
#[derive(Clone, Copy, Debug)]
pub struct When {
    pub start: i64,
    /// Where the row says it.
    pub length: Option<i64>,
    pub clock: Clock,
}

/// A time as the table's own clock shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// Milliseconds since 1970 began on that clock.
    Dated(i64),
    /// Milliseconds since the first midnight.
    Undated(i64),
    /// Milliseconds from an unknown origin.
    Elapsed(i64),
}

impl Clock {
    pub fn after(self, time: i64) -> Self {
        match self {
            Self::Dated(own) => Self::Dated(own + time),
            Self::Undated(own) => Self::Undated(own + time),
            Self::Elapsed(own) => Self::Elapsed(own + time),
        }
    }

    /// `2025-05-19 08:00` or `08:00`; `None` without a clock.
    pub fn shown(self) -> Option<String> {
        let (time, day) = match self {
            Self::Dated(time) => (time, "%Y-%m-%d "),
            Self::Undated(time) => (time, ""),
            Self::Elapsed(_) => return None,
        };
        let civil = civil::date(1970, 1, 1).at(0, 0, 0, 0).checked_add(SignedDuration::from_millis(time)).ok()?;
        Some(civil.strftime(&format!("{day}%H:%M{}", if civil.second() == 0 { "" } else { ":%S" })).to_string())
    }
}

/// Reads the rows' times in their order, which tells the days of a table without dates.
pub struct Timeline<'a> {
    shape: &'a Shape,
    columns: &'a [Column],
    calendar: &'a Calendar,
    given: Given,
    /// The names of the days so far.
    days: Vec<String>,
    /// A date may be written only where it changes.
    date: String,
    /// The last start in each queue.
    latest: BTreeMap<String, i64>,
}

impl<'a> Timeline<'a> {
    pub fn new(shape: &'a Shape, columns: &'a [Column], calendar: &'a Calendar, given: Given) -> Self {
        Self { shape, columns, calendar, given, days: Vec::new(), date: String::new(), latest: BTreeMap::new() }
    }

    /// `None` where the table has no times, or this row's cannot be read.
    pub fn when(&mut self, row: &Row) -> Option<When> {
        let (place, timing) = self.shape.time?;
        if timing == Timing::Numbers {
            return self.numbered(place, row.cell(place));
        }
        if let Some(date) = self.shape.date.map(|date| row.cell(date)).filter(|date| !date.is_empty()) {
            date.clone_into(&mut self.date);
        }
        let (mut stamp, mut length) = self.stamp(place, row.cell(place))?;
        if let Some(end) = self.shape.end.filter(|&end| end != place) {
            let (end, _) = self.stamp(end, row.cell(end))?;
            let seconds = match (stamp.day, end.day) {
                (Some(_), Some(_)) => self.calendar.moment(end)?.whole - self.calendar.moment(stamp)?.whole,
                _ => (end.time?.whole - stamp.time?.whole).rem_euclid(DAY),
            };
            length = Some(whole_length(seconds)).filter(|&seconds| seconds > 0);
        }
        if let Some(date) = self.shape.date.filter(|_| stamp.day.is_none()) {
            stamp.day = Some(self.columns[date].day(&self.date)?);
        }
        let millis = |moment: Moment| moment.whole * SECOND + (moment.fraction * SECOND as f64).round() as i64;
        let moment = self.calendar.moment(stamp)?;
        let queue = self.shape.queue.map_or("", |queue| row.cell(queue));
        let (mut start, latest) = (millis(moment), self.latest.get(queue).copied());
        let clock = if stamp.day.is_some() {
            // The second time through the hour that the clocks repeat.
            if latest.is_some_and(|latest| start <= latest) {
                start += self.calendar.repeat(stamp) * SECOND;
            }
            Clock::Dated(millis(Stamp { offset: Some(0), ..stamp }.moment(self.calendar.order, None)?))
        } else {
            start += self.days_before(row, start, latest) * WHOLE_DAY;
            Clock::Undated(start)
        };
        self.latest.insert(queue.into(), start);
        Some(When { start, length: length.map(|seconds| seconds * SECOND), clock })
    }

    fn stamp(&self, place: usize, text: &str) -> Option<(Stamp, Option<i64>)> {
        let column = &self.columns[place];
        match column.looks {
            Looks::Ranges => Span::parse(text).map(|span| (span.start, Some(span.seconds))),
            Looks::Dates => Some((Stamp { day: Some(column.day(text)?), ..Stamp::default() }, None)),
            // Among 830 and 900, 30 is half past midnight.
            Looks::Numbers if column.labels.iter().any(|label| label.len() > 2 && time_of_day(label).is_some()) => {
                Some((time_of_day(&format!("{text:0>4}"))?, None))
            }
            _ => Some((Stamp::parse(text).or_else(|| time_of_day(text))?, None)),
        }
    }

    fn numbered(&self, place: usize, text: &str) -> Option<When> {
        let format = Format::of_moments(self.columns, place, self.given)?;
        let seconds = format.length(text, format.unit).ok()? * format.tick();
        let start = Some(seconds)
            .filter(|seconds| seconds.abs() < 1e12)
            .map(|seconds| (seconds * SECOND as f64).round() as i64)?;
        if self.columns[place].is_day_numbers {
            let start = (start + SECOND / 2) / SECOND * SECOND - 25_569 * WHOLE_DAY;
            return Some(When { start, length: None, clock: Clock::Dated(start) });
        }
        let is_epoch = matches!(self.columns[place].looks, Looks::Epoch { .. });
        let clock = if is_epoch {
            Clock::Dated(start + self.calendar.offset_at(start / SECOND) * SECOND)
        } else {
            Clock::Elapsed(start)
        };
        Some(When { start, length: None, clock })
    }

    /// By the column that names the day, or else one more each time that the clock falls back.
    fn days_before(&mut self, row: &Row, time: i64, latest: Option<i64>) -> i64 {
        let Some(name) = self.shape.day.map(|day| row.cell(day)) else {
            return latest
                .map_or(0, |latest| latest.div_euclid(WHOLE_DAY) + i64::from(time < latest.rem_euclid(WHOLE_DAY)));
        };
        if !name.is_empty() && !self.days.iter().any(|day| day == name) {
            self.days.push(name.into());
        }
        self.days.iter().position(|day| day == name).unwrap_or(self.days.len().saturating_sub(1)) as i64
    }
}

/// The steps between distinct starts.
fn steps(starts: &[i64]) -> impl Iterator<Item = i64> + Clone {
    starts.windows(2).map(|pair| pair[1] - pair[0])
}

/// The length of an interval, from distinct starts in their order: the least step where the others are multiples of
/// it, and else the commonest.
pub fn usual_step(starts: &[i64]) -> Option<i64> {
    let least = steps(starts).min()?;
    if steps(starts).all(|step| step % least == 0) {
        return Some(least);
    }
    commonest(steps(starts), |&step| usize::MAX - step as usize)
}

/// Whether most of the steps are about the usual one, as the arrivals of single customers are not.
pub fn is_regular(starts: &[i64]) -> bool {
    let Some(usual) = commonest(steps(starts), |&step| usize::MAX - step as usize) else { return true };
    let near = steps(starts).filter(|step| 10 * (step - usual).abs() <= usual).count();
    let on_quarters = starts.iter().all(|start| start % (900 * SECOND) == 0);
    10 * near >= 6 * (starts.len() - 1) || on_quarters
}
