//! Which columns of a table of intervals give its times, counts, service times, agents and queues.

use std::collections::BTreeSet;

use super::column::{Column, Looks};
use super::headings::{self, Name, Tally, Work};
use super::layout::Row;
use super::roles;
use super::span::time_of_day;

#[rustfmt::skip]
const TIMES: &[&str] = &[
    "time", "timestamp", "interval*", "period", "slot", "hour", "start*", "from", "begin*", "bucket", "zeit", "uhrzeit",
    "heure", "hora",
];
const ENDS: &[&str] = &["end", "ending", "to", "until", "stop", "bis"];
#[rustfmt::skip]
const QUEUES: &[&str] = &[
    "queue*", "skill*", "split", "group", "team", "csq", "campaign", "channel", "department", "site", "name", "label",
    "endpoint", "line",
];

/// How the numbers of the demand are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counting {
    /// Those who came in the row's interval.
    Counts,
    /// Those who have come so far.
    Totals,
    /// The rate at the row's time.
    Rates,
}

/// How a column gives each row's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// A date, a time of day or a range, with the dates of another column where it has none.
    Calendar,
    /// `8` or `830`.
    ShortClock,
    /// Epoch times, or any other number of units.
    Numbers,
}

/// Places among the columns.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub time: Option<(usize, Timing)>,
    /// Where an interval ends. It is the column of `time` in a table that gives the ends alone.
    pub end: Option<usize>,
    pub date: Option<usize>,
    /// Names or numbers of days, in a table without dates.
    pub day: Option<usize>,
    pub queue: Option<usize>,
    /// Added up.
    pub counts: Vec<usize>,
    /// Columns with an equal claim to be the counts.
    pub rivals: Vec<usize>,
    pub answered: Option<usize>,
    /// Added up.
    pub service: Vec<usize>,
    pub agents: Option<usize>,
}

impl Shape {
    pub fn guess(columns: &[Column], rows: &[Row]) -> Self {
        let mut shape = Self::default();
        shape.find_times(columns, rows);
        shape.find_counts(columns);
        shape.find_service(columns);
        shape.find_queue(columns, rows);
        shape
    }

    /// Takes the times from this column, whatever was guessed.
    pub fn time_by(&mut self, place: usize, columns: &[Column]) {
        if self.time.is_none_or(|time| time.0 != place) {
            let is_number = matches!(columns[place].looks, Looks::Numbers | Looks::Epoch { .. });
            (self.time, self.end) = (Some((place, if is_number { Timing::Numbers } else { Timing::Calendar })), None);
        }
    }

    fn is_about_time(&self, place: usize) -> bool {
        [self.time.map(|time| time.0), self.end, self.date, self.day].contains(&Some(place))
    }

    fn find_times(&mut self, columns: &[Column], rows: &[Row]) {
        let named = |place: usize, known: &[&str]| Name::of(&columns[place].name).has(known);
        let timing = |place: usize| {
            let column = &columns[place];
            let is_short_clock = || {
                let read = column.labels.iter().filter(|label| time_of_day(label).is_some()).count();
                let is_hours = named(place, &["hour", "heure", "hora"]) || column.looks == Looks::Text;
                let is_hhmm = column.labels.iter().any(|label| label.len() > 2) && column.unit.is_none();
                let is_whole = !column.labels.iter().any(|label| label.contains('.') && column.looks == Looks::Numbers);
                let sums = column.labels.iter().filter(|label| headings::is_summary(label)).count();
                read + sums == column.labels.len() && is_whole && (is_hours || is_hhmm)
            };
            let is_measure = headings::work(column).is_some()
                || headings::tally(column).is_some()
                || named(place, &["wait*", "avg", "average", "asa", "speed", "response", "max*", "longest", "total"]);
            match column.looks {
                Looks::Ranges | Looks::Timestamps => Some(Timing::Calendar),
                _ if is_measure => None,
                Looks::Clock => Some(Timing::Calendar),
                Looks::Epoch { .. } => Some(Timing::Numbers),
                Looks::Numbers | Looks::Text if named(place, TIMES) && is_short_clock() => Some(Timing::ShortClock),
                Looks::Numbers if column.is_day_numbers => Some(Timing::Numbers),
                // A column called "interval" may just number the rows.
                Looks::Numbers
                    if column.rises && (column.unit.is_some() || named(place, &["time", "t", "elapsed"])) =>
                {
                    Some(Timing::Numbers)
                }
                _ => None,
            }
        };
        let timed = || (0..columns.len()).filter_map(|place| Some((place, timing(place)?)));
        let varies = |place: usize| rows.len() < 2 || columns[place].labels.len() > 1;
        let end = timed().find(|&(place, _)| named(place, ENDS) && columns[place].looks != Looks::Ranges);
        let starts = timed().filter(|&found| Some(found) != end);
        let start = starts.min_by_key(|&(place, _)| (!varies(place), !named(place, TIMES)));
        (self.time, self.end) = (start.or(end), end.map(|end| end.0));
        let is_other = |place: &usize| self.time.is_none_or(|time| time.0 != *place) && self.end != Some(*place);
        let dated = |place: &usize| {
            columns[*place].looks == Looks::Dates
                || (columns[*place].looks == Looks::Timestamps && named(*place, &["date"]))
        };
        let dates = (0..columns.len()).filter(is_other).filter(dated);
        self.date = dates.min_by_key(|&place| !columns[place].is_chosen_date);
        match (self.time, self.date) {
            (None, Some(date)) => self.time = Some((date, Timing::Calendar)),
            (_, None) => {
                let days = ["day", "weekday", "dow", "tag", "wochentag", "jour"];
                self.day =
                    (0..columns.len()).filter(is_other).find(|&place| named(place, &days) && !named(place, &["per"]));
            }
            _ => {}
        }
    }

