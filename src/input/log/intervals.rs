//! Tables with a row for each interval: forecasts, a switchboard's reports, and a load tester's snapshots.

use std::collections::{BTreeMap, BTreeSet};

use super::cell::{self, Flaw};
use super::column::Looks;
use super::date::{DateOrder, Moment};
use super::filter::Sieve;
use super::format::{Calendar, Format, Given};
use super::headings::{self, Name, Tally};
use super::layout::Row;
use super::opened::Opened;
use super::options::Options;
use super::roles;
use super::rows::Rows;
use super::shape::{Counting, Shape};
use super::slots::{self, Entry, Interval};
use super::source::Source;
use super::timeline::{self, Clock, SECOND, Timeline, When};
use crate::engine::control::Control;
use crate::engine::model::InputError;
use crate::input::number::excerpt;
use crate::input::unit::TimeUnit;

const MOST_ROWS: usize = 500_000;

/// What the user can say about a table, beyond the [`Options`] of any file. Columns go by name or number.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TableOptions {
    /// Several are added up.
    pub counts: Vec<String>,
    pub counting: Option<Counting>,
    /// Several are added up.
    pub service: Vec<String>,
    pub time: Option<String>,
    pub agents: Option<String>,
    /// Whether the agents become the servers.
    pub takes_agents: bool,
    /// In seconds.
    pub interval: Option<f64>,
    /// The queues to add up; all where it is empty.
    pub queues: Vec<String>,
}

/// A table as periods that follow one another without a break.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The file's name without its folder.
    pub name: String,
    pub rows: usize,
    pub first_line: u64,
    /// Never empty, and not all without customers.
    pub intervals: Vec<Interval>,
    /// The clock at the start of the first: `2025-05-19 08:00` or `08:00`.
    pub begins: Option<String>,
    /// Which columns were read, and how, as a clause.
    pub read_as: String,
    /// What was assumed or left out, each a sentence or two without the final stop.
    pub notes: Vec<String>,
}

impl Opened<'_> {
    /// Whether the head of the file shows a row for each interval, and not for each customer.
    pub(super) fn is_table(&self, options: &Options) -> bool {
        let (columns, rows) = (&self.columns, &self.layout.sample);
        let shape = Shape::guess(columns, rows);
        let counted: Vec<usize> = [&shape.counts[..], &shape.rivals].concat();
        let Some((time, _)) = shape.time else {
            // Numbers called "arrivals" that rise, or have fractions, are times.
            let are_counts = |&place: &usize| {
                let column = &columns[place];
                let is_whole = !column.labels.iter().any(|label| label.contains(['.', ',']));
                Name::of(&column.name).names_customers() || (is_whole && !column.rises)
            };
            return counted.iter().any(are_counts) && !roles::guess(columns).has_arrivals();
        };
        if columns[time].looks == Looks::Ranges {
            return true;
        }
        let calendar = Calendar { order: options.date_order.unwrap_or(self.sample_order()), zone: None };
        let mut timeline = Timeline::new(&shape, columns, &calendar, options.given(options.arrival_unit));
        let whens: Vec<When> = rows.iter().filter_map(|row| timeline.when(row)).collect();
        let starts: Vec<i64> = whens.iter().map(|when| when.start).collect::<BTreeSet<_>>().into_iter().collect();
        let labels: Vec<usize> = (0..columns.len()).filter(|&place| columns[place].looks == Looks::Text).collect();
        let labels: Vec<usize> = labels.into_iter().chain(shape.queue).collect();
        let is_once_each = 10 * shape.distinct(rows, &labels).max(starts.len()) >= 9 * whens.len();
        let is_grid = !starts.is_empty() && timeline::is_regular(&starts) && is_once_each;
        // Under headings that are not known, whole numbers at every quarter of an hour are no single customers either.
        let is_coarse =
            starts.len() >= 4 && timeline::usual_step(&starts).is_some_and(|step| step % (300 * SECOND) == 0);
        let is_unexplained =
            is_coarse && !roles::guess(columns).has_service() && !shape.unexplained(columns).is_empty();
        is_grid && (!counted.is_empty() || is_unexplained)
    }

    /// The order of day and month under which more of the first rows have dates.
    fn sample_order(&self) -> DateOrder {
        let cells = self.layout.sample.iter().flat_map(|row| &row.cells);
        cells
            .filter_map(|text| super::date::Stamp::parse(text)?.day?.implied_order())
            .next()
            .unwrap_or(DateOrder::DayFirst)
    }

    fn shape(&self, wanted: &TableOptions) -> Result<Shape, InputError> {
        let (name, columns) = (self.source.name(), &self.columns);
        let find = |flag: &str, typed: &String| roles::find(flag, typed, &name, columns);
        let each =
            |flag: &str, typed: &[String]| typed.iter().map(|typed| find(flag, typed)).collect::<Result<Vec<_>, _>>();
        let mut shape = Shape::guess(columns, &self.layout.sample);
        if let Some(typed) = &wanted.time {
            shape.time_by(find("--time", typed)?, columns);
        }
        if !wanted.service.is_empty() {
            shape.service = each("--service", &wanted.service)?;
        }
        shape.agents = wanted.agents.as_ref().map(|typed| find("--agents", typed)).transpose()?.or(shape.agents);
        if !wanted.counts.is_empty() {
            shape.counts = each("--counts", &wanted.counts)?;
        } else if shape.counts.is_empty() {
            shape.counts = shape.unexplained(columns);
            if shape.counts.len() != 1 || !shape.rivals.is_empty() {
                let cure = "name the one with the customers of each interval, or repeat the flag to add several";
                return Err(InputError::new("--counts", format!("is needed; {cure}. {}", roles::list(&name, columns))));
            }
        }
        Ok(shape)
    }

    fn all_rows(&self, control: &Control) -> Result<Vec<Row>, InputError> {
        let failed = |error| self.source.error(error);
        let mut cursor = Rows::new(self.stream.text(control).map_err(failed)?, self.layout.delimiter);
        let mut rows = Vec::new();
        while cursor.advance().map_err(failed)? {
            rows.extend((cursor.line >= self.layout.first_line()).then(|| Row::at(&cursor)));
            if rows.len() > MOST_ROWS {
                return Err(self
                    .source
                    .error(format!("is over the limit of {MOST_ROWS} rows for a table of intervals")));
            }
        }
        Ok(rows)
    }
}

