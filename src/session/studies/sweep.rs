//! The `[sweep]` table.

use super::method;
use super::range::{axis, parameter};
use crate::engine::model::{InputError, Measure, limits};
use crate::engine::study::family::Axis;
use crate::session::choice::Spacing;
use crate::session::{Key, Place, Scenario, Session, Side, Varied};

#[derive(Clone, Debug, PartialEq)]
pub struct SweepPlan {
    pub varied: Varied,
    pub axis: Axis,
    pub values: Vec<f64>,
    pub logarithmic: bool,
    /// The approximations to draw; empty for the closest.
    pub drawn: Vec<&'static str>,
}

impl SweepPlan {
    /// The measures to chart where `chosen` is on show. A population trades throughput against time, so it gets both.
    pub fn charted(&self, chosen: Measure) -> Vec<Measure> {
        let other = if chosen == Measure::Throughput { Measure::W } else { Measure::Throughput };
        if self.varied.keys[0].whole() == Key::Population { vec![chosen, other] } else { vec![chosen] }
    }
}

impl Session {
    /// The parameter that says how much traffic there is: that of the first class, where each has its own.
    pub(super) fn traffic_key(&self) -> Key {
        let place = self.in_effect(Key::ArrivalRate).place;
        let population = Key::Population.at(place);
        if self.has_steady_arrivals(place) && self.present_value(Key::Load.at(place)).is_some() {
            Key::Load.at(place)
        } else if self.holds(population) && self.is_network() {
            self.in_effect(population)
        } else {
            let service = self.in_effect(Key::ServiceMean.at(Place { class: None, ..self.first_within(place) }));
            self.first_of(&Side::ARRIVALS.at(place).scale()).unwrap_or(service)
        }
    }

    pub(crate) fn swept_key(&self) -> Result<Key, InputError> {
        self.get(Key::SweepOver)
            .map_or_else(|| Ok(self.traffic_key()), |raw| parameter(self, Key::SweepOver, &raw.to_string()))
    }

    pub(crate) fn sweep_plan(&self, scenario: &Scenario) -> Result<SweepPlan, InputError> {
        let (reader, key) = (self.study_reader()?, self.swept_key()?);
        let mut ends = self.usual_range(key, scenario);
        for (end, setting) in ends.iter_mut().zip([Key::SweepFrom, Key::SweepTo]) {
            *end = self.get(setting).map_or(Ok(*end), |raw| reader.amount(setting, key.field().kind, raw))?;
        }
        let axis = Axis {
            logarithmic: reader.chosen::<Spacing>(Key::SweepSpacing)? == Spacing::Log,
            ..axis(self, Key::SweepFrom, key, ends)?
        };
        if axis.logarithmic && axis.from <= 0.0 {
            return Err(Key::SweepFrom.error("must be above zero on a log axis"));
        }
        let points = InputError::count(
            Key::SweepPoints.name(),
            reader.count(Key::SweepPoints)?.unwrap_or(41),
            1,
            limits::SWEEP_POINTS,
        )?;
        let drawn = reader
            .texts(Key::SweepMethods)
            .iter()
            .map(|id| method(Key::SweepMethods, id).map(|method| method.id))
            .collect::<Result<_, _>>()?;
        let logarithmic = reader.chosen::<Spacing>(Key::SweepScale)? == Spacing::Log;
        Ok(SweepPlan {
            varied: self.varied(vec![key], scenario),
            axis,
            values: axis.values(points),
            logarithmic,
            drawn,
        })
    }
}
