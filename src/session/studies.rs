//! From a session's study tables to the engine's studies, with a default for everything left out.

use super::{Key, Raw, Reader, Scenario, Session, Side, Type, Varied};
use crate::engine::approx::blocking::BlockingFormula;
use crate::engine::catalog;
use crate::engine::method::Method;
use crate::engine::model::{Dimension, InputError, Measure, Question, limits};
use crate::engine::study::family::Axis;
use crate::engine::study::optimize::{Objective, Problem};
use crate::engine::study::size::{Goal, Lever, Target};
use crate::input::number::excerpt;

const MAP_COLUMNS: usize = 14;
const MAP_ROWS: usize = 9;

#[derive(Clone, Debug, PartialEq)]
pub struct SweepPlan {
    pub varied: Varied,
    pub axis: Axis,
    pub values: Vec<f64>,
    pub logarithmic: bool,
    /// The approximations to draw; empty for the closest.
    pub drawn: Vec<&'static str>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SizePlan {
    pub varied: Varied,
    pub goal: Goal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct OptimizePlan {
    pub varied: Varied,
    pub problem: Problem,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MapPlan {
    pub varied: Varied,
    pub across: Vec<f64>,
    pub up: Vec<f64>,
}

impl Session {
    /// A reader that has seen the queue, and so refuses a unit that does not go with it.
    fn study_reader(&self) -> Result<Reader<'_>, InputError> {
        let reader = Reader::new(self)?;
        self.read_scenario(&reader).map(|_| reader)
    }

    /// The measure on show: the one chosen, or else the one that the queue is usually judged by.
    pub(crate) fn measure(&self, scenario: &Scenario) -> Result<Measure, InputError> {
        let queue = &scenario.question.queue;
        let usual = if queue.capacity() == Some(queue.servers()) { Measure::PBlock } else { Measure::Wq };
        self.get(Key::Measure).map_or(Ok(usual), |raw| {
            raw.to_string().parse().map_err(|error: InputError| Key::Measure.error(error.message))
        })
    }

    pub(super) fn swept_key(&self, scenario: &Scenario) -> Result<Key, InputError> {
        let usual = match scenario.question.queue.between_arrivals() {
            Some(_) => Key::Load,
            None => self.first_of(Side::ARRIVALS.scale).unwrap_or(Key::ServiceMean),
        };
        self.get(Key::SweepOver).map_or(Ok(usual), |raw| parameter(Key::SweepOver, &raw.to_string()))
    }

    /// The parameters that it makes sense to vary in this session.
    pub(super) fn parameters(&self, scenario: &Scenario) -> Vec<Key> {
        let renewal = scenario.question.queue.between_arrivals().is_some();
        let usual = |key: Key| {
            matches!(key, Key::ServiceMean | Key::ServiceScv | Key::Servers)
                || (renewal && matches!(key, Key::Load | Key::ArrivalScv))
        };
        Key::ALL.iter().copied().filter(|&key| key.is_parameter() && (self.has(key) || usual(key))).collect()
    }

    /// A range round a parameter's present value, wide enough to show a trend.
    pub(super) fn usual_range(&self, key: Key, scenario: &Scenario) -> [f64; 2] {
        let queue = &scenario.question.queue;
        let (servers, load) = (queue.servers() as f64, queue.load());
        let can_overload = queue.top_state().is_none() && queue.patience().is_none();
        let present = Reader::new(self)
            .and_then(|reader| reader.amount(key, key.field().kind, self.get(key).unwrap_or(&Raw::Integer(0))));
        let present = present.ok().filter(|&value| value > 0.0).unwrap_or(match key {
            Key::ArrivalRate => queue.arrival_rate(0),
            Key::ServiceRate => 1.0 / queue.service().mean(),
            Key::ServiceMean | Key::Patience | Key::Within => queue.service().mean(),
            _ => servers,
        });
        let range = match key {
            Key::Load => [0.3, if can_overload { 0.95 } else { 1.5 }],
            Key::ArrivalRate | Key::ServiceMean if can_overload => [0.3 * present / load, 0.95 * present / load],
            Key::ArrivalScv | Key::ServiceScv => [0.25, 4.0],
            Key::ArrivalCv | Key::ServiceCv => [0.5, 2.0],
            Key::ArrivalPhases | Key::ServicePhases => [1.0, 6.0],
            Key::Servers => {
                let least = if can_overload && !self.has(Key::Load) {
                    (load * servers).floor() + 1.0
                } else {
                    (servers / 2.0).ceil()
                };
                [least, least.max(servers) + (3.0 * least.max(servers).sqrt()).ceil()]
            }
            Key::Capacity => [servers, 2.0 * present + 4.0],
            Key::WaitingRoom => [0.0, 2.0 * present + 4.0],
            _ if matches!(key.field().kind, Type::Count(_)) => [(present / 2.0).ceil(), 2.0 * present],
            _ => [present / 4.0, 2.0 * present],
        };
        range.map(|end| if end.fract() == 0.0 { end } else { format!("{end:.2e}").parse().unwrap_or(end) })
    }

    pub(crate) fn sweep_plan(&self, scenario: &Scenario) -> Result<SweepPlan, InputError> {
        let (reader, key) = (self.study_reader()?, self.swept_key(scenario)?);
        let mut ends = self.usual_range(key, scenario);
        for (end, setting) in ends.iter_mut().zip([Key::SweepFrom, Key::SweepTo]) {
            *end = self.get(setting).map_or(Ok(*end), |raw| reader.amount(setting, key.field().kind, raw))?;
        }
        let axis = Axis { logarithmic: reader.choice(Key::SweepSpacing)? == "log", ..axis(Key::SweepFrom, key, ends)? };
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
        let logarithmic = reader.choice(Key::SweepScale)? == "log";
        Ok(SweepPlan {
            varied: self.varied(vec![key], scenario),
            axis,
            values: axis.values(points),
            logarithmic,
            drawn,
        })
    }

    pub(crate) fn size_plan(&self, scenario: &Scenario) -> Result<SizePlan, InputError> {
        let (reader, question) = (self.study_reader()?, &scenario.question);
        let key: Key = reader.choice(Key::SizeFor)?.parse()?;
        let lever = match key {
            Key::WaitingRoom => Lever::WaitingRoom,
            Key::Capacity => Lever::Capacity,
            Key::ArrivalRate => Lever::ArrivalRate,
            Key::ServiceMean => Lever::ServiceMean,
            _ => Lever::Servers,
        };
        let mut targets = reader
            .texts(Key::Targets)
            .iter()
            .map(|text| target(&reader, question, text))
            .collect::<Result<Vec<_>, _>>()?;
        if targets.is_empty() {
            let no_waiting = question.queue.capacity() == Some(question.queue.servers());
            targets.push(match question.within {
                _ if no_waiting || matches!(lever, Lever::WaitingRoom | Lever::Capacity) => {
                    Target { measure: Measure::PBlock, at_most: true, value: 0.01 }
                }
                Some(_) => Target { measure: Measure::ServiceLevel, at_most: false, value: 0.8 },
                None => Target { measure: Measure::Wq, at_most: true, value: 0.1 * question.queue.service().mean() },
            });
        }
        let shrinkage = reader.number(Key::Shrinkage)?.unwrap_or(0.0);
        if !(0.0..1.0).contains(&shrinkage) {
            return Err(Key::Shrinkage.error("must be at least 0 and below 1; write it like 30% or 0.3"));
        }
        Ok(SizePlan {
            varied: self.varied(vec![key], scenario).holding_demand(scenario),
            goal: Goal { lever, targets, shrinkage },
        })
    }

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
            ranges
                .push((Key::Servers, axis(Key::OptimizeOver, Key::Servers, self.usual_range(Key::Servers, scenario))?));
        }
        let (keys, mut axes): (Vec<Key>, Vec<Axis>) = ranges.into_iter().unzip();
        if keys.len() > 3 || clash(&keys) {
            return Err(Key::OptimizeOver.error("give one to three ranges, each of a different parameter"));
        }
        let room = keys.iter().position(|key| matches!(key, Key::WaitingRoom | Key::Capacity));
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

