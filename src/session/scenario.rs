//! From a session's values to the question they ask.

use super::{Key, Raw, Reader, Session, Side, Type};
use crate::engine::control::{Control, Cost};
use crate::engine::model::{
    Arrivals, Epoch, Formula, HoldingTime, Horizon, InputError, Inversion, Law, Period, Question, Queue, ShinOptions,
    SimulationOptions, StateRates, Threshold, Weights, limits,
};
use crate::engine::study::evolve::default_until;
use crate::input::number;
use crate::input::unit::TimeUnit;

const DEFAULT_POINTS: usize = 200;

/// A session with every value checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub title: Option<String>,
    /// The unit of every time in it; `None` where the user gave none.
    pub unit: Option<TimeUnit>,
    pub question: Question,
    pub horizon: Horizon,
    pub budget: Cost,
}

impl Scenario {
    pub fn control(&self) -> Control {
        Control::default().with_budget(self.budget)
    }
}

impl Session {
    pub(crate) fn scenario(&self) -> Result<Scenario, InputError> {
        self.read_scenario(&Reader::new(self)?)
    }

    /// The same, through a reader that can then read more values in the same unit.
    pub(super) fn read_scenario(&self, reader: &Reader) -> Result<Scenario, InputError> {
        for &key in self.values.keys() {
            if let Some(other) = self.values.keys().find(|&&other| key.excludes(other)) {
                return Err(other.error(format!("cannot stand beside {key}; keep one of them")));
            }
        }
        let queue = queue(reader)?;
        let horizon = horizon(reader, &queue)?;
        let (question, budget) = (question(reader, queue)?, budget(reader)?);
        Ok(Scenario { title: reader.text(Key::Title), unit: reader.unit(), question, horizon, budget })
    }
}

fn queue(reader: &Reader) -> Result<Queue, InputError> {
    let servers = InputError::count(Key::Servers.name(), reader.count(Key::Servers)?.unwrap_or(1), 1, limits::SERVERS)?;
    let service_mean = reader.positive(Key::ServiceMean)?.or(reader.positive(Key::ServiceRate)?.map(f64::recip));
    let service = Side::SERVICE.read(reader, service_mean)?;
    let room = reader
        .count(Key::WaitingRoom)?
        .map(|room| InputError::count(Key::WaitingRoom.name(), room, 0, limits::CAPACITY - servers));
    let capacity = reader.count(Key::Capacity)?.or(room.transpose()?.map(|room| servers + room));
    let arrivals = arrivals(reader, service.mean() / servers as f64)?;
    Queue::from_parts(arrivals, service, servers, capacity, reader.positive(Key::Patience)?)
}

/// `full_load_gap` is the time between arrivals that gives load 1.
fn arrivals(reader: &Reader, full_load_gap: f64) -> Result<Arrivals, InputError> {
    let session = reader.session;
    let gap = reader.positive(Key::ArrivalMean)?.or(reader.positive(Key::Load)?.map(|load| full_load_gap / load));
    let rate = reader.positive(Key::ArrivalRate)?;
    let (population, upstream_servers) = (reader.count(Key::Population)?, reader.count(Key::Upstream)?);
    if upstream_servers.is_some() && population.is_none() {
        return Err(Key::Upstream.error("needs the number of customers in the cycle; set arrivals.population"));
    }
    let Some(pattern) =
        population.map(|_| Key::Population).or(session.first_of(&[Key::ByState, Key::Thresholds, Key::Schedule]))
    else {
        return Side::ARRIVALS.read(reader, gap.or(rate.map(f64::recip))).map(Arrivals::Renewal);
    };
    if !Side::ARRIVALS.read(reader, Some(1.0)).as_ref().map(Law::is_exponential).map_err(Clone::clone)? {
        let key = session.first_of(&[Key::ArrivalLaw, Key::ArrivalCv]).unwrap_or(Key::ArrivalScv);
        return Err(key.error(format!("arrivals with {pattern} are Poisson; remove one of the two")));
    }
    let rate = || {
        rate.or(gap.map(f64::recip)).ok_or_else(|| Key::ArrivalRate.error(format!("is missing; {pattern} needs it")))
    };
    let rates = match (pattern, session.get(pattern), population) {
        (_, _, Some(size)) => StateRates::Population { rate: rate()?, size, upstream_servers },
        (Key::Schedule, ..) => {
            let period = |from: &Raw, rate| Ok(Period { from: reader.amount(pattern, Type::Time, from)?, rate });
            return reader.steps(pattern, period).map(Arrivals::Schedule);
        }
        (Key::Thresholds, ..) => {
            let steps =
                reader.steps(pattern, |from, rate| Ok(Threshold { from: reader.count_of(pattern, from)?, rate }))?;
            StateRates::Thresholds { rate: rate()?, steps }
        }
        (_, Some(Raw::List(_)), _) => StateRates::List(reader.list(pattern, Type::Rate)?),
        _ => {
            reader.note_unit(pattern, false)?;
            StateRates::Formula(
                Formula::parse(&reader.text(pattern).unwrap_or_default(), &["n"])
                    .map_err(|message| pattern.error(message))?,
            )
        }
    };
    Ok(Arrivals::ByState(rates))
}

