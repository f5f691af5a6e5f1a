//! The pass over a file's rows. It keeps the numbers, and none of the text.

use std::io::Read;

use super::account::{Doubt, Unreadable};
use super::cell::Flaw;
use super::column::Looks;
use super::date::{DAY, Moment};
use super::format::{Calendar, Format, Point, Style};
use super::layout::Layout;
use super::roles::Roles;
use super::rows::Rows;
use crate::input::number::excerpt;
use crate::input::unit::TimeUnit;

const MOST_ROWS: u64 = 100_000_000;
/// A row that begins with one of these sums up the others.
const SUMMARIES: [&str; 8] = ["total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe"];

/// Why a row, or its duration, is left out.
enum Fault<'a> {
    Cell(&'a Format, Flaw, &'static str),
    Row(&'static str),
}

pub struct Scan<'a> {
    layout: &'a Layout,
    formats: &'a Roles<Format>,
    calendar: &'a Calendar,
    unit: TimeUnit,
    origin: Option<Moment>,
    /// Whether times without, and with, an offset from UTC were met.
    zoned: [bool; 2],
    /// Arrival times from the first row's in the column's own ticks, or gaps in `unit`.
    pub arrivals: Vec<f64>,
    /// NaN for an arrival whose duration cannot be read.
    pub durations: Vec<f64>,
    pub rows: u64,
    pub unreadable: Unreadable,
    pub doubts: Vec<Doubt>,
}

impl<'a> Scan<'a> {
    /// Reads every row. It fails, with a message, where the text cannot be had or a value could mean two things.
    pub fn run(
        text: impl Read,
        layout: &'a Layout,
        formats: &'a Roles<Format>,
        calendar: &'a Calendar,
        unit: TimeUnit,
    ) -> Result<Self, String> {
        let mut scan = Self {
            layout,
            formats,
            calendar,
            unit,
            origin: None,
            zoned: [false; 2],
            arrivals: Vec::new(),
            durations: Vec::new(),
            rows: 0,
            unreadable: Unreadable::default(),
            doubts: Vec::new(),
        };
        let mut row = Rows::new(text, layout.delimiter);
        while row.advance().map_err(|error| error.to_string())? {
            if row.line >= layout.first_line() {
                scan.take(&row)?;
            }
            if scan.rows > MOST_ROWS {
                return Err(format!("the log is over the limit of {MOST_ROWS} rows; fit a part of it"));
            }
        }
        if scan.zoned == [true; 2] && calendar.zone.is_none() {
            scan.doubts.push(Doubt::MixedZones);
        }
        if let Some(format) = &formats.arrivals {
            scan.turn_times_into_gaps(format);
        }
        Ok(scan)
    }

    fn take(&mut self, row: &Rows<impl Read>) -> Result<(), String> {
        self.rows += 1;
        if row.last_line > row.line && row.quoted_lines().any(|line| self.is_row(line)) {
            let swallowed = row.quoted_lines().count() as u64;
            self.rows += swallowed;
            for line in row.line..=row.line + swallowed {
                self.unreadable.add(line, || format!("a quote opened on line {} is not closed there", row.line));
            }
            return Ok(());
        }
        let Err(fault) = self.values(row) else { return Ok(()) };
        let quoted =
            |format: &Format| format!("\"{}\" in column {}", excerpt(&row.cell(format.place)), excerpt(&format.name));
        match fault {
            Fault::Row(reason) => self.unreadable.add(row.line, || reason.into()),
            Fault::Cell(format, Flaw::Unreadable, _) if row.cell(format.place).is_empty() => {
                self.unreadable.add(row.line, || format!("column {} is empty", excerpt(&format.name)));
            }
            Fault::Cell(format, Flaw::Unreadable, reason) => {
                self.unreadable.add(row.line, || format!("{} {reason}", quoted(format)))
            }
            Fault::Cell(format, Flaw::DoubtfulMark, _) => {
                let cure = "give --decimal comma or --decimal point";
                return Err(format!(
                    "line {}: {} is ambiguous, as the mark may set off thousands; {cure}",
                    row.line,
                    quoted(format)
                ));
            }
            Fault::Cell(format, Flaw::DoubtfulClock, _) => {
                let is_service = self.formats.service.as_ref().is_some_and(|service| service.place == format.place);
                let flag = if is_service { "--service-unit" } else { "--arrival-unit" };
                return Err(format!(
                    "line {}: {} may be minutes or hours; give {flag} min or {flag} h",
                    row.line,
                    quoted(format)
                ));
            }
        }
        Ok(())
    }

    /// Whether a line within quotes is a row of data that a stray quote has swallowed.
    fn is_row(&self, line: &[u8]) -> bool {
        let cells: Vec<&[u8]> = line.split(|&byte| byte == self.layout.delimiter.byte()).collect();
        let is_value = |cell: &&[u8]| Looks::of(String::from_utf8_lossy(cell).trim()).is_value();
        self.formats.chosen().all(|format| cells.get(format.place).is_some_and(is_value))
    }

