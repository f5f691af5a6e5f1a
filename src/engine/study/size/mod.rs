//! The least servers or room, or the greatest arrival rate or service time, that meets some targets.

mod search;
mod target;
#[cfg(test)]
mod tests;

pub use search::Figures;
pub use target::{Lever, Target};

use super::answers::Outcome;
use super::family::Family;
use super::solve::allowance;
use super::trust::favoured;
use crate::engine::catalog::{EXACT, METHODS, PHASE_FIT, SIMULATION};
use crate::engine::control::{Control, Skip};
use crate::engine::exact;
use crate::engine::method::{Method, refuse_unhandled};
use crate::engine::model::{
    Arrivals, Feature, Features, InputError, Kind, Law, Measure, Period, Question, Queue, limits,
};
use search::Search;

/// About how many queues a search solves, each with its share of the budget.
const SOLUTIONS: f64 = 10.0;
/// A simulation must expect this many of the events that a target limits.
const FEWEST_EVENTS: f64 = 30.0;
/// And it must give each server this many customers.
const FEWEST_SERVICES: f64 = 200.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    pub lever: Lever,
    /// At least one.
    pub targets: Vec<Target>,
    /// The share of paid time in which staff are not serving, below 1.
    pub shrinkage: f64,
}

/// One method's answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sized {
    pub kind: Kind,
    pub value: f64,
    /// A buffer formula's real-valued room, or the fractional number of servers.
    pub continuous: Option<f64>,
}

/// What the reference method says of one value of the lever.
#[derive(Clone, Debug, PartialEq)]
pub struct Delivery {
    pub value: f64,
    pub figures: Figures,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sizing {
    pub goal: Goal,
    pub outcomes: Vec<Outcome<Sized>>,
    /// What each method's answer, and each neighbour of the reference's, would deliver.
    pub deliveries: Vec<Delivery>,
    /// For a schedule, each period's answer as if its rate held for ever. The rest is then about the busiest period.
    pub periods: Vec<(Period, Result<Sized, Skip>)>,
    /// Why no value meets the targets.
    pub impossible: Option<String>,
    pub warnings: Vec<String>,
    /// The approximations that lead where there is no reference.
    favoured: Vec<&'static str>,
}

impl Goal {
    /// The people to employ: the fractional head count raised by the shrinkage, and only then rounded up.
    pub fn staff(&self, sized: &Sized) -> Option<usize> {
        let needed = sized.continuous.unwrap_or(sized.value) / (1.0 - self.shrinkage);
        (self.lever == Lever::Servers && self.shrinkage > 0.0).then(|| (needed - 1e-9).ceil().max(0.0) as usize)
    }

    pub fn is_met_by(&self, figures: &Figures) -> bool {
        figures.as_ref().is_some_and(|figures| {
            self.targets.iter().zip(figures).all(|(target, figure)| target.miss(figure.value) <= 0.0)
        })
    }

    /// The values on either side of an answer: one fewer and one more, or 5% less and more.
    fn neighbours(&self, value: f64) -> [f64; 3] {
        if self.lever.is_resource() { [value - 1.0, value, value + 1.0] } else { [0.95 * value, value, 1.05 * value] }
    }

    /// The share of blocking asked for, where that is all a room is sized for.
    fn blocking_only(&self) -> Option<f64> {
        match self.targets[..] {
            [Target { measure: Measure::PBlock, at_most: true, value }] if self.lever.is_room() => Some(value),
            _ => None,
        }
    }
}

impl Sizing {
    pub fn answered(&self) -> impl Iterator<Item = (&'static Method, Sized)> {
        self.outcomes.iter().filter_map(|outcome| Some((outcome.method, *outcome.result.as_ref().ok()?)))
    }

    /// The exact answer, else the simulated one.
    pub fn reference(&self) -> Option<(&'static Method, Sized)> {
        self.answered().filter(|(_, sized)| sized.kind <= Kind::Simulation).min_by_key(|(_, sized)| sized.kind)
    }

