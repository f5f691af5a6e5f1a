//! The flags that say how to read a log or a forecast.

use jiff::tz::TimeZone;

use crate::input::log::{DateOrder, DecimalMark, Delimiter, Filter, Options};
use crate::input::unit::TimeUnit;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the file")]
pub struct Reading {
    /// The unit of the results, and of bare numbers in a column whose name gives none: us, ms, s, min, h, d, wk, mo or yr
    #[arg(long, value_parser = unit, default_value = "s")]
    unit: TimeUnit,
    /// The unit of bare numbers among the arrival times or gaps alone
    #[arg(long, value_parser = unit, value_name = "UNIT")]
    arrival_unit: Option<TimeUnit>,
    /// The unit of bare numbers among the durations alone
    #[arg(long, value_parser = unit, value_name = "UNIT")]
    service_unit: Option<TimeUnit>,
    /// The column with the dates, where the times of day have none
    #[arg(long, value_name = "COL")]
    date: Option<String>,
    /// Keep only the rows with this value, such as queue=Sales, or without it: status!=500 (repeatable)
    #[arg(long = "where", value_name = "COL=VALUE")]
    filters: Vec<Filter>,
    /// The sheet of a workbook; by default the one with the most rows
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// 03/04/2024 is 3 April
    #[arg(long, conflicts_with = "month_first")]
    day_first: bool,
    /// 03/04/2024 is 4 March
    #[arg(long)]
    month_first: bool,
    /// The zone of times that give none, such as Europe/Paris, where the clocks change during the log
    #[arg(long, value_parser = TimeZone::get, value_name = "ZONE")]
    time_zone: Option<TimeZone>,
    /// What separates the columns: comma, semicolon, tab, bar, space or none
    #[arg(long, value_parser = delimiter)]
    delimiter: Option<Delimiter>,
    /// The decimal mark, where a number such as 1,500 leaves doubt
    #[arg(long, value_enum, ignore_case = true, value_name = "MARK")]
    decimal: Option<Mark>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    Point,
    Comma,
}

fn unit(text: &str) -> Result<TimeUnit, String> {
    TimeUnit::parse(text).ok_or_else(|| format!("use one of {}", TimeUnit::SYMBOLS.join(", ")))
}

fn delimiter(text: &str) -> Result<Delimiter, String> {
    Delimiter::parse(text).ok_or_else(|| format!("use one of {}", Delimiter::NAMES.join(", ")))
}

impl Reading {
    pub fn options(&self) -> Options {
        let mark = |mark| match mark {
            Mark::Point => DecimalMark::Point,
            Mark::Comma => DecimalMark::Comma,
        };
        Options {
            unit: self.unit,
            arrival_unit: self.arrival_unit,
            service_unit: self.service_unit,
            date_order: self
                .day_first
                .then_some(DateOrder::DayFirst)
                .or(self.month_first.then_some(DateOrder::MonthFirst)),
            time_zone: self.time_zone.clone(),
            delimiter: self.delimiter,
            decimal_mark: self.decimal.map(mark),
            date: self.date.clone(),
            filters: self.filters.clone(),
            sheet: self.sheet.clone(),
            ..Options::default()
        }
    }
}