    /// Keeps the row's values. A row with no arrival gives nothing; one with no duration still gives its arrival,
    /// since leaving that out would merge two gaps.
    fn values(&mut self, row: &Rows<impl Read>) -> Result<(), Fault<'a>> {
        if row.width() > self.layout.width && row.has_cells_from(self.layout.width) {
            return Err(Fault::Row("it has too many cells, so a value may be split or out of place"));
        }
        let formats = self.formats;
        if formats.arrivals.is_none()
            && SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(row.cell(0).trim_end_matches(':')))
        {
            return Err(Fault::Row("it sums up other rows"));
        }
        let mut arrival = None;
        if let Some(format) = &formats.arrivals {
            let moment = self.point(format, row)?;
            self.arrivals.push(moment.since(*self.origin.get_or_insert(moment)));
            arrival = Some((format, moment));
        } else if let Some(format) = &formats.gaps {
            self.arrivals.push(self.length(format, row)?);
        }
        let duration = match (&formats.service, &formats.end) {
            (Some(format), _) => self.length(format, row),
            (None, Some(end)) => self.between(arrival, end, row),
            (None, None) => return Ok(()),
        };
        match duration {
            Ok(duration) => self.durations.push(duration),
            Err(_) if formats.has_arrivals() => {
                self.durations.push(f64::NAN);
                self.unreadable.arrivals_kept += 1;
            }
            Err(_) => {}
        }
        duration.map(drop)
    }

    fn point(&mut self, format: &'a Format, row: &Rows<impl Read>) -> Result<Moment, Fault<'a>> {
        let Point { moment, zoned } = format
            .point(row, self.calendar)
            .map_err(|flaw| Fault::Cell(format, flaw, "is not a time like the others"))?;
        self.zoned[usize::from(zoned)] = true;
        Ok(moment)
    }

    fn length(&self, format: &'a Format, row: &Rows<impl Read>) -> Result<f64, Fault<'a>> {
        match format.length(&row.cell(format.place), self.unit) {
            Ok(length) if length < 0.0 => Err(Fault::Cell(format, Flaw::Unreadable, "is negative")),
            Ok(length) => Ok(length.abs()),
            Err(flaw) => Err(Fault::Cell(format, flaw, "is not a length of time")),
        }
    }

    /// The time from the start of service, or else the arrival, to its end.
    fn between(
        &mut self,
        arrival: Option<(&'a Format, Moment)>,
        end: &'a Format,
        row: &Rows<impl Read>,
    ) -> Result<f64, Fault<'a>> {
        let (start, began) = match &self.formats.start {
            Some(start) => (start, self.point(start, row)?),
            None => arrival.ok_or(Fault::Row("it has no start"))?,
        };
        let ended = self.point(end, row)?;
        let mut seconds = if start.tick() == end.tick() {
            ended.since(began) * end.tick()
        } else {
            ended.since(Moment::default()) * end.tick() - began.since(Moment::default()) * start.tick()
        };
        // An end with no date of its own may be past midnight.
        let undated = matches!(end.style, Style::Clock { dates } if dates.is_none() || dates == start.dates());
        if undated && (end.dates() != start.dates() || seconds < -0.5 * DAY as f64) {
            seconds = seconds.rem_euclid(DAY as f64);
        }
        if seconds < 0.0 {
            return Err(Fault::Cell(end, Flaw::Unreadable, "is before the start"));
        }
        Ok(seconds / self.unit.seconds())
    }

    /// Sorts the customers by arrival, and puts the gaps in `unit` in place of the times.
    fn turn_times_into_gaps(&mut self, format: &Format) {
        let times = &mut self.arrivals;
        if format.style == (Style::Clock { dates: None }) && !times.is_sorted() {
            self.doubts.extend(pass_midnights(times));
        }
        if !times.is_sorted() && times.is_sorted_by(|a, b| a >= b) {
            times.reverse();
            self.durations.reverse();
        } else if self.durations.is_empty() {
            times.sort_unstable_by(f64::total_cmp);
        } else if !times.is_sorted() {
            let mut customers: Vec<(f64, f64)> =
                std::mem::take(times).into_iter().zip(std::mem::take(&mut self.durations)).collect();
            customers.sort_by(|a, b| a.0.total_cmp(&b.0));
            (*times, self.durations) = customers.into_iter().unzip();
        }
        let scale = format.tick() / self.unit.seconds();
        for place in 1..times.len() {
            times[place - 1] = (times[place] - times[place - 1]) * scale;
        }
        times.pop();
    }
}

/// Adds the days to times of day that are in order, oldest or newest first, but for midnight.
fn pass_midnights(times: &mut [f64]) -> Option<Doubt> {
    let day = DAY as f64;
    let falls = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let rises = times.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let direction = if falls > rises { -1.0 } else { 1.0 };
    if rises == 0 {
        return None;
    }
    if times.windows(2).any(|pair| (-0.5 * day..0.0).contains(&(direction * (pair[1] - pair[0])))) {
        return Some(Doubt::OneDay);
    }
    let (mut midnights, mut previous) = (0, times[0]);
    for time in times {
        midnights += usize::from(direction * (*time - previous) < 0.0);
        previous = *time;
        *time += direction * day * midnights as f64;
    }
    Some(Doubt::Midnights(midnights))
}
