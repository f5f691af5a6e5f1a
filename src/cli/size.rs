//! `queuescope size`.

use super::arguments::{Model, Output};
use super::notices::ignored;
use super::progress;
use crate::engine::study::size::{Lever, size};
use crate::report::Format;
use crate::report::size::SizeReport;
use crate::session::Key;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  queuescope size call-centre --for station.servers --target 'service_level>=90%' --shrinkage 30%\n  \
    queuescope size M/E2/10 --load 0.8 --for station.waiting_room --target 'p_block<=1e-6'"
)]
pub struct Size {
    /// station.servers (the default), station.waiting_room, station.capacity, arrivals.rate, arrivals.population or
    /// service.mean; that of a class or a station; or 'stations.*.servers'
    #[arg(long = "for", value_name = "KEY")]
    lever: Option<String>,
    /// What must hold, such as 'wq_p99<=200ms' (repeatable); by default the session's [size]
    #[arg(long = "target", value_name = "TARGET")]
    targets: Vec<String>,
    /// The share of paid time in which staff are not serving, such as 30%
    #[arg(long, value_name = "SHARE")]
    shrinkage: Option<String>,
    /// Simulate even where there is an exact answer
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    output: Output,
}

impl Size {
    pub fn run(self) -> anyhow::Result<()> {
        let mut session = self.model.quiet_session()?;
        let targets = Some(self.targets.join(";")).filter(|targets| !targets.is_empty());
        session.set_given([
            (Key::SizeFor, self.lever.as_deref()),
            (Key::Targets, targets.as_deref()),
            (Key::Shrinkage, self.shrinkage.as_deref()),
            (Key::Simulate, self.simulate.then_some("true")),
        ])?;
        if session.has(Key::Load)
            && session
                .get(Key::Servers)
                .is_some_and(|servers| servers.quantity().is_err() && !servers.means_unlimited())
        {
            return Err(Key::Load
                .error("is for a given number of servers; give that number, or --arrival-rate")
                .into());
        }
        let lever = session.get(Key::SizeFor).map_or(Key::Servers.name().into(), ToString::to_string);
        let some_value = session.present_value(Key::Servers).filter(|_| lever.ends_with("capacity")).unwrap_or(1.0);
        // JSON and CSV describe the model as it was given, with the one server that it has by default.
        let has_no_servers = lever == Key::Servers.name() && !session.has(Key::Servers) && !session.has_parts();
        let is_left_open = session.scenario().is_err() || (has_no_servers && self.output.format == Format::Table);
        session.stand_in_for(&lever, &some_value.to_string());
        let mut scenario = session.scenario()?;
        let (plan, question) = (session.size_plan(&scenario)?, self.output.narrow(scenario.question.clone())?);
        let family = |values: &[f64]| plan.varied.question_at(values);
        let sizing =
            progress::watched(scenario.control(), |control| size(&question, &family, &plan.goal, control, |_| {}))?;
        // The heading must not show a value that only stood in for the answer.
        if let Some((_, answer)) = sizing.answer().filter(|_| is_left_open) {
            scenario.question = family(&sizing.values(answer.value))?;
        }
        let mut notices = self.model.overrides().notices_at_fixed_demand(&plan.varied.keys, &session);
        notices.extend(ignored(self.output.names_a_measure(), "--measure", "the targets name the measures"));
        notices.extend(ignored(
            self.shrinkage.is_some() && plan.goal.lever != Lever::Servers,
            "--shrinkage",
            "it applies to the servers of one station",
        ));
        self.output.print(
            &SizeReport {
                scenario: &scenario,
                key: plan.varied.keys[0],
                sizing: &sizing,
                timings: self.output.timings,
            },
            notices,
        )
    }
}
