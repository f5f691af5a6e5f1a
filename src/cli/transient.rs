//! `queuescope transient`.

use super::arguments::{Model, Output};
use super::{print, progress};
use crate::engine::study::evolve::{evolve, steady_mean};
use crate::report::transient::TransientReport;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  queuescope transient M/E2/3 --load 0.8 --set transient.start=40 --set transient.until=100"
)]
pub struct Transient {
    /// Simulate even where there is an exact answer
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Transient {
    pub fn run(self) -> anyhow::Result<()> {
        let mut scenario = self.model.session()?.scenario()?;
        scenario.question = self.output.narrow(scenario.question)?;
        scenario.question.simulate |= self.simulate;
        let evolution = progress::watched(scenario.control(), |control| {
            evolve(&scenario.question, &scenario.horizon, control, |_| {})
        });
        let steady_mean = steady_mean(&scenario.question, &scenario.control());
        print(
            &TransientReport { scenario: &scenario, evolution: &evolution, steady_mean, timings: self.output.timings },
            self.output.format,
        )
    }
}