fn question(reader: &Reader, queue: Queue) -> Result<Question, InputError> {
    let weights = match reader.session.get(Key::Weights) {
        Some(Raw::List(_)) => Some(Weights::List(reader.list(Key::Weights, Type::Ratio)?)),
        other => other
            .map(|raw| Weights::formula(&raw.to_string()))
            .transpose()
            .map_err(|message| Key::Weights.error(message))?,
    };
    weights.as_ref().map(|weights| weights.validate(queue.capacity())).transpose()?;
    let defaults = SimulationOptions::default();
    let customers = reader.count(Key::Customers)?;
    let customers =
        customers.map(|count| InputError::count(Key::Customers.name(), count, 1, limits::CUSTOMERS as usize));
    Ok(Question {
        within: reader
            .number(Key::Within)?
            .map(|time| InputError::not_negative(Key::Within.name(), time))
            .transpose()?,
        weights,
        weights_at: if reader.choice(Key::WeightsAt)? == "time" { Epoch::Time } else { Epoch::Arrival },
        simulate: reader.switch(Key::Simulate)?,
        simulation: SimulationOptions {
            seed: reader.count(Key::Seed)?.map_or(defaults.seed, |seed| seed as u64),
            customers: customers.transpose()?.map(|count| count as u64),
            ..defaults
        },
        shin: ShinOptions {
            holding: if reader.choice(Key::Holding)? == "residual" {
                HoldingTime::Residual
            } else {
                HoldingTime::Fresh
            },
            inversion: if reader.choice(Key::Inversion)? == "stehfest" {
                Inversion::Stehfest
            } else {
                Inversion::Contour
            },
        },
        ..Question::new(queue)
    })
}

fn horizon(reader: &Reader, queue: &Queue) -> Result<Horizon, InputError> {
    let most = queue.capacity().unwrap_or(limits::CAPACITY);
    let start = InputError::count(Key::Start.name(), reader.count(Key::Start)?.unwrap_or(0), 0, most)?;
    if !reader.session.has(Key::Times) {
        let points = InputError::count(
            Key::Points.name(),
            reader.count(Key::Points)?.unwrap_or(DEFAULT_POINTS),
            1,
            limits::TIME_POINTS,
        )?;
        let until = reader.positive(Key::Until)?.unwrap_or_else(|| default_until(queue, start));
        return Ok(Horizon::even(start, until, points));
    }
    let times = reader.list(Key::Times, Type::Time)?;
    times.iter().try_for_each(|&time| InputError::not_negative(Key::Times.name(), time).map(drop))?;
    if times.len() > limits::TIME_POINTS || !times.is_sorted_by(|a, b| a < b) {
        return Err(Key::Times.error(format!("give at most {} times, in rising order", limits::TIME_POINTS)));
    }
    Ok(Horizon { start, times })
}

fn budget(reader: &Reader) -> Result<Cost, InputError> {
    let bytes = reader.text(Key::BudgetMemory).map(|text| {
        let text = text.to_lowercase();
        let units =
            [("kb", 1e3), ("mb", 1e6), ("gb", 1e9), ("tb", 1e12), ("mib", 1048576.0), ("gib", 1073741824.0), ("", 1e9)];
        let (amount, size) =
            units.iter().find_map(|(unit, size)| Some((text.strip_suffix(unit)?, size))).unwrap_or((&text, &1e9));
        let amount =
            number::parse(amount).map_err(|_| Key::BudgetMemory.error("is not a size; write it like 4GB or 500MB"))?;
        InputError::positive(Key::BudgetMemory.name(), amount * size)
    });
    Ok(Cost {
        seconds: reader.positive(Key::BudgetSeconds)?.unwrap_or(Cost::DEFAULT_BUDGET.seconds),
        bytes: bytes.transpose()?.unwrap_or(Cost::DEFAULT_BUDGET.bytes),
    })
}
