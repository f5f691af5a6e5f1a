//! The `[accuracy]` table.

use super::method;
use super::range::{axis, clash, range};
use crate::engine::method::Method;
use crate::engine::model::InputError;
use crate::engine::study::family::Axis;
use crate::session::law_field::LawField;
use crate::session::{Key, Place, Raw, Scenario, Session, Varied};

const MAP_COLUMNS: usize = 14;
const MAP_ROWS: usize = 9;

#[derive(Clone, Debug, PartialEq)]
pub struct MapPlan {
    pub varied: Varied,
    pub across: Vec<f64>,
    pub up: Vec<f64>,
}

impl Session {
    pub(crate) fn map_plan(&self, scenario: &Scenario) -> Result<MapPlan, InputError> {
        let reader = self.study_reader()?;
        let side = |setting: Key, usual: Key| match reader.text(setting) {
            Some(text) => range(&reader, setting, &text),
            None => Ok((usual, axis(self, setting, usual, self.usual_range(usual, scenario))?)),
        };
        let first = |key: Key| self.in_effect(key.at(Place { class: None, ..self.first_within(Place::WHOLE) }));
        let along = if self.has_steady_arrivals(Place::WHOLE) { self.traffic_key() } else { first(Key::ServiceMean) };
        let (across, up) = (side(Key::MapAcross, along)?, side(Key::MapUp, first(Key::ServiceScv))?);
        if clash(&[across.0, up.0]) {
            return Err(Key::MapUp.error("must be a different parameter from accuracy.across"));
        }
        // Variability matters by ratios, so it is spaced by them.
        let values = |(key, axis): (Key, Axis), points| {
            let is_spread = matches!(key.law_field(), Some(LawField::Scv | LawField::Cv));
            Axis { logarithmic: is_spread && axis.from > 0.0, ..axis }.values(points)
        };
        let varied = self.varied(vec![across.0, up.0], scenario).with_phase_type_laws();
        Ok(MapPlan { varied, across: values(across, MAP_COLUMNS), up: values(up, MAP_ROWS) })
    }

    /// The method whose error the map shows; `None` for the best in each cell.
    pub(crate) fn mapped_method(&self) -> Result<Option<&'static Method>, InputError> {
        let id = self
            .get(Key::MapMethod)
            .map(Raw::to_string)
            .filter(|id| !id.eq_ignore_ascii_case(&Key::MapMethod.field().absent.to_string()));
        id.map(|id| method(Key::MapMethod, &id)).transpose()
    }
}