/// Reads a table of intervals. A row that cannot be read is an error, since a plan without it would be wrong.
pub fn read_table(source: &Source, wanted: &TableOptions, options: &Options) -> Result<Table, InputError> {
    let names: Vec<&str> = wanted.counts.iter().chain(&wanted.service).map(String::as_str).collect();
    read_opened(Opened::new(source, options, &names)?, wanted, options)
}

pub(super) fn read_opened(mut file: Opened, wanted: &TableOptions, options: &Options) -> Result<Table, InputError> {
    let (control, shape, mut doubts) = (Control::default(), file.shape(wanted)?, Vec::new());
    let dated: Vec<usize> = shape.time.map(|time| time.0).into_iter().chain(shape.date).collect();
    let calendar = file.calendar(&dated, options, &control, &mut doubts)?;
    let sieve = Sieve::new(&options.filters, &file.source.name(), &file.columns)?;
    let mut rows = file.all_rows(&control)?;
    rows.retain(|row| sieve.passes(|place| row.cell(place).into()));
    if rows.is_empty() {
        return Err(sieve.refusal(&file.columns));
    }
    let counting = wanted.counting.unwrap_or_else(|| shape.counting(&file.columns, &file.layout.sample));
    let mut reader = Reader { file: &file, shape: &shape, options, counting, notes: Vec::new() };
    reader.notes.extend(doubts.iter().map(ToString::to_string));
    let count = rows.len();
    reader.drop_summaries(&mut rows);
    reader.choose_queues(&mut rows, &wanted.queues)?;
    let entries = reader.entries(&rows, &calendar, wanted.interval)?;
    let meaning = slots::Meaning {
        counting,
        per: Name::of(reader.name(shape.counts[0]))
            .per()
            .unwrap_or(options.arrival_unit.unwrap_or(options.unit).seconds()),
        interval: wanted.interval.map(|seconds| (seconds * SECOND as f64).round() as i64),
        times_are_ends: shape.end.is_some() && shape.end == shape.time.map(|time| time.0),
    };
    let (intervals, clock) = slots::lay_out(entries, &meaning, &mut reader.notes)?;
    if intervals.iter().all(|interval| interval.count == 0.0) {
        return Err(file.source.error("has no customers in any interval; name the column with --counts"));
    }
    let (read_as, first_line) = (reader.describe(&meaning), file.layout.first_line());
    Ok(Table {
        name: file.source.name(),
        rows: count,
        first_line,
        intervals,
        begins: clock.shown(),
        read_as,
        notes: reader.notes,
    })
}

struct Reader<'a> {
    file: &'a Opened<'a>,
    shape: &'a Shape,
    options: &'a Options,
    counting: Counting,
    notes: Vec<String>,
}

