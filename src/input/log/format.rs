//! How the cells of one chosen column become times.

use std::io::Read;

use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::cell::{self, DecimalMark, Flaw};
use super::column::{Column, Looks, day_in};
use super::date::{DateOrder, Moment, Stamp};
use super::packed::Packing;
use super::rows::Rows;
use crate::input::unit::TimeUnit;

/// What is known of the log's dates.
#[derive(Clone, Debug)]
pub struct Calendar {
    pub order: DateOrder,
    pub zone: Option<TimeZone>,
}

impl Calendar {
    pub fn moment(&self, stamp: Stamp) -> Option<Moment> {
        stamp.moment(self.order, self.zone.as_ref())
    }

    /// The seconds after which the clocks show this time again; 0 on all but the night that they go back.
    pub fn repeat(&self, stamp: Stamp) -> i64 {
        let shown_twice = || {
            let zone = self.zone.as_ref().filter(|_| stamp.offset.is_none())?;
            let local =
                stamp.day?.date(self.order)?.at(0, 0, 0, 0).checked_add(SignedDuration::from_secs(stamp.time?.whole));
            match zone.to_ambiguous_timestamp(local.ok()?).offset() {
                AmbiguousOffset::Fold { before, after } => Some(before.seconds() - after.seconds()),
                _ => None,
            }
        };
        shown_twice().unwrap_or(0).into()
    }

    /// The zone's seconds east of UTC at an epoch time.
    pub fn offset_at(&self, second: i64) -> i64 {
        let known = self.zone.as_ref().zip(Timestamp::from_second(second).ok());
        known.map_or(0, |(zone, time)| zone.to_offset(time).seconds().into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Lengths of time, or moments counted from any origin. A bare number is so many `unit`s.
    Amounts,
    Epoch {
        per_second: u32,
    },
    Timestamps,
    /// Times of day, with the column that has their dates if there is one.
    Clock {
        dates: Option<usize>,
    },
}

#[derive(Clone, Debug)]
pub struct Format {
    pub place: usize,
    pub name: String,
    pub style: Style,
    pub unit: TimeUnit,
    looks: Looks,
    mark: Option<DecimalMark>,
    /// The unit of the 3 in `3:20`.
    lead: Option<TimeUnit>,
    /// Of the dates that go with it.
    packing: Option<Packing>,
}

/// What the user has said of a column's numbers.
#[derive(Clone, Copy)]
pub struct Given {
    /// For this column alone; it overrides the column's name and the look of epoch times.
    pub own_unit: Option<TimeUnit>,
    pub unit: TimeUnit,
    pub mark: Option<DecimalMark>,
}

/// A point in time, in seconds or in the column's own unit.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub moment: Moment,
    /// Whether it says its offset from UTC.
    pub zoned: bool,
    /// The seconds to its other reading, in the hour that the clocks repeat.
    pub repeat: i64,
}

impl Format {
    /// For gaps or durations; `None` where the column holds no such thing.
    pub fn of_lengths(columns: &[Column], place: usize, given: Given) -> Option<Self> {
        let column = &columns[place];
        let own_unit = given.own_unit.or(column.unit);
        (!matches!(column.looks, Looks::Text | Looks::Dates | Looks::Timestamps | Looks::Ranges)).then(|| Self {
            place,
            name: column.name.clone(),
            style: Style::Amounts,
            unit: own_unit.unwrap_or(given.unit),
            looks: column.looks,
            mark: given.mark.or(column.mark),
            lead: own_unit.or(column.has_full_clock.then_some(TimeUnit::Minute)),
            packing: None,
        })
    }

    /// Reads `5:20` as minutes and seconds, unless a unit says otherwise.
    pub fn with_minutes_first(self) -> Self {
        Self { lead: self.lead.or(Some(TimeUnit::Minute)), ..self }
    }