    /// The answers with the reference first, then by closeness to it; with no reference, the most trusted first.
    pub fn ranked(&self) -> Vec<(&'static Method, Sized)> {
        let truth = self.reference().map(|(_, sized)| sized.value);
        let key = |(method, sized): &(&Method, Sized)| {
            let distance = truth.map_or(0.0, |truth| (sized.value - truth).abs());
            let trust = self.favoured.iter().position(|id| *id == method.id).unwrap_or(usize::MAX);
            (sized.kind > Kind::Simulation, distance, sized.kind, trust)
        };
        let mut answers: Vec<_> = self.answered().collect();
        answers.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        answers
    }

    pub fn delivery(&self, value: f64) -> Option<&Delivery> {
        self.deliveries.iter().find(|delivery| delivery.value == value)
    }

    pub fn neighbours(&self) -> Vec<&Delivery> {
        let values = self.reference().into_iter().flat_map(|(_, sized)| self.goal.neighbours(sized.value));
        values.filter_map(|value| self.delivery(value)).collect()
    }
}

/// Sizes `question`, which `family` gives at other values of the lever. `listener` sees the answers so far.
pub fn size(
    question: &Question,
    family: Family,
    goal: &Goal,
    control: &Control,
    mut listener: impl FnMut(&Sizing),
) -> Result<Sizing, Skip> {
    let periods = match question.queue.arrivals() {
        Arrivals::Schedule(periods) if goal.lever != Lever::ArrivalRate => periods.as_slice(),
        _ => &[],
    };
    let peak = periods.iter().map(|period| period.rate).reduce(f64::max);
    let sizer = Sizer { question, family, goal, control, rate: peak };
    let mut sizing = sizer.every_method(&mut listener)?;
    if peak.is_some() {
        sizing.warnings.push("Each period is sized as if its rate held for ever (piecewise-stationary), so a backlog carried from one to the next is not counted".into());
        let method = sizing.ranked().first().map_or(&exact::METHOD, |(method, _)| method);
        for (place, &period) in periods.iter().enumerate() {
            control.progress(place as f64 / periods.len() as f64)?;
            let sizer = Sizer { rate: Some(period.rate), ..sizer };
            let nobody_comes = Sized { kind: Kind::Exact, value: 0.0, continuous: None };
            let found = if period.rate == 0.0 && goal.lever.is_resource() {
                Ok(nobody_comes)
            } else {
                sizer.answer(&sizer.search(method, &|value| sizer.question_at(value)), sizer.markov_start())
            };
            sizing.periods.push((period, found));
        }
    }
    control.check().map(|()| sizing)
}

#[derive(Clone, Copy)]
struct Sizer<'a> {
    question: &'a Question,
    family: Family<'a>,
    goal: &'a Goal,
    control: &'a Control,
    /// The fixed arrival rate that stands in for a schedule.
    rate: Option<f64>,
}

