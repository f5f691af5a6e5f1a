//! `queuescope ladder`.

use std::time::Instant;

use super::arguments::{Model, Output};
use super::notices::ignored;
use super::progress;
use crate::engine::control::Skip;
use crate::engine::model::{InputError, Weights};
use crate::engine::study::ladder::{READY_WEIGHTS, climb};
use crate::report::ladder::{CurveReport, LadderReport};
use crate::session::Key;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  queuescope ladder E5/M/1/5 --load 2 --weights 'n^0.4'\n  \
    queuescope ladder D/M/1/10 --load 0.9 --weights cost --up-to 100 --by-capacity --format csv")]
pub struct Ladder {
    /// The weights of z: a formula in n and N, a list, or mean-number (the default), loss or cost
    #[arg(long, allow_hyphen_values = true)]
    weights: Option<String>,
    /// Where the ladder in the table starts: full (the paper's), empty (its mirror), or auto to go by the load
    #[arg(long)]
    side: Option<String>,
    /// The largest capacity at which to find z
    #[arg(long, value_name = "COUNT")]
    up_to: Option<String>,
    /// Whether the best capacity has the least z (the default) or the greatest
    #[arg(long, value_name = "least|greatest")]
    best: Option<String>,
    /// Print z at every capacity in place of the levels; JSON always has both
    #[arg(long)]
    by_capacity: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Ladder {
    pub fn run(self) -> anyhow::Result<()> {
        let mut session = self.model.quiet_session()?;
        let weights = self.weights.as_deref().map(|typed| {
            let named = READY_WEIGHTS.iter().find(|ready| ready.name == typed.to_lowercase().replace(['-', '_'], " "));
            named.map_or(typed, |ready| ready.formula)
        });
        session.set_given([
            (Key::Weights, weights),
            (Key::LadderSide, self.side.as_deref()),
            (Key::LadderUpTo, self.up_to.as_deref()),
            (Key::LadderBest, self.best.as_deref()),
        ])?;
        let scenario = session.scenario()?;
        // The ladder has one method and one measure, but a misspelt name is still an error.
        self.output.narrow(scenario.question.clone())?;
        let plan = session.ladder_plan(&scenario)?;
        if self.by_capacity && matches!(plan.weights, Weights::List(_)) {
            return Err(InputError::new("--by-capacity", "a list of weights fits one capacity; give a formula").into());
        }
        let began = Instant::now();
        let ladder =
            progress::watched(scenario.control(), |control| climb(&plan, control)).map_err(|skip| match skip {
                Skip::NotApplicable(reason) => InputError::new("", reason).into(),
                skip => anyhow::anyhow!("the ladder {skip}"),
            })?;
        let seconds = self.output.timings.then(|| began.elapsed().as_secs_f64());
        let report = LadderReport { scenario: &scenario, plan: &plan, ladder: &ladder, seconds };
        let mut notices = self.model.overrides().notices(&[]);
        notices.extend(ignored(self.output.names_a_measure(), "--measure", "the ladder bounds z"));
        notices.extend(ignored(!self.output.methods.is_empty(), "--method", "the ladder is a method of its own"));
        if self.by_capacity {
            self.output.print(&CurveReport(report), notices)
        } else {
            self.output.print(&report, notices)
        }
    }
}
