//! The pass over a file's rows. It keeps the numbers, and none of the text.

use std::io::Read;

use super::account::{Doubt, Unreadable};
use super::cell::{self, Flaw};
use super::column::Looks;
use super::customers::{Customers, Leg, Twice};
use super::date::{DAY, Moment};
use super::extras::Extras;
use super::filter::Sieve;
use super::format::{Calendar, Format, Point, Style};
use super::layout::Layout;
use super::roles::Roles;
use super::rows::Rows;
use crate::engine::model::limits;
use crate::engine::study::fit::{Detail, Fate};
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

/// How to read a file's rows.
pub struct Recipe {
    pub formats: Roles<Format>,
    pub extras: Extras,
    pub calendar: Calendar,
    pub sieve: Sieve,
    /// The column in which a dot marks a step of a job.
    pub job_ids: Option<usize>,
    pub unit: TimeUnit,
}

impl Recipe {
    /// The column that puts the rows in order: the arrivals, or in a log of services alone, their starts.
    fn clock(&self) -> Option<&Format> {
        self.formats.arrivals.as_ref().or(self.formats.start.as_ref().filter(|_| self.formats.gaps.is_none()))
    }
}

pub struct Scan<'a> {
    layout: &'a Layout,
    recipe: &'a Recipe,
    origin: Option<Moment>,
    /// Whether times without, and with, an offset from UTC were met.
    zoned: [bool; 2],
    /// The customers kept so far.
    kept: usize,
    /// The last cell of the column of outcomes, and what it says.
    outcome: (String, Option<Fate>),
    steps: u64,
    pub customers: Customers,
    pub classes: Vec<String>,
    pub rows: u64,
    pub filtered: u64,
    pub unreadable: Unreadable,
    pub doubts: Vec<Doubt>,
}

/// A point in time, with the column that it was read from.
type Mark<'a> = (&'a Format, Point);

impl<'a> Scan<'a> {
    /// Reads every row. It fails, with a message, where the text cannot be had or a value could mean two things.
    pub fn run(text: impl Read, layout: &'a Layout, recipe: &'a Recipe) -> Result<Self, String> {
        let mut scan = Self {
            layout,
            recipe,
            origin: None,
            zoned: [false; 2],
            kept: 0,
            outcome: Default::default(),
            steps: 0,
            customers: Customers::default(),
            classes: Vec::new(),
            rows: 0,
            filtered: 0,
            unreadable: Unreadable::default(),
            doubts: Vec::new(),
        };
        let mut row = Rows::new(text, layout.delimiter);
        while row.advance().map_err(|error| format!("{error}; it cannot be read past line {}", row.last_line))? {
            if row.line >= layout.first_line() {
                scan.take(&row)?;
            }
            if scan.rows > MOST_ROWS {
                return Err(format!("the log is over the limit of {MOST_ROWS} rows; fit a part of it"));
            }
            if scan.classes.len() > limits::CLASSES {
                return Err(format!("--class names a column with over {} values; choose another", limits::CLASSES));
            }
        }
        scan.finish();
        Ok(scan)
    }

    fn finish(&mut self) {
        let (recipe, customers, doubts) = (self.recipe, &mut self.customers, &mut self.doubts);
        doubts.extend((self.zoned == [true; 2] && recipe.calendar.zone.is_none()).then_some(Doubt::MixedZones));
        doubts.extend((self.steps > 0).then_some(Doubt::Steps(self.steps)));
        if !customers.details.is_empty() {
            customers.details.resize(self.kept, Detail::default());
        }
        let Some(clock) = recipe.clock() else { return };
        let is_local = clock.dates().is_some() && !self.zoned[1] && recipe.calendar.zone.is_none();
        if is_local && customers.shows_clocks_going_back(self.origin.map_or(0, |origin| origin.whole % DAY) as f64) {
            doubts.push(Doubt::ClocksGoBack);
        }
        doubts.extend(customers.pass_repeated_hours(recipe.unit.seconds().recip()));
        let scale = clock.tick() / recipe.unit.seconds();
        if recipe.formats.arrivals.is_some() {
            if clock.style == (Style::Clock { dates: None }) {
                doubts.extend(customers.pass_midnights());
            }
            customers.sort();
        }
        customers.time_the_unfinished(scale);
        customers.turn_times_into_gaps(scale);
    }

