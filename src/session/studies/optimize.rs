//! The `[optimize]` table.

use super::range::{axis, clash, range};
use super::{defined, method};
use crate::engine::approx::blocking::BlockingFormula;
use crate::engine::model::InputError;
use crate::engine::study::family::Axis;
use crate::engine::study::optimize::{Objective, Problem};
use crate::session::{Key, Place, Scenario, Session, Varied};

#[derive(Clone, Debug, PartialEq)]
pub struct OptimizePlan {
    pub varied: Varied,
    pub problem: Problem,
}

impl Session {
    pub(crate) fn optimize_plan(&self, scenario: &Scenario) -> Result<OptimizePlan, InputError> {
        let (reader, queue) = (self.study_reader()?, &scenario.question.queue);
        let goal = self.first_of(&[Key::Maximize]).unwrap_or(Key::Minimize);
        let usual = if queue.capacity() == Some(queue.servers()) { "servers + 100*p_block" } else { "servers + lq" };
        let objective = Objective::parse(&reader.text(goal).unwrap_or(usual.into()), goal == Key::Maximize)
            .map_err(|message| goal.error(message))?;
        objective.measures().into_iter().try_for_each(|measure| defined(goal, measure, &scenario.question))?;
        let mut ranges = reader
            .texts(Key::OptimizeOver)
            .iter()
            .map(|text| range(&reader, Key::OptimizeOver, text))
            .collect::<Result<Vec<_>, _>>()?;
        if ranges.is_empty() {
            let servers = Key::Servers.at(self.first_within(Place::WHOLE));
            ranges.push((servers, axis(self, Key::OptimizeOver, servers, self.usual_range(servers, scenario))?));
        }
        let (keys, mut axes): (Vec<Key>, Vec<Axis>) = ranges.into_iter().unzip();
        if keys.len() > 3 || clash(&keys) {
            return Err(Key::OptimizeOver.error("give one to three ranges, each of a different parameter"));
        }
        let room = keys.iter().position(|key| matches!(key.whole(), Key::WaitingRoom | Key::Capacity));
        let relaxed = if reader.switch(Key::Relax)? { room } else { None };
        relaxed.into_iter().for_each(|room| axes[room].whole = false);
        let method = reader.text(Key::OptimizeMethod).map(|id| method(Key::OptimizeMethod, &id)).transpose()?;
        if relaxed.is_some() && method.is_none_or(|method| BlockingFormula::of(method.id).is_none()) {
            return Err(Key::Relax.error(
                "needs a closed form for blocking; set the method to smith, smith-modified, markov or gelenbe",
            ));
        }
        Ok(OptimizePlan {
            varied: self.varied(keys, scenario).holding_demand(scenario),
            problem: Problem { objective, axes, method, relaxed },
        })
    }
}