    /// For points in time; `None` where the column holds no such thing.
    pub fn of_moments(columns: &[Column], place: usize, given: Given) -> Option<Self> {
        let column = &columns[place];
        let dated: Vec<usize> = (0..columns.len()).filter(|&other| columns[other].looks == Looks::Dates).collect();
        let chosen = columns.iter().position(|other| other.is_chosen_date);
        let style = match column.looks {
            Looks::Text | Looks::Empty | Looks::Ranges => return None,
            Looks::Clock if chosen.is_some() => Style::Clock { dates: chosen },
            Looks::Timestamps | Looks::Dates => Style::Timestamps,
            // Of several columns of dates, a time goes with the one just before it.
            Looks::Clock if dated.len() > 1 => Style::Clock { dates: dated.into_iter().rfind(|&other| other < place) },
            Looks::Clock => Style::Clock { dates: dated.first().copied() },
            Looks::Epoch { per_second } if given.own_unit.or(column.unit).is_none() => Style::Epoch { per_second },
            _ => Style::Amounts,
        };
        let unit =
            given.own_unit.or(column.unit).or(column.is_day_numbers.then_some(TimeUnit::Day)).unwrap_or(given.unit);
        let packing = columns[if let Style::Clock { dates: Some(dates) } = style { dates } else { place }].packing;
        let mark = given.mark.or(column.mark);
        Some(Self { place, name: column.name.clone(), style, unit, looks: column.looks, mark, lead: None, packing })
    }

    /// How it is read, in a few words.
    pub fn describe(&self) -> String {
        match (self.style, self.looks) {
            (Style::Amounts, Looks::Clock | Looks::Durations) => Looks::Durations.describe().into(),
            (Style::Amounts, _) => format!("numbers in {}", self.unit.symbol()),
            (Style::Clock { dates: Some(dates) }, _) => format!("times of day, with the dates of column {}", dates + 1),
            (Style::Clock { dates: None }, _) => "times of day".into(),
            (_, looks) => looks.describe().into(),
        }
    }

    /// The column that has the dates, if any does.
    pub fn dates(&self) -> Option<usize> {
        match self.style {
            Style::Timestamps => Some(self.place),
            Style::Clock { dates } => dates,
            _ => None,
        }
    }

    /// The seconds in one step of this column's moments.
    pub fn tick(&self) -> f64 {
        match self.style {
            Style::Amounts => self.unit.seconds(),
            Style::Epoch { per_second } => 1.0 / f64::from(per_second),
            _ => 1.0,
        }
    }

    /// The cell's length of time, in `unit`.
    pub fn length(&self, text: &str, unit: TimeUnit) -> Result<f64, Flaw> {
        let spelled = |text| cell::spelled(text, self.lead).map(|seconds| seconds / unit.seconds());
        let bare = |text| {
            cell::bare(text, self.mark)
                .map(|number| number.since(Moment::default()) * (self.unit.seconds() / unit.seconds()))
        };
        // The likelier reading goes first, for speed.
        if matches!(self.looks, Looks::Clock | Looks::Durations) {
            spelled(text).or_else(|flaw| if flaw == Flaw::Unreadable { bare(text) } else { Err(flaw) })
        } else {
            bare(text).or_else(|flaw| if flaw == Flaw::Unreadable { spelled(text) } else { Err(flaw) })
        }
    }

    pub fn point(&self, row: &Rows<impl Read>, calendar: &Calendar) -> Result<Point, Flaw> {
        let text = row.cell(self.place);
        let stamp = match self.style {
            Style::Epoch { .. } => {
                return cell::bare(&text, self.mark).map(|moment| Point { moment, zoned: true, repeat: 0 });
            }
            Style::Amounts => {
                let moment = cell::bare(&text, self.mark)
                    .or_else(|_| self.length(&text, self.unit).map(|fraction| Moment { whole: 0, fraction }))?;
                return Ok(Point { moment, zoned: false, repeat: 0 });
            }
            Style::Timestamps if self.packing.is_some() => {
                Some(Stamp { day: day_in(&text, self.packing), ..Stamp::default() }).filter(|stamp| stamp.day.is_some())
            }
            Style::Timestamps => Stamp::parse(&text).filter(|stamp| stamp.day.is_some()),
            Style::Clock { dates } => Stamp::parse(&text).filter(|stamp| stamp.day.is_none()).and_then(|time| {
                let Some(dates) = dates else { return Some(time) };
                Some(Stamp { day: Some(day_in(&row.cell(dates), self.packing)?), ..time })
            }),
        };
        let stamp = stamp.ok_or(Flaw::Unreadable)?;
        let moment = stamp.moment(calendar.order, calendar.zone.as_ref()).ok_or(Flaw::Unreadable)?;
        Ok(Point { moment, zoned: stamp.offset.is_some(), repeat: calendar.repeat(stamp) })
    }
}
