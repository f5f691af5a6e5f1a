//! What a form needs of a session: the values it leaves unsaid, and other ways to say the same thing.

use super::{Key, LawName, Raw, Reader, Scenario, Session, Side};
use crate::engine::model::{InputError, Law};

impl Session {
    /// A parameter's value in the scenario's unit, whether or not the session spells it that way.
    pub(crate) fn present_value(&self, key: Key, scenario: &Scenario) -> Option<f64> {
        let queue = &scenario.question.queue;
        let (arrivals, service, servers) = (queue.between_arrivals(), queue.service(), queue.servers() as f64);
        let given = |key: Key| Reader::new(self).ok()?.number(key).ok().flatten();
        let rate = || {
            let from_load = given(Key::Load).map(|load| load * servers / service.mean());
            from_load
                .or(given(Key::ArrivalMean).map(f64::recip))
                .or(given(Key::ArrivalRate))
                .or(arrivals.map(|law| 1.0 / law.mean()))
        };
        match key {
            Key::ArrivalRate => rate(),
            Key::ArrivalMean => rate().map(f64::recip),
            Key::Load => rate().map(|rate| rate * service.mean() / servers),
            Key::ArrivalScv => arrivals.map(Law::scv),
            Key::ArrivalCv => arrivals.map(|law| law.scv().sqrt()),
            Key::ServiceMean => Some(service.mean()),
            Key::ServiceRate => Some(1.0 / service.mean()),
            Key::ServiceScv => Some(service.scv()),
            Key::ServiceCv => Some(service.scv().sqrt()),
            Key::Servers => Some(servers),
            Key::Capacity => queue.capacity().map(|room| room as f64),
            Key::WaitingRoom => queue.capacity().map(|room| room as f64 - servers),
            _ => given(key),
        }
    }

    /// Replaces a key by the next of its alternatives, with the value that keeps the queue as it is.
    pub(crate) fn respell(&mut self, key: Key, scenario: &Scenario) -> Result<(), InputError> {
        use Key::*;
        let renewal = scenario.question.queue.between_arrivals().is_some();
        let other = match key {
            ArrivalRate => ArrivalMean,
            ArrivalMean if renewal => Load,
            ArrivalMean | Load => ArrivalRate,
            _ => {
                let pairs = [
                    [ServiceMean, ServiceRate],
                    [ArrivalScv, ArrivalCv],
                    [ServiceScv, ServiceCv],
                    [Capacity, WaitingRoom],
                    [Minimize, Maximize],
                ];
                let pair = pairs.into_iter().find(|pair| pair.contains(&key));
                pair.ok_or_else(|| key.error("has no other way to say it"))?
                    [usize::from(pair.is_some_and(|pair| pair[0] == key))]
            }
        };
        let raw = match other {
            Minimize | Maximize => self.get(key).cloned().or(self.automatic(key, scenario).map(Raw::Text)),
            _ => self.present_value(other, scenario).map(|value| self.written_faithfully(other, value, scenario)),
        };
        self.put(other, raw.ok_or_else(|| key.error("has no value to say another way; give it one"))?);
        Ok(())
    }

    /// To nine digits, unless the last few are only the rounding of an earlier such value.
    fn written_faithfully(&self, key: Key, value: f64, scenario: &Scenario) -> Raw {
        let [short, close, long] = [6, 8, 9].map(|digits| self.written_to(digits, key, value, scenario.unit));
        if short == close { short } else { long }
    }

    /// Sets a key as typed into a form, where naming a law also fills in what that law needs.
    pub(crate) fn retype(&mut self, key: Key, text: &str) -> Result<(), InputError> {
        let side = Side::BOTH.into_iter().find(|side| side.law == key);
        let law = LawName::ALL.into_iter().find(|law| law.name().eq_ignore_ascii_case(text.trim()));
        let Some((side, law)) = side.zip(law) else { return self.set_typed(key, text) };
        side.change_law(self, law);
        Ok(())
    }

    /// This session, with its comments and studies, about the queue of `other`.
    pub(crate) fn with_queue_of(&self, other: &Self) -> Self {
        let replaced = |key: &Key| key.describes_the_queue() || key.table() == "transient";
        let (kept, taken) = (
            self.values.iter().filter(|(key, _)| !replaced(key)),
            other.values.iter().filter(|(key, _)| replaced(key)),
        );
        Self { values: kept.chain(taken).map(|(key, raw)| (*key, raw.clone())).collect(), ..self.clone() }
    }

    /// Sets a choice, leaving the key out where that says the same.
    pub(crate) fn choose(&mut self, key: Key, option: &str) {
        if option == key.field().absent { self.remove(&[key]) } else { self.put(key, option) }
    }

    /// What stands in for an absent key whose default depends on the queue, as it would be typed.
    pub(crate) fn automatic(&self, key: Key, scenario: &Scenario) -> Option<String> {
        let written = |key: Key, value: f64| self.written_to(4, key, value, scenario.unit).to_string();
        let range = |key: Key, from: f64, to: f64| format!("{key}={}..{}", written(key, from), written(key, to));
        Some(match key {
            Key::Unit => scenario.unit?.symbol().into(),
            Key::Until => written(key, scenario.horizon.until()),
            Key::ArrivalLaw => Side::ARRIVALS.name(&Reader::new(self).ok()?).ok()?.name().into(),
            Key::ServiceLaw => Side::SERVICE.name(&Reader::new(self).ok()?).ok()?.name().into(),
            Key::LadderUpTo => self.ladder_plan(scenario).ok()?.largest.to_string(),
            Key::SweepOver => self.swept_key(scenario).ok()?.name().into(),
            Key::SweepFrom | Key::SweepTo => {
                let swept = self.swept_key(scenario).ok()?;
                written(swept, self.usual_range(swept, scenario)[usize::from(key == Key::SweepTo)])
            }
            Key::Targets => {
                let targets = self.size_plan(scenario).ok()?.goal.targets;
                targets.iter().map(ToString::to_string).collect::<Vec<_>>().join("; ")
            }
            Key::Minimize => self.optimize_plan(scenario).ok()?.problem.objective.formula.text().into(),
            Key::OptimizeOver => {
                let plan = self.optimize_plan(scenario).ok()?;
                range(plan.varied.keys[0], plan.problem.axes[0].from, plan.problem.axes[0].to)
            }
            Key::MapAcross | Key::MapUp => {
                let plan = self.map_plan(scenario).ok()?;
                let (axis, values) = if key == Key::MapAcross { (0, &plan.across) } else { (1, &plan.up) };
                range(plan.varied.keys[axis], *values.first()?, *values.last()?)
            }
            _ => return None,
        })
    }
}