    fn take(&mut self, row: &Rows<impl Read>) -> Result<(), String> {
        if self.recipe.job_ids.is_some_and(|place| row.cell(place).contains('.')) {
            self.steps += 1;
            return Ok(());
        }
        if !self.recipe.sieve.passes(|place| row.cell(place)) {
            self.filtered += 1;
            return Ok(());
        }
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
                let is_service =
                    self.recipe.formats.service.as_ref().is_some_and(|service| service.place == format.place);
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
        self.recipe.formats.chosen().all(|format| cells.get(format.place).is_some_and(is_value))
    }

    /// Keeps the row's values. A row with no arrival gives nothing; one with no duration still gives its arrival,
    /// since leaving that out would merge two gaps.
    fn values(&mut self, row: &Rows<impl Read>) -> Result<(), Fault<'a>> {
        if row.width() > self.layout.width && row.has_cells_from(self.layout.width) {
            return Err(Fault::Row("it has too many cells, so a value may be split or out of place"));
        }
        let Recipe { formats, extras, .. } = self.recipe;
        if formats.arrivals.is_none()
            && SUMMARIES.iter().any(|word| word.eq_ignore_ascii_case(row.cell(0).trim_end_matches(':')))
        {
            return Err(Fault::Row("it sums up other rows"));
        }
        let arrival = self.recipe.clock().map(|format| self.mark(format, row)).transpose()?;
        let gap = formats.gaps.as_ref().map(|format| self.length(format, row)).transpose()?;
        let mut detail =
            Detail { fate: self.fate(row).unwrap_or(Fate::Served), class: self.class(row), ..Detail::default() };
        if let Some(format) = extras.wait.as_ref() {
            detail.wait = self.length(format, row).unwrap_or(f64::NAN);
        }
        let mut leaves_in = None;
        let duration = self.visit(row, arrival, &mut detail, &mut leaves_in);
        if duration.is_err() && !formats.has_arrivals() {
            return duration.map(drop);
        }
        let customers = &mut self.customers;
        if let Some((_, Point { moment, repeat, .. })) = arrival {
            customers.twice.extend((repeat > 0).then_some(Twice { place: self.kept, shift: repeat as f64, leaves_in }));
            customers.arrivals.push(moment.since(*self.origin.get_or_insert(moment)));
        }
        customers.arrivals.extend(gap);
        if formats.has_service() {
            customers.durations.push(*duration.as_ref().unwrap_or(&f64::NAN));
        }
        if !detail.wait.is_nan() || detail.fate != Fate::Served || extras.class.is_some() {
            customers.details.resize(self.kept, Detail::default());
            customers.details.push(detail);
        }
        self.kept += 1;
        self.unreadable.arrivals_kept += u64::from(duration.is_err());
        duration.map(drop)
    }

    /// The duration, or NaN where the row rightly has none. It fills in the wait and the fate, as far as times show them.
    fn visit(
        &mut self,
        row: &Rows<impl Read>,
        arrival: Option<Mark<'a>>,
        detail: &mut Detail,
        leaves_in: &mut Option<Leg>,
    ) -> Result<f64, Fault<'a>> {
        let formats = &self.recipe.formats;
        let is_empty = |format: &Format| cell::is_missing(&row.cell(format.place));
        let mut began = arrival;
        match (&formats.start, arrival.filter(|_| formats.arrivals.is_some())) {
            (Some(start), Some(arrival)) if is_empty(start) => {
                if let Some(end) = formats.end.as_ref().filter(|end| !is_empty(end)) {
                    (detail.wait, detail.fate) = (self.since(arrival, end, row)?.0, Fate::GaveUp);
                } else if detail.fate != Fate::GaveUp {
                    detail.fate = Fate::Unserved;
                }
            }
            (Some(start), Some(arrival)) => match self.since(arrival, start, row) {
                Ok((wait, mark)) => {
                    *leaves_in = (mark.1.repeat == 0).then_some(Leg::Wait);
                    (detail.wait, began) = (wait, Some(mark));
                }
                Err(_) if formats.end.is_none() => {}
                Err(_) => began = Some(self.mark(start, row)?),
            },
            (Some(start), None) if arrival.is_none() => began = Some(self.mark(start, row)?),
            _ => {}
        }
        match (&formats.service, &formats.end, began) {
            // One who gave up has an end, but no service.
            (_, Some(end), Some(began)) if detail.fate == Fate::GaveUp && detail.wait.is_nan() => {
                detail.wait = self.since(began, end, row).map_or(f64::NAN, |(wait, _)| wait);
                Ok(f64::NAN)
            }
            _ if matches!(detail.fate, Fate::GaveUp | Fate::Unserved) => Ok(f64::NAN),
            (Some(service), ..) if detail.fate == Fate::Unfinished && arrival.is_some() && is_empty(service) => {
                Ok(f64::NAN)
            }
            (Some(service), ..) => self.length(service, row),
            (None, Some(end), _) if arrival.is_some() && is_empty(end) => {
                detail.fate = Fate::Unfinished;
                Ok(f64::NAN)
            }
            (None, Some(end), Some(began)) => {
                let (duration, ended) = self.since(began, end, row)?;
                *leaves_in = leaves_in.or((ended.1.repeat == 0).then_some(Leg::Service));
                Ok(duration)
            }
            _ => Ok(f64::NAN),
        }
    }

    fn fate(&mut self, row: &Rows<impl Read>) -> Option<Fate> {
        let outcome = self.recipe.extras.outcome?;
        let text = row.cell(outcome.place);
        if self.outcome.0 != text {
            self.outcome = (text.to_string(), outcome.fate(&text));
        }
        self.outcome.1
    }

    fn class(&mut self, row: &Rows<impl Read>) -> u8 {
        let Some(name) = self.recipe.extras.class.map(|place| row.cell(place)) else { return 0 };
        let known = self.classes.iter().position(|class| class.eq_ignore_ascii_case(&name));
        self.classes.extend(known.is_none().then(|| name.into_owned()));
        known.unwrap_or(self.classes.len() - 1) as u8
    }

    fn mark(&mut self, format: &'a Format, row: &Rows<impl Read>) -> Result<Mark<'a>, Fault<'a>> {
        let point = format
            .point(row, &self.recipe.calendar)
            .map_err(|flaw| Fault::Cell(format, flaw, "is not a time like the others"))?;
        self.zoned[usize::from(point.zoned)] = true;
        Ok((format, point))
    }

    fn length(&self, format: &'a Format, row: &Rows<impl Read>) -> Result<f64, Fault<'a>> {
        match format.length(&row.cell(format.place), self.recipe.unit) {
            Ok(length) if length < 0.0 => Err(Fault::Cell(format, Flaw::Unreadable, "is negative")),
            Ok(length) => Ok(length.abs()),
            Err(flaw) => Err(Fault::Cell(format, flaw, "is not a length of time")),
        }
    }

    /// The time from an earlier mark to that in the column `end`, and that mark.
    fn since(
        &mut self,
        earlier: Mark<'a>,
        end: &'a Format,
        row: &Rows<impl Read>,
    ) -> Result<(f64, Mark<'a>), Fault<'a>> {
        let ((start, Point { moment: began, .. }), (_, mut point)) = (earlier, self.mark(end, row)?);
        // In the hour that the clocks repeat, an end before its start is the later of its two readings.
        if point.repeat > 0 && point.moment.since(began) < 0.0 {
            point.moment.whole += point.repeat;
        }
        let ended = point.moment;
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
        Ok((seconds / self.recipe.unit.seconds(), (end, point)))
    }
}
