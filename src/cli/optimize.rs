//! `queuescope optimize`.

use std::time::Instant;

use super::arguments::{Model, Output};
use super::notices::ignored;
use super::progress;
use crate::engine::study::optimize::optimize;
use crate::report::optimize::OptimizeReport;
use crate::session::{Key, split_range};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  queuescope optimize smith-2003\n  \
    queuescope optimize M/M/1 --arrival-rate 10 --minimize '20*servers + 50*lq' --over station.servers=1..30")]
pub struct Optimize {
    /// A formula over measure ids and servers, capacity, waiting_room, arrival_rate, service_rate
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true, conflicts_with = "minimize")]
    maximize: Option<String>,
    /// The same, to be made least; by default the session's [optimize]
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    minimize: Option<String>,
    /// A parameter and its range (up to three, or more of whole numbers); 'stations.*.servers=1..20' takes each station
    #[arg(long, value_name = "KEY=A..B")]
    over: Vec<String>,
    /// Let a closed form take a waiting room that is not whole
    #[arg(long)]
    relax: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Optimize {
    pub fn run(self) -> anyhow::Result<()> {
        let mut session = self.model.quiet_session()?;
        if self.output.methods.len() > 1 {
            return Err(Key::OptimizeMethod.error("one method gives the objective; name only one").into());
        }
        let ranges = Some(self.over.join(";")).filter(|ranges| !ranges.is_empty());
        session.set_given([
            (Key::Maximize, self.maximize.as_deref()),
            (Key::Minimize, self.minimize.as_deref()),
            (Key::OptimizeOver, ranges.as_deref()),
            (Key::OptimizeMethod, self.output.methods.first().map(String::as_str)),
            (Key::Relax, self.relax.then_some("true")),
        ])?;
        for range in &self.over {
            let [key, _, to] = split_range(Key::OptimizeOver, range)?;
            session.stand_in_for(key, to);
        }
        let scenario = session.scenario()?;
        let (plan, began) = (session.optimize_plan(&scenario)?, Instant::now());
        let family = |values: &[f64]| plan.varied.question_at(values);
        let optimum = progress::watched(scenario.control(), |control| optimize(&family, &plan.problem, control))
            .map_err(|skip| Key::OptimizeOver.error(format!("no point in these ranges has a value: {skip}")))?;
        let seconds = self.output.timings.then(|| began.elapsed().as_secs_f64());
        let varied: &[Key] = if self.over.is_empty() { &[] } else { &plan.varied.keys };
        let mut notices = self.model.overrides().notices_at_fixed_demand(varied, &session);
        notices.extend(ignored(self.output.names_a_measure(), "--measure", "the formula names the measures"));
        notices.extend(ignored(self.relax && plan.problem.relaxed.is_none(), "--relax", "no room is varied"));
        self.output.print(&OptimizeReport { scenario: &scenario, plan: &plan, optimum: &optimum, seconds }, notices)
    }
}