    pub(crate) fn map_plan(&self, scenario: &Scenario) -> Result<MapPlan, InputError> {
        let reader = self.study_reader()?;
        let side = |setting: Key, usual: Key| match reader.text(setting) {
            Some(text) => range(&reader, setting, &text),
            None => Ok((usual, axis(setting, usual, self.usual_range(usual, scenario))?)),
        };
        let along = if scenario.question.queue.between_arrivals().is_some() { Key::Load } else { Key::ServiceMean };
        let (across, up) = (side(Key::MapAcross, along)?, side(Key::MapUp, Key::ServiceScv)?);
        if clash(&[across.0, up.0]) {
            return Err(Key::MapUp.error("must be a different parameter from accuracy.across"));
        }
        // Variability matters by ratios, so it is spaced by them.
        let values = |(key, axis): (Key, Axis), points| {
            Axis { logarithmic: key.leaf().ends_with("cv") && axis.from > 0.0, ..axis }.values(points)
        };
        let varied = self.varied(vec![across.0, up.0], scenario).with_phase_type_laws();
        Ok(MapPlan { varied, across: values(across, MAP_COLUMNS), up: values(up, MAP_ROWS) })
    }

    /// The method whose error the map shows; `None` for the best in each cell.
    pub(crate) fn mapped_method(&self) -> Result<Option<&'static Method>, InputError> {
        let id = self
            .get(Key::MapMethod)
            .map(Raw::to_string)
            .filter(|id| !id.eq_ignore_ascii_case(Key::MapMethod.field().absent));
        id.map(|id| method(Key::MapMethod, &id)).transpose()
    }
}

