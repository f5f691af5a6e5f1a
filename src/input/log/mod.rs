//! Logs of arrivals and service times, in delimited text as it comes.
//!
//! [`preview`] looks at the head of a file. [`read`] streams one or two files into a [`Trace`].

mod account;
mod cell;
mod column;
mod customers;
mod date;
mod extras;
mod filter;
mod format;
mod headings;
mod intervals;
#[cfg(test)]
mod kinds_tests;
mod layout;
mod opened;
mod options;
mod order;
mod packed;
mod roles;
mod rows;
mod scan;
mod shape;
mod slots;
mod source;
mod span;
#[cfg(test)]
mod tests;
mod timeline;
mod translate;
mod vendors;
mod workbook;

pub use account::{Account, Doubt, UsedColumn};
pub use cell::DecimalMark;
pub use column::Column;
pub use date::DateOrder;
pub use filter::Filter;
pub use intervals::{Table, TableOptions, read_table};
pub use opened::DATE_ORDER_KEY;
pub use options::Options;
pub use roles::{Pick, Roles};
pub use rows::Delimiter;
pub use shape::Counting;
pub use slots::{Interval, spelled};
pub use source::Source;

use super::number::excerpt;
use super::unit::TimeUnit;
use crate::engine::control::Control;
use crate::engine::model::InputError;
use crate::engine::study::fit::Trace;
use column::Looks;
use extras::Extras;
use filter::Sieve;
use format::{Format, Given, Style};
use opened::Opened;
use roles::Heading;
use scan::{Recipe, Scan};

/// What the head of a file shows.
#[derive(Clone, Debug, PartialEq)]
pub struct Preview {
    pub columns: Vec<Column>,
    /// Places in `columns`; empty where no guess is safe.
    pub guess: Roles<usize>,
}

/// The columns of a file, from its first megabyte. It fails where the file cannot be read, or holds no table.
pub fn preview(source: &Source, options: &Options) -> Result<Preview, InputError> {
    let file = Opened::new(source, options, &[])?;
    let guess = if file.is_table(options) { Roles::default() } else { roles::guess(&file.columns) };
    Ok(Preview { guess, columns: file.columns })
}

/// Whether the file has a row for each interval, and not for each customer. It reads the head, which a pipe gives once.
pub fn is_table(source: &Source, options: &Options) -> Result<bool, InputError> {
    Ok(Opened::new(source, options, &[])?.is_table(options))
}

/// What files turn out to hold.
pub enum Contents {
    /// With an account of each file.
    Customers(Trace, Vec<Account>),
    Intervals(Table),
}

/// [`read_either`], where only a row for each customer will do.
pub fn read(
    sources: &[Source],
    picks: &Roles<Pick>,
    options: &Options,
    control: &Control,
) -> Result<(Trace, Vec<Account>), InputError> {
    match read_either(sources, picks, &TableOptions::default(), options, control)? {
        Contents::Customers(trace, accounts) => Ok((trace, accounts)),
        Contents::Intervals(_) => Err(sources[0].error(IS_A_TABLE)),
    }
}

const IS_A_TABLE: &str = "has a row for each interval, and not for each customer; give it alone to `queuescope plan`";

