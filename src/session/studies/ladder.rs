//! From a session's `[ladder]` table to the engine's ladder.

use crate::engine::model::InputError;
use crate::engine::study::ladder::{End, LadderPlan, MOST_LEVELS, READY_WEIGHTS};
use crate::session::choice::Best;
use crate::session::{Key, Raw, Reader, Scenario, Session, Step};

impl Session {
    pub(crate) fn ladder_plan(&self, scenario: &Scenario) -> Result<LadderPlan, InputError> {
        let (reader, mut plan) = (Reader::new(self)?, LadderPlan::new(&scenario.question)?);
        plan.end = reader.chosen::<Option<End>>(Key::LadderSide)?.unwrap_or(plan.end);
        let largest = reader.count(Key::LadderUpTo)?.unwrap_or(plan.largest);
        plan.largest = InputError::count(Key::LadderUpTo.name(), largest, 1, MOST_LEVELS)?;
        plan.maximize = reader.chosen::<Best>(Key::LadderBest)? == Best::Greatest;
        Ok(plan)
    }

    /// Steps through the ready-made weights. The user's own are left alone.
    pub(crate) fn cycle_weights(&mut self, step: Step) -> Result<(), InputError> {
        let place = |raw: &Raw| READY_WEIGHTS.iter().position(|ready| ready.formula == raw.to_string());
        let own = || Key::Weights.error("are your own; press Enter to edit them, or Delete for the ready-made ones");
        let present = self.get(Key::Weights).map(|raw| place(raw).ok_or_else(own)).transpose()?;
        self.set_typed(Key::Weights, step.among(&READY_WEIGHTS, present).map_or("", |ready| ready.formula))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_start_at_the_mean_number_and_go_round() {
        let mut session = Session::from_toml("arrivals.rate = 0.5\nservice.mean = 1\nstation.capacity = 4").unwrap();
        for place in [0, 0, 1, 2, 0] {
            let plan = session.ladder_plan(&session.scenario().unwrap()).unwrap();
            assert_eq!((plan.ready_weights(), plan.end), (Some(place), End::Empty));
            session.cycle_weights(Step { up: true, coarse: false }).unwrap();
        }
    }
}
