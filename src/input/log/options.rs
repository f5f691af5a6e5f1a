//! What the user can say about a file.

use jiff::tz::TimeZone;

use super::cell::DecimalMark;
use super::date::DateOrder;
use super::filter::Filter;
use super::format::Given;
use super::rows::Delimiter;
use crate::input::unit::TimeUnit;

/// What the user can say about a log where the text alone leaves doubt. The default says nothing, and gives seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// The unit of the results, and of bare numbers in a column whose name gives no unit.
    pub unit: TimeUnit,
    /// The unit of bare numbers among the arrival times or gaps, whatever their name or size suggests.
    pub arrival_unit: Option<TimeUnit>,
    /// The same for durations, and for start and end times.
    pub service_unit: Option<TimeUnit>,
    pub date_order: Option<DateOrder>,
    /// The zone of times that give no offset, so that a change of the clocks makes no false gap.
    pub time_zone: Option<TimeZone>,
    pub delimiter: Option<Delimiter>,
    pub decimal_mark: Option<DecimalMark>,
    /// The column with the dates of the times of day.
    pub date: Option<String>,
    pub filters: Vec<Filter>,
    /// Of a workbook.
    pub sheet: Option<String>,
    /// The columns with each customer's wait, outcome and class.
    pub wait: Option<String>,
    pub outcome: Option<String>,
    pub class: Option<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            unit: TimeUnit::Second,
            arrival_unit: None,
            service_unit: None,
            date_order: None,
            time_zone: None,
            delimiter: None,
            decimal_mark: None,
            date: None,
            filters: Vec::new(),
            sheet: None,
            wait: None,
            outcome: None,
            class: None,
        }
    }
}

impl Options {
    /// For a column whose bare numbers are in `own_unit`, if that is given.
    pub(super) fn given(&self, own_unit: Option<TimeUnit>) -> Given {
        Given { own_unit, unit: self.unit, mark: self.decimal_mark }
    }
}