/// Reads the picked columns of one or two files, with times in `options.unit`. A file in which nothing is picked has its
/// columns guessed. One file is a table of intervals if it looks like one, or `wanted` says anything of it. Once
/// `control` is cancelled it fails.
pub fn read_either(
    sources: &[Source],
    picks: &Roles<Pick>,
    wanted: &TableOptions,
    options: &Options,
    control: &Control,
) -> Result<Contents, InputError> {
    if !(1..=2).contains(&sources.len())
        || sources.iter().filter(|&source| *source == Source::StandardInput).count() > 1
    {
        return Err(InputError::new("LOG", "give one file or two, of which one may be - for standard input"));
    }
    let names: Vec<&str> = picks
        .chosen()
        .filter_map(|pick| if let Pick::Named(name) = pick { Some(name.as_str()) } else { None })
        .collect();
    let mut files = sources.iter().map(|source| Opened::new(source, options, &names)).collect::<Result<Vec<_>, _>>()?;
    let is_picked = picks.has_arrivals() || picks.start.is_some();
    if let Some(table) =
        files.iter().position(|file| *wanted != TableOptions::default() || (!is_picked && file.is_table(options)))
    {
        if files.len() > 1 {
            return Err(sources[table].error(IS_A_TABLE));
        }
        let wanted = TableOptions {
            service: names.iter().filter(|_| !is_picked).map(|&name| name.into()).collect(),
            ..wanted.clone()
        };
        return intervals::read_opened(files.remove(0), &wanted, options).map(Contents::Intervals);
    }
    let headings: Vec<Heading> =
        files.iter().map(|file| Heading { name: file.source.name(), columns: &file.columns }).collect();
    let assigned = roles::assign(picks, &headings)?;
    let (mut trace, mut accounts) = (Trace::default(), Vec::new());
    let share = 1.0 / sources.len() as f64;
    for (file, roles) in files.into_iter().zip(&assigned) {
        let control = control.part(accounts.len() as f64 * share, share);
        // Waits, outcomes, classes and filters go with the arrivals.
        let is_second = !roles.has_arrivals() && assigned.iter().any(Roles::has_arrivals);
        let plain = Options { wait: None, outcome: None, class: None, filters: Vec::new(), ..options.clone() };
        accounts.push(file.read(roles, if is_second { &plain } else { options }, &control, &mut trace)?);
    }
    Ok(Contents::Customers(trace, accounts))
}

