//! `queuescope sweep`.

use super::arguments::{Model, Output};
use super::progress;
use crate::engine::model::{Feature, Measure};
use crate::engine::study::metric::Metric;
use crate::engine::study::sweep::sweep;
use crate::report::sweep::SweepReport;
use crate::session::{Key, split_range};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  queuescope sweep E4/E2/5 --over arrivals.load=0.5..0.95 --points 10 --measure wq")]
pub struct Sweep {
    /// The parameter and its range; by default the session's [sweep], else the load
    #[arg(long, value_name = "KEY=A..B")]
    over: Option<String>,
    /// How many values to solve at [default: 41]
    #[arg(long, value_name = "N")]
    points: Option<String>,
    /// Space the values evenly in their logarithm
    #[arg(long)]
    log: bool,
    /// Simulate even where there is an exact answer
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Sweep {
    pub fn run(self) -> anyhow::Result<()> {
        let mut session = self.model.quiet_session()?;
        if let Some(range) = &self.over {
            let parts = split_range(Key::SweepOver, range)?;
            [Key::SweepOver, Key::SweepFrom, Key::SweepTo]
                .into_iter()
                .zip(parts)
                .try_for_each(|(key, text)| session.set_typed(key, text))?;
            session.stand_in_for(parts[0], parts[2]);
        }
        session.set_given([
            (Key::SweepPoints, self.points.as_deref()),
            (Key::SweepSpacing, self.log.then_some("log")),
            (Key::Simulate, self.simulate.then_some("true")),
        ])?;
        let mut scenario = session.scenario()?;
        let (plan, usual) = (session.sweep_plan(&scenario)?, session.measure(&scenario)?);
        scenario.question = self.output.narrow(scenario.question)?;
        let queue = &scenario.question.queue;
        let mut shown = self.output.metrics(queue)?;
        if shown.is_empty() {
            shown.push(usual.into());
            let is_closed = queue.network().is_some() && queue.has(Feature::Population);
            shown.extend((is_closed && usual != Measure::Throughput).then_some(Metric::from(Measure::Throughput)));
        }
        let family = |values: &[f64]| self.output.narrow(plan.varied.question_at(values)?);
        let points = progress::watched(scenario.control(), |control| sweep(&family, &plan.values, control, |_| {}))?;
        if let (Some(Err(error)), true) =
            (points.first().map(|point| &point.answers), points.iter().all(|point| point.answers.is_err()))
        {
            return Err(error.clone().into());
        }
        // Without a range, the value given sets the usual one.
        let notices = self.model.overrides().notices(if self.over.is_some() { &plan.varied.keys } else { &[] });
        self.output.print(
            &SweepReport { scenario: &scenario, plan: &plan, points: &points, shown, timings: self.output.timings },
            notices,
        )
    }
}