fn clash(keys: &[Key]) -> bool {
    keys.iter().enumerate().any(|(place, key)| keys[..place].iter().any(|other| other == key || other.excludes(*key)))
}

fn method(setting: Key, id: &str) -> Result<&'static Method, InputError> {
    catalog::find(id).map_err(|error| setting.error(error.message))
}

fn parameter(setting: Key, name: &str) -> Result<Key, InputError> {
    let key: Key = name.parse().map_err(|error| setting.error(format!("{error}")))?;
    if key.is_parameter() {
        Ok(key)
    } else {
        Err(setting.error(format!("{key} is not a number of the queue; try arrivals.load or station.servers")))
    }
}

fn axis(setting: Key, key: Key, [from, to]: [f64; 2]) -> Result<Axis, InputError> {
    let whole = matches!(key.field().kind, Type::Count(_));
    InputError::not_negative(setting.name(), from).and(InputError::not_negative(setting.name(), to))?;
    if from > to || (whole && (from.fract() != 0.0 || to.fract() != 0.0)) {
        let numbers = if whole { "whole numbers" } else { "numbers" };
        return Err(setting.error(format!("{from}..{to} is not a range of {key}; give two {numbers}, the lower first")));
    }
    Ok(Axis { from, to, whole, logarithmic: false })
}

/// The three parts of `KEY=A..B`.
pub fn split_range(setting: Key, text: &str) -> Result<[&str; 3], InputError> {
    let parts = text.split_once('=').and_then(|(key, ends)| ends.split_once("..").map(|(from, to)| [key, from, to]));
    parts.ok_or_else(|| {
        setting.error(format!("\"{}\" is not a range; write it like arrivals.load=0.5..0.95", excerpt(text)))
    })
}

fn range(reader: &Reader, setting: Key, text: &str) -> Result<(Key, Axis), InputError> {
    let [name, from, to] = split_range(setting, text)?;
    let key = parameter(setting, name)?;
    let end = |text: &str| reader.amount(setting, key.field().kind, &text.into());
    Ok((key, axis(setting, key, [end(from)?, end(to)?])?))
}

fn defined(setting: Key, measure: Measure, question: &Question) -> Result<(), InputError> {
    let needs = if measure == Measure::Z { Key::Weights } else { Key::Within };
    if question.wants(measure) { Ok(()) } else { Err(setting.error(format!("{measure} needs {needs}; set it"))) }
}

fn target(reader: &Reader, question: &Question, text: &str) -> Result<Target, InputError> {
    let wrong = |message: String| Key::Targets.error(format!("\"{}\" {message}", excerpt(text)));
    let plain = text.replace('≤', "<=").replace('≥', ">=");
    let (id, value) = plain
        .split_once(['<', '>'])
        .ok_or_else(|| wrong("is not a target; write it like p_block<=1e-6 or service_level>=80%".into()))?;
    let measure: Measure = id.parse().map_err(|error: InputError| Key::Targets.error(error.message))?;
    defined(Key::Targets, measure, question)?;
    let kind = match measure.dimension() {
        Dimension::Time => Type::Time,
        Dimension::Rate => Type::Rate,
        _ => Type::Ratio,
    };
    let (at_most, value) =
        (plain[id.len()..].starts_with('<'), reader.amount(Key::Targets, kind, &value.trim_start_matches('=').into())?);
    match measure.dimension() {
        Dimension::Share if value > 1.0 => Err(wrong(format!("is over 1; for a percentage write {value}%"))),
        Dimension::Share if value == 1.0 && !at_most => {
            Err(wrong("asks for certainty, which no queue gives; try 99.9%".into()))
        }
        Dimension::Free => Ok(Target { measure, at_most, value }),
        _ if value < 0.0 || (value == 0.0 && at_most && measure.tail_share().is_none()) => {
            Err(wrong("can only be approached; give a value above zero".into()))
        }
        _ => Ok(Target { measure, at_most, value }),
    }
}