impl Opened<'_> {
    /// Adds the file's arrivals or durations, or both, to `trace`.
    fn read(
        mut self,
        roles: &Roles<usize>,
        options: &Options,
        control: &Control,
        trace: &mut Trace,
    ) -> Result<Account, InputError> {
        let source = self.source;
        if options.delimiter.is_none() && self.layout.may_be_one_column() && roles.chosen().all(|&place| place == 0) {
            let first = self.layout.sample[0].cells.join(",");
            return Err(source.error(format!(
                "\"{first}\" may be two columns or one number; give --delimiter comma or --delimiter none"
            )));
        }
        let formats = self.formats(roles, options)?;
        let mut doubts = self.doubts_about_arrivals(roles, options)?;
        let dated: Vec<usize> = formats.chosen().filter_map(Format::dates).collect();
        let recipe = Recipe {
            formats,
            extras: Extras::find(&source.name(), &self.columns, roles, options)?,
            calendar: self.calendar(&dated, options, control, &mut doubts)?,
            sieve: Sieve::new(&options.filters, &source.name(), &self.columns)?,
            job_ids: vendors::job_ids(&self.columns),
            unit: options.unit,
        };
        let text = self.stream.text(control).map_err(|error| source.error(error))?;
        let scan = Scan::run(text, &self.layout, &recipe).map_err(|message| source.error(message))?;
        if scan.rows == 0 && scan.filtered > 0 {
            return Err(recipe.sieve.refusal(&self.columns));
        }

        let formats = &recipe.formats;
        if let Some(format) = formats.arrivals.as_ref().filter(|format| format.style == Style::Amounts) {
            let column = &self.columns[format.place];
            let unit_is_known = options.arrival_unit.or(column.unit).is_some() || format.unit == TimeUnit::Day;
            doubts.extend((column.may_be_day_numbers && !unit_is_known).then_some(Doubt::DayNumbers));
        }
        doubts.extend((roles.end.is_some() && roles.start.is_none()).then_some(Doubt::IncludesWait));
        doubts.extend(scan.doubts);
        if roles.has_arrivals() {
            (trace.gaps, trace.opens_with_arrival) = (Some(scan.customers.arrivals), roles.arrivals.is_some());
        }
        if roles.has_service() {
            (trace.durations, trace.paired) = (Some(scan.customers.durations), roles.has_arrivals());
        }
        if !scan.customers.details.is_empty() && (roles.has_arrivals() || trace.details.is_empty()) {
            (trace.details, trace.classes) = (scan.customers.details, scan.classes);
            trace.details_go_with_arrivals = roles.has_arrivals();
        }
        let Extras { wait, outcome, class } = &recipe.extras;
        let text_column = |place: usize| UsedColumn {
            name: self.columns[place].name.clone(),
            read_as: Looks::Text.describe().into(),
        };
        let extras = [
            ("waits", wait.as_ref().map(|format| UsedColumn { name: format.name.clone(), read_as: format.describe() })),
            ("outcomes", outcome.map(|outcome| text_column(outcome.place))),
            ("classes", class.map(text_column)),
        ];
        let is_used = |place: usize| {
            formats.chosen().chain(wait).any(|format| format.place == place || format.dates() == Some(place))
        };
        let unused =
            self.columns.iter().enumerate().filter(|(place, column)| column.looks.is_value() && !is_used(*place));
        Ok(Account {
            name: source.name(),
            first_line: self.layout.first_line(),
            rows: scan.rows,
            columns: formats
                .filter_map(|format| Some(UsedColumn { name: format.name.clone(), read_as: format.describe() })),
            unused: unused.map(|(_, column)| column.name.clone()).collect(),
            extras: extras.into_iter().filter_map(|(gives, column)| Some((gives, column?))).collect(),
            filtered: scan.filtered,
            unreadable: scan.unreadable,
            doubts,
        })
    }

    /// It fails where the column of arrival times holds counts.
    fn doubts_about_arrivals(&self, roles: &Roles<usize>, options: &Options) -> Result<Vec<Doubt>, InputError> {
        let Some(column) = roles.arrivals.map(|place| &self.columns[place]) else { return Ok(Vec::new()) };
        let is_table = self.is_table(options);
        if headings::tally(column).is_some()
            && headings::Name::of(&column.name).names_customers()
            && (is_table || !column.rises)
        {
            let cure = "for a row for each interval, give --counts in its place";
            return Err(InputError::new(
                "--arrivals",
                format!("column {} holds counts, not times; {cure}", excerpt(&column.name)),
            ));
        }
        let doubts = [(is_table, Doubt::MayBeIntervals), (roles::names_an_answer(&column.name), Doubt::AnswerTimes)];
        Ok(doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect())
    }

    fn formats(&self, roles: &Roles<usize>, options: &Options) -> Result<Roles<Format>, InputError> {
        type Make = fn(&[Column], usize, Given) -> Option<Format>;
        let format = |flag: &str, place: Option<usize>, make: Make, own_unit, wanted: &str| {
            let given = options.given(own_unit);
            let made = place.map(|place| {
                make(&self.columns, place, given).ok_or_else(|| {
                    let Column { name, looks, samples, .. } = &self.columns[place];
                    let holds = samples.first().map_or("nothing".into(), |sample| {
                        format!("{}, like \"{}\"", looks.describe(), excerpt(sample))
                    });
                    InputError::new(flag, format!("column {} holds {holds}; choose one with {wanted}", excerpt(name)))
                })
            });
            made.transpose()
        };
        let (moments, lengths) = ("times like 2024-03-14 07:53:32, or numbers", "lengths of time like 200 or 0:03:20");
        // A start and an end are on the clock of the arrivals, unless they are given their own.
        let clock_unit = options.service_unit.or(options.arrival_unit.filter(|_| roles.arrivals.is_some()));
        Ok(Roles {
            arrivals: format("--arrivals", roles.arrivals, Format::of_moments, options.arrival_unit, moments)?,
            gaps: format("--gaps", roles.gaps, Format::of_lengths, options.arrival_unit, lengths)?,
            service: format("--service", roles.service, Format::of_lengths, options.service_unit, lengths)?,
            start: format("--start", roles.start, Format::of_moments, clock_unit, moments)?,
            end: format("--end", roles.end, Format::of_moments, clock_unit, moments)?,
        })
    }
}