impl Reader<'_> {
    fn name(&self, place: usize) -> &str {
        &self.file.columns[place].name
    }

    fn names(&self, places: &[usize]) -> String {
        places.iter().map(|&place| excerpt(self.name(place))).collect::<Vec<_>>().join(" + ")
    }

    fn bad_cell(&self, row: &Row, place: usize, fault: &str) -> InputError {
        let (text, name) = (excerpt(row.cell(place)), excerpt(self.name(place)));
        self.file.source.error(format!("line {}: \"{text}\" in column {name} {fault}", row.line))
    }

    /// Drops totals, repeated headings and footnotes.
    fn drop_summaries(&mut self, rows: &mut Vec<Row>) {
        let shape = self.shape;
        let queues_alone = shape.queue.filter(|&queue| {
            rows.iter().all(|row| headings::is_summary(row.cell(queue)) || row.cell(queue).is_empty())
        });
        let labels = [Some(0), shape.time.map(|time| time.0), shape.date, shape.day, shape.queue];
        let labels: Vec<usize> = labels.into_iter().flatten().filter(|&place| Some(place) != queues_alone).collect();
        let mut lines = Vec::new();
        rows.retain(|row| {
            let has_no_time = shape.time.is_some_and(|(time, _)| row.cell(time).is_empty());
            let is_heading =
                row.cell(shape.counts[0]) == self.name(shape.counts[0]) && self.file.layout.header.is_some();
            let is_footnote =
                row.cells.len() == 1 && self.file.layout.width > 1 && Looks::of(row.cell(0)) == Looks::Text;
            let is_left_out = has_no_time
                || is_heading
                || is_footnote
                || labels.iter().any(|&place| headings::is_summary(row.cell(place)));
            lines.extend(is_left_out.then(|| row.line.to_string()));
            !is_left_out
        });
        if !lines.is_empty() {
            let plural = if lines.len() > 1 { "s" } else { "" };
            self.notes.push(format!(
                "Totals and other rows that are no interval are left out: line{plural} {}",
                slots::some_of(&lines)
            ));
        }
    }

    fn choose_queues(&mut self, rows: &mut Vec<Row>, wanted: &[String]) -> Result<(), InputError> {
        let Some(place) = self.shape.queue else {
            let cure = "the table has no column of queues; choose rows with --where, or columns with --counts";
            return if wanted.is_empty() { Ok(()) } else { Err(InputError::new("--queue", cure)) };
        };
        // A name may be written only where it changes.
        for next in 1..rows.len() {
            if rows[next].cell(place).is_empty() && rows[next].cells.len() > place {
                rows[next].cells[place] = rows[next - 1].cell(place).to_owned();
            }
        }
        let all: Vec<String> =
            rows.iter().map(|row| row.cell(place).to_owned()).collect::<BTreeSet<_>>().into_iter().collect();
        let is = |name: &str, typed: &str| name.to_lowercase() == typed.trim().to_lowercase();
        if let Some(unknown) = wanted.iter().find(|typed| !all.iter().any(|name| is(name, typed))) {
            return Err(InputError::new(
                "--queue",
                format!("there is no \"{}\"; choose from {}", excerpt(unknown), slots::some_of(&all)),
            ));
        }
        if wanted.is_empty() && all.len() > 1 {
            self.notes.push(format!(
                "The {} queues of column {} ({}) are added up, as if one team served them all; --queue NAME chooses",
                all.len(),
                excerpt(self.name(place)),
                slots::some_of(&all)
            ));
        }
        rows.retain(|row| wanted.is_empty() || wanted.iter().any(|typed| is(row.cell(place), typed)));
        Ok(())
    }

    /// `None` where the cell is empty.
    fn number(&self, row: &Row, place: usize) -> Result<Option<f64>, InputError> {
        let text = row.cell(place);
        if cell::is_missing(text) || text.eq_ignore_ascii_case("closed") {
            return Ok(None);
        }
        let column = &self.file.columns[place];
        // Counts are whole, so beside 730 the mark in 1,500 sets off thousands.
        let is_whole = |label: &String| label.bytes().all(|byte| byte.is_ascii_digit());
        let thousands = cell::doubtful_mark(text)
            .filter(|_| column.labels.iter().any(is_whole) || self.counting != Counting::Rates);
        let mark = self.options.decimal_mark.or(column.mark).or(thousands.map(cell::DecimalMark::other));
        match cell::bare(text, mark).map(|number| number.since(Moment::default())) {
            Ok(number) if number >= 0.0 => Ok(Some(number)),
            Err(Flaw::DoubtfulMark) => {
                Err(self.bad_cell(row, place, "is ambiguous; give --decimal comma or --decimal point"))
            }
            _ => Err(self.bad_cell(row, place, "is not a count; give a number, 0 or more")),
        }
    }

    /// The mean service time in seconds, where the row has one.
    fn service(&self, row: &Row, count: f64) -> Result<Option<f64>, InputError> {
        let mut total = 0.0;
        for &place in self.shape.service.iter().filter(|&&place| !cell::is_missing(row.cell(place))) {
            let unreadable = || self.bad_cell(row, place, "is not a length of time, like 300 or 0:05:00");
            let seconds = self.format(place).and_then(|format| format.length(row.cell(place), TimeUnit::Second).ok());
            let seconds = seconds.filter(|&seconds| seconds >= 0.0).ok_or_else(unreadable)?;
            let served = self.shape.answered.map(|answered| self.number(row, answered)).transpose()?.flatten();
            total += if Name::of(self.name(place)).is_total() { seconds / served.unwrap_or(count) } else { seconds };
        }
        Ok(Some(total).filter(|total| total.is_normal()))
    }

    fn format(&self, place: usize) -> Option<Format> {
        let given: Given = self.options.given(self.options.service_unit);
        Format::of_lengths(&self.file.columns, place, given).map(Format::with_minutes_first)
    }

    fn entries(&self, rows: &[Row], calendar: &Calendar, interval: Option<f64>) -> Result<Vec<Entry>, InputError> {
        let mut timeline =
            Timeline::new(self.shape, &self.file.columns, calendar, self.options.given(self.options.arrival_unit));
        let mut rows_of_queue = BTreeMap::new();
        let mut entry = |row: &Row| {
            let queue = self.shape.queue.map_or("", |queue| row.cell(queue)).to_owned();
            let when = match self.shape.time {
                Some((place, _)) => {
                    timeline.when(row).ok_or_else(|| self.bad_cell(row, place, "is not a time like the others"))?
                }
                None => {
                    let before: &mut i64 = rows_of_queue.entry(queue.clone()).or_default();
                    let start = *before * (interval.ok_or_else(slots::no_interval)? * SECOND as f64).round() as i64;
                    *before += 1;
                    When { start, length: None, clock: Clock::Elapsed(start) }
                }
            };
            if row.cells.len() > self.file.layout.width {
                return Err(self
                    .file
                    .source
                    .error(format!("line {} has too many cells, so a value may be split", row.line)));
            }
            let counts =
                self.shape.counts.iter().map(|&place| self.number(row, place)).collect::<Result<Vec<_>, _>>()?;
            let count = counts.into_iter().flatten().reduce(|sum, count| sum + count);
            let agents = self.shape.agents.and_then(|place| self.number(row, place).ok().flatten());
            Ok(Entry { when, queue, count, service: self.service(row, count.unwrap_or(0.0))?, agents })
        };
        rows.iter().map(&mut entry).collect()
    }

    /// Which columns were read. It adds the notes that go with that choice.
    fn describe(&mut self, meaning: &slots::Meaning) -> String {
        let (shape, columns) = (self.shape, &self.file.columns);
        let counts = self.names(&shape.counts);
        let mut parts = vec![match self.counting {
            Counting::Counts => format!("customers in {counts}"),
            Counting::Totals => format!("a running total of customers in {counts}"),
            Counting::Rates => format!("customers per {} in {counts}", slots::spelled(meaning.per)),
        }];
        let times: BTreeSet<usize> =
            [shape.date, shape.day, shape.time.map(|time| time.0)].into_iter().flatten().collect();
        parts.extend((!times.is_empty()).then(|| format!("times in {}", self.names(&Vec::from_iter(times)))));
        if let Some(format) = shape.service.first().and_then(|&place| self.format(place)) {
            parts.push(format!("service in {} ({})", self.names(&shape.service), format.describe()));
            let column = &columns[format.place];
            if column.unit.or(self.options.service_unit).is_none() && !column.has_full_clock {
                let unit = if column.looks == Looks::Clock { "minutes and seconds" } else { format.unit.symbol() };
                let note = format!(
                    "Column {} gives no unit, and is read in {unit}; --service-unit changes that",
                    excerpt(&column.name)
                );
                self.notes.extend((column.looks != Looks::Durations).then_some(note));
            }
            if shape.service.len() == 1 && headings::work(column) == Some(headings::Work::Talk) {
                self.notes
                    .push("The service time is the talk time alone. Hold and wrap-up would add to the work".into());
            }
        }
        if shape.counts.iter().all(|&place| headings::tally(&columns[place]) == Some(Tally::Answered)) {
            self.notes.push(
                "The counts are of those answered. Any who gave up are missing, so the demand may be higher".into(),
            );
        }
        if self.counting == Counting::Totals {
            self.notes.push(format!("{counts} is read as a running total; --counts-are counts changes that"));
        }
        parts.join("; ")
    }
}
