//! From a session's `[ladder]` table to the engine's ladder.

use super::{Key, Reader, Scenario, Session};
use crate::engine::model::InputError;
use crate::engine::study::ladder::{End, LadderPlan, MOST_LEVELS, READY_WEIGHTS};

impl Session {
    pub(crate) fn ladder_plan(&self, scenario: &Scenario) -> Result<LadderPlan, InputError> {
        let (reader, mut plan) = (Reader::new(self)?, LadderPlan::new(&scenario.question)?);
        let side = reader.choice(Key::LadderSide)?;
        plan.end = [End::Full, End::Empty].into_iter().find(|end| end.id() == side).unwrap_or(plan.end);
        let largest = reader.count(Key::LadderUpTo)?.unwrap_or(plan.largest);
        plan.largest = InputError::count(Key::LadderUpTo.name(), largest, 1, MOST_LEVELS)?;
        plan.maximize = reader.choice(Key::LadderBest)? == "greatest";
        Ok(plan)
    }

    /// Moves on to the next ready-made weights. Absent weights count as the first, and the user's own as the last.
    pub(crate) fn cycle_weights(&mut self) {
        let present = self
            .get(Key::Weights)
            .map_or(Some(0), |raw| READY_WEIGHTS.iter().position(|ready| ready.formula == raw.to_string()));
        self.put(Key::Weights, READY_WEIGHTS[present.map_or(0, |place| (place + 1) % READY_WEIGHTS.len())].formula);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_start_at_the_mean_number_and_go_round() {
        let mut session = Session::from_toml("arrivals.rate = 0.5\nservice.mean = 1\nstation.capacity = 4").unwrap();
        for place in [0, 1, 2, 0] {
            let plan = session.ladder_plan(&session.scenario().unwrap()).unwrap();
            assert_eq!((plan.ready_weights(), plan.end), (Some(place), End::Empty));
            session.cycle_weights();
        }
    }
}