    fn find_counts(&mut self, columns: &[Column]) {
        let with = |wanted: Tally| -> Vec<usize> {
            let is_wanted =
                |place: &usize| !self.is_about_time(*place) && headings::tally(&columns[*place]) == Some(wanted);
            (0..columns.len()).filter(is_wanted).collect()
        };
        let (answered, abandoned, agents) = (with(Tally::Answered), with(Tally::Abandoned), with(Tally::Agents));
        let mut best =
            [Tally::Offered, Tally::Customers, Tally::Rate].map(with).into_iter().find(|found| !found.is_empty());
        // "Calls offered" goes before "calls queued", and a total before its parts.
        for preferred in [&["offer*"][..], &["incoming", "inbound", "presented", "received"], &["total"]] {
            let is_preferred = |place: &usize| Name::of(&columns[*place].name).has(preferred);
            best.iter_mut().filter(|found| found.iter().any(is_preferred)).for_each(|found| found.retain(is_preferred));
        }
        (self.answered, self.agents) = (answered.first().copied(), agents.first().copied());
        match best {
            Some(found) if found.len() == 1 => self.counts = found,
            Some(found) => self.rivals = found,
            None if answered.len() > 1 || abandoned.len() > 1 => self.rivals = [answered, abandoned].concat(),
            None if answered.is_empty() => {}
            None => self.counts = [answered, abandoned].concat(),
        }
    }

    fn find_service(&mut self, columns: &[Column]) {
        let best = |wanted: Work| {
            let is_wanted =
                |place: &usize| !self.is_about_time(*place) && headings::work(&columns[*place]) == Some(wanted);
            (0..columns.len()).filter(is_wanted).min_by_key(|&place| headings::vagueness(&columns[place]))
        };
        self.service = match (best(Work::Handle), best(Work::Talk).or(best(Work::Plain))) {
            (Some(handle), _) => vec![handle],
            (None, Some(talk)) => [Some(talk), best(Work::Hold), best(Work::WrapUp)].into_iter().flatten().collect(),
            (None, None) => Vec::new(),
        };
    }

    fn find_queue(&mut self, columns: &[Column], rows: &[Row]) {
        let times_repeat = self.time.is_some() && self.distinct(rows, &[]) < rows.len();
        let is_named = |place: usize| Name::of(&columns[place].name).has(QUEUES);
        let may_be = |place: &usize| {
            let column = &columns[*place];
            let is_code = column.looks == Looks::Numbers && headings::tally(column).is_none() && times_repeat;
            let is_code = is_code && !Name::of(&column.name).has(&["time", "avg", "average", "length", "max*"]);
            let is_label = if is_named(*place) {
                column.looks == Looks::Text || is_code
            } else {
                column.looks == Looks::Text && times_repeat
            };
            is_label && !self.is_about_time(*place)
        };
        let told_apart = |place: usize| std::cmp::Reverse(self.distinct(rows, &[place]));
        self.queue = (0..columns.len()).filter(may_be).min_by_key(|&place| (told_apart(place), !is_named(place)));
    }

    /// How many of the rows differ in their time or in the `others` columns.
    pub fn distinct(&self, rows: &[Row], others: &[usize]) -> usize {
        let places: Vec<usize> = [self.time.map(|time| time.0), self.date, self.day].into_iter().flatten().collect();
        let key = |row| places.iter().chain(others).map(|&place| Row::cell(row, place)).collect::<Vec<_>>();
        rows.iter().map(key).collect::<BTreeSet<_>>().len()
    }

    /// The columns of numbers that have no part, and whose names say nothing.
    pub fn unexplained(&self, columns: &[Column]) -> Vec<usize> {
        let is_open = |place: &usize| {
            let column = &columns[*place];
            let has_a_part = self.is_about_time(*place) || self.service.contains(place) || self.queue == Some(*place);
            column.looks == Looks::Numbers
                && !has_a_part
                && headings::tally(column).is_none()
                && roles::says_nothing(&column.name)
        };
        (0..columns.len()).filter(is_open).collect()
    }

    /// How the column of the counts is meant, by its name and its numbers.
    pub fn counting(&self, columns: &[Column], rows: &[Row]) -> Counting {
        let Some(&place) = self.counts.first() else { return Counting::Counts };
        let name = Name::of(&columns[place].name);
        let first_queue =
            |row: &&Row| self.queue.is_none_or(|queue| row.cell(queue) == rows[rows.len() - 1].cell(queue));
        let numbers: Vec<f64> =
            rows.iter().filter(first_queue).filter_map(|row| row.cell(place).parse().ok()).collect();
        let beside_a_rate = columns.iter().any(|column| headings::tally(column) == Some(Tally::Rate));
        // A morning's counts rise too, but not for long.
        let rises_for_long =
            numbers.is_sorted() && numbers.first() < numbers.last() && (numbers.len() >= 12 || beside_a_rate);
        let is_counter = columns[place].name.ends_with("_total") && numbers.is_sorted();
        match () {
            _ if name.per().is_some() || headings::tally(&columns[place]) == Some(Tally::Rate) => Counting::Rates,
            _ if name.has(&["cum*", "running", "counter"]) || is_counter => Counting::Totals,
            _ if rises_for_long && (name.is_total() || beside_a_rate) => Counting::Totals,
            _ => Counting::Counts,
        }
    }
}
