//! The flags that say how to read a forecast.

use super::reading::Reading;
use crate::engine::model::InputError;
use crate::input::log::{Counting, Source, TableOptions};
use crate::session::forecast::{Forecast, interval_seconds};

/// All the flags of a forecast, for a command that has none of them itself.
#[derive(clap::Args)]
pub struct ForecastArgs {
    #[command(flatten)]
    table: TableArgs,
    /// The mean service time of each interval; repeat it to add talk, hold and wrap-up
    #[arg(long, value_name = "COL", help_heading = HEADING)]
    service: Vec<String>,
    #[command(flatten)]
    reading: Reading,
}

const HEADING: &str = "A table of intervals (columns by name or by number from 1, guessed where not given)";

#[derive(clap::Args)]
#[command(next_help_heading = HEADING)]
pub struct TableArgs {
    /// The customers of each interval; repeat it to add columns
    #[arg(long, value_name = "COL")]
    counts: Vec<String>,
    /// Whether those numbers are each interval's own, a running total, or rates
    #[arg(long, value_enum, ignore_case = true, value_name = "KIND")]
    counts_are: Option<Numbers>,
    /// The time at which each interval starts
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// The length of an interval, such as 30min, where the times do not show it
    #[arg(long, value_parser = interval_seconds, value_name = "TIME")]
    interval: Option<f64>,
    /// Take only this queue of several; repeat it to add queues
    #[arg(long = "queue", value_name = "NAME")]
    queues: Vec<String>,
    /// Take the servers of each interval from the table
    #[arg(long, value_name = "COL", num_args = 0..=1)]
    agents: Option<Option<String>>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Numbers {
    Counts,
    Totals,
    Rates,
}

impl TableArgs {
    pub fn options(&self, service: Vec<String>) -> TableOptions {
        let counting = |numbers| match numbers {
            Numbers::Counts => Counting::Counts,
            Numbers::Totals => Counting::Totals,
            Numbers::Rates => Counting::Rates,
        };
        TableOptions {
            counts: self.counts.clone(),
            counting: self.counts_are.map(counting),
            service,
            time: self.time.clone(),
            agents: self.agents.clone().flatten(),
            takes_agents: self.agents.is_some(),
            interval: self.interval,
            queues: self.queues.clone(),
        }
    }
}

impl ForecastArgs {
    pub fn read(&self, source: &Source) -> Result<Forecast, InputError> {
        Forecast::read(source, &self.table.options(self.service.clone()), &self.reading.options())
    }
}