impl Sizer<'_> {
    fn stationary(&self, queue: &Queue) -> Queue {
        self.rate.and_then(|rate| queue.at_poisson_rate(rate)).unwrap_or_else(|| queue.clone())
    }

    fn question_at(&self, value: f64) -> Result<Question, InputError> {
        let question = (self.family)(&[value])?;
        let measures: Vec<Measure> = self.goal.targets.iter().map(|target| target.measure).collect();
        Ok(question.about(self.stationary(&question.queue)).only_measures(&measures))
    }

    fn range(&self) -> (f64, f64) {
        let (servers, capacity) = (self.question.queue.servers() as f64, self.question.queue.capacity());
        match self.goal.lever {
            // A capacity that stays put as servers are added limits them.
            Lever::Servers => (
                1.0,
                capacity.filter(|&room| self.question_at(room as f64 + 1.0).is_err()).unwrap_or(limits::SERVERS) as f64,
            ),
            Lever::Capacity => (servers, limits::CAPACITY as f64),
            _ => (0.0, limits::CAPACITY as f64 - servers),
        }
    }

    fn search<'a>(
        &'a self,
        method: &'static Method,
        question_at: &'a dyn Fn(f64) -> Result<Question, InputError>,
    ) -> Search<'a> {
        let allowed = allowance(method, self.question, &self.control.quiet());
        let share = if self.question.methods.contains(&method.id) { 1.0 } else { 1.0 / SOLUTIONS };
        let control = allowed.within_seconds(share * allowed.budget.seconds);
        Search {
            goal: self.goal,
            question_at,
            method,
            control,
            range: self.range(),
            seen: Default::default(),
            warnings: Default::default(),
        }
    }

    /// The answer were both laws exponential, which costs next to nothing and needs no stable queue to begin from.
    fn markov_start(&self) -> f64 {
        let queue = self.stationary(&self.question.queue);
        let (least, most) = self.range();
        let guess = match self.goal.lever {
            Lever::Servers => ((queue.load() * queue.servers() as f64).floor() + 1.0).clamp(least, most),
            Lever::WaitingRoom | Lever::Capacity => least + 1.0,
            Lever::ArrivalRate => 0.7 * queue.servers() as f64 / queue.service().mean() * self.rate_per_member(&queue),
            Lever::ServiceMean => 0.7 * queue.service().mean() / queue.load(),
        };
        let markov = |value: f64| {
            let question = self.question_at(value)?;
            let queue = question.queue.with_service(Law::exponential(question.queue.service().mean())?);
            let poisson = queue.between_arrivals().and_then(|law| queue.at_poisson_rate(1.0 / law.mean()));
            Ok(question.about(poisson.unwrap_or(queue)))
        };
        self.search(&exact::METHOD, &markov).run(guess).map_or(guess, |(value, _)| value)
    }

    /// The lever's value for each unit of the rate into an empty station.
    fn rate_per_member(&self, queue: &Queue) -> f64 {
        let unit_rate = self.question_at(1.0).ok().filter(|_| queue.between_arrivals().is_none());
        unit_rate.map_or(1.0, |question| 1.0 / question.queue.arrival_rate(0))
    }

    fn answer(&self, search: &Search, start: f64) -> Result<Sized, Skip> {
        let method = search.method;
        if method.id == SIMULATION {
            self.can_simulate(search.question(start)?.queue.servers())?;
        }
        let by_formula =
            |blocking| method.buffer_for(&self.stationary(&self.question.queue), blocking, &search.control);
        if let Some(buffer) = self.goal.blocking_only().and_then(by_formula).transpose()? {
            let in_service = search.range.0;
            let continuous = buffer.continuous.map(|places| places + in_service);
            return Ok(Sized { kind: Kind::Approximation, value: buffer.places as f64 + in_service, continuous });
        }
        let (value, figures) = search.run(start)?;
        Ok(Sized { kind: search.kind(&figures), value, continuous: search.fractional_servers(value, &figures) })
    }

    fn can_simulate(&self, servers: usize) -> Result<(), Skip> {
        let customers = self.question.simulation.length() as f64;
        let too_rare = |target: &&Target| target.rare_share().is_some_and(|share| share * customers < FEWEST_EVENTS);
        let fault = match self.goal.targets.iter().find(too_rare) {
            Some(target) => format!("would see too few cases to judge {target}"),
            None if customers < FEWEST_SERVICES * servers as f64 => "would end before so many servers settle".into(),
            None => return Ok(()),
        };
        Err(Skip::NotApplicable(format!("{fault}; raise simulation.customers")))
    }

    /// Overload turns away a fixed share whatever the room.
    fn blocking_floor(&self) -> Option<String> {
        let queue = self.stationary(&self.question.queue);
        let floor = 1.0 - 1.0 / queue.load();
        let binds = self.goal.lever.is_room() && refuse_unhandled(Features::of(&[Feature::FiniteRoom]), &queue).is_ok();
        let target = self
            .goal
            .targets
            .iter()
            .find(|target| binds && target.measure == Measure::PBlock && target.at_most && target.value <= floor)?;
        Some(format!(
            "{target} is out of reach: at load {:.4}, blocking cannot fall below 1 - 1/load = {floor:.4} however much room there is",
            queue.load()
        ))
    }

    fn every_method(&self, listener: &mut impl FnMut(&Sizing)) -> Result<Sizing, Skip> {
        let (outcomes, deliveries, periods, warnings) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut sizing = Sizing {
            goal: self.goal.clone(),
            outcomes,
            deliveries,
            periods,
            impossible: self.blocking_floor(),
            warnings,
            favoured: Vec::new(),
        };
        if sizing.impossible.is_some() {
            return Ok(sizing);
        }
        let question = self.question;
        let able = |method: &Method| {
            let gives_all = self.goal.targets.iter().all(|target| method.measures.contains(&target.measure));
            gives_all || (method.buffer.is_some() && self.goal.blocking_only().is_some())
        };
        let asked =
            |method: &&Method| question.methods.contains(&method.id) || (question.methods.is_empty() && able(method));
        let mut methods: Vec<&'static Method> = METHODS.iter().copied().filter(asked).collect();
        methods.sort_by_key(|method| (method.id == SIMULATION, method.id != EXACT));
        let (mut start, mut reference) = (self.markov_start(), None);
        sizing.favoured =
            self.question_at(start).map_or(Vec::new(), |near_the_answer| favoured(&near_the_answer.queue));
        let question_at = |value| self.question_at(value);
        for (place, &method) in methods.iter().enumerate() {
            self.control.progress(place as f64 / methods.len() as f64)?;
            let settled = sizing.reference().is_some();
            let stands_in = method.id == PHASE_FIT || (method.id == SIMULATION && !question.simulate);
            if stands_in && settled && question.methods.is_empty() {
                continue;
            }
            let search = self.search(method, &question_at);
            let outcome = Outcome::timed(method, || self.answer(&search, start));
            if let (Err(Skip::Failed(reason)), true) = (&outcome.result, !settled && method.kind <= Kind::Simulation) {
                sizing.impossible = Some(reason.clone());
            }
            outcome.record_in(&mut sizing.outcomes);
            listener(&sizing);
            if sizing.impossible.is_some() {
                break;
            }
            if let Some((leader, sized)) = sizing.ranked().first() {
                start = if sized.kind <= Kind::Simulation || sizing.favoured.contains(&leader.id) {
                    sized.value
                } else {
                    start
                };
            }
            if !settled && sizing.reference().is_some() {
                reference = Some(search);
            }
        }
        if let Some(search) = reference {
            self.deliver(&search, &mut sizing);
        }
        self.control.check().map(|()| sizing)
    }

    /// Asks the reference what its neighbours and the other methods' answers would deliver.
    fn deliver(&self, search: &Search, sizing: &mut Sizing) {
        let Some((_, reference)) = sizing.reference() else { return };
        let others: Vec<f64> = sizing.ranked().iter().map(|(_, sized)| sized.value).collect();
        let (neighbours, mut spare) = (self.goal.neighbours(reference.value), self.control.budget.seconds / 20.0);
        for value in neighbours.into_iter().chain(others) {
            if sizing.delivery(value).is_some() {
                continue;
            }
            // A loose bound's answer can be far dearer to solve than the true one, and matters less.
            let seconds = if neighbours.contains(&value) { 0.0 } else { search.seconds(value) };
            if seconds <= spare {
                spare -= seconds;
                sizing.deliveries.extend(search.figures(value).map(|figures| Delivery { value, figures }));
            }
        }
        let warned = search.warnings.take().into_iter().filter(|(value, _)| *value == reference.value);
        sizing.warnings.extend(warned.map(|(_, warning)| warning));
        let within_noise = |delivery: &&Delivery| {
            let mut pairs = self.goal.targets.iter().zip(delivery.figures.iter().flatten());
            pairs.any(|(target, figure)| {
                figure.half_width.is_some_and(|noise| (figure.value - target.value).abs() <= noise)
            })
        };
        if sizing.neighbours().iter().any(within_noise) {
            sizing.warnings.push("The answer rests on simulation, and a target lies within its 95% interval, so noise could change it; raise simulation.customers".into());
        }
    }
}
