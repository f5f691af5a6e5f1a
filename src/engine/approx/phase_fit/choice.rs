//! Which phase-type queues stand in for a given one: the closest that can be solved while the user waits.

use super::moments::{Fit, Target, fewest_phases, two_moments};
use crate::engine::control::Skip;
use crate::engine::exact::{self, phase::space::configurations};
use crate::engine::model::{Arrivals, Law, Measure, Question, Queue};

/// Phases beyond the fewest are added while the solution takes less than this.
const REFINING_SECONDS: f64 = 0.06;
/// Where even the fewest take longer than this, the answer is extrapolated from laws with fewer.
const PATIENT_SECONDS: f64 = 0.25;
/// More phases than the fewest by this many add little.
const SPARE_PHASES: usize = 3;
const MOST_ARRIVAL_PHASES: usize = 32;
const MOST_SERVICE_PHASES: usize = 20;
/// Below this sum of the two scvs, waits are too rare to extrapolate.
const LEAST_VARIABILITY: f64 = 0.04;

pub enum Choice {
    /// One queue whose laws have the same moments.
    Fitted { queue: Queue, fits: String },
    /// Two or three queues whose laws vary more, the nearest first.
    Extrapolated(Vec<Queue>),
}

/// A law and its fits.
struct Candidates {
    /// As the user gave it.
    law: Law,
    /// `None` where the law is phase-type already.
    target: Option<Target>,
}

impl Candidates {
    fn new(law: &Law) -> Self {
        let known = law.or_gamma();
        Self { law: law.clone(), target: known.phase_count().is_none().then(|| Target::new(&known)).flatten() }
    }

    fn fewest(&self) -> usize {
        self.law.or_gamma().phase_count().unwrap_or_else(|| fewest_phases(self.law.scv()))
    }

    fn with_spare(&self, spare: usize) -> Option<Fit> {
        match &self.target {
            Some(target) => target.fit(self.fewest() + spare),
            None => Some(Fit { law: self.law.or_gamma(), moments: 3 }),
        }
    }

    /// The fit in words, or nothing for a law that stays as it is.
    fn describe(&self, role: &str, fit: &Fit) -> Option<String> {
        let moments = match (self.law.is_known(), fit.moments) {
            _ if self.law == fit.law => return None,
            (_, 2) => "two moments",
            (true, _) => "three moments",
            (false, _) => "a gamma law's three moments",
        };
        let phases = fit.law.phase_count()?;
        Some(format!("{role} by {phases} phase{} with {moments}", if phases == 1 { "" } else { "s" }))
    }
}

/// The time to solve a queue for its means. The measures asked for must not change the fit.
fn seconds(queue: &Queue) -> f64 {
    let question = Question::new(queue.clone()).only_measures(&[Measure::Wq]);
    exact::METHOD.plan(&question).map_or(f64::INFINITY, |cost| cost.seconds)
}

fn with_laws(queue: &Queue, arrivals: Option<&Law>, service: &Law) -> Option<Queue> {
    let queue = queue.with_service(service.clone());
    arrivals.map_or(Some(queue.clone()), |law| queue.with_arrivals(Arrivals::Renewal(law.clone())).ok())
}

pub fn choose(queue: &Queue) -> Result<Choice, Skip> {
    let (arrivals, service) = (queue.between_arrivals().map(Candidates::new), Candidates::new(queue.service()));
    let plainest = fitted(queue, arrivals.as_ref(), &service);
    let nodes = match &plainest {
        Some(Choice::Fitted { queue, .. }) if seconds(queue) <= PATIENT_SECONDS => None,
        _ => nodes(queue, arrivals.as_ref(), &service),
    };
    nodes.map(Choice::Extrapolated).or(plainest).ok_or_else(|| {
        Skip::NotApplicable("needs more variable times: so nearly constant ones take too many phases".into())
    })
}

/// The closest fit that is quick, or else that with the fewest phases.
fn fitted(queue: &Queue, arrivals: Option<&Candidates>, service: &Candidates) -> Option<Choice> {
    let too_many = |law: &Candidates, most: usize| law.target.is_some() && law.fewest() > most;
    if too_many(service, MOST_SERVICE_PHASES) || arrivals.is_some_and(|law| too_many(law, MOST_ARRIVAL_PHASES)) {
        return None;
    }
    let build = |clock: &Option<Fit>, serving: &Fit| with_laws(queue, clock.as_ref().map(|fit| &fit.law), &serving.law);
    let within =
        |limit: f64, clock: &Option<Fit>, serving: &Fit| build(clock, serving).is_some_and(|q| seconds(&q) <= limit);
    let (mut clock, mut serving) = (arrivals.and_then(|law| law.with_spare(0)), service.with_spare(0)?);
    let (mut clock_grows, mut serving_grows) =
        (arrivals.is_some_and(|law| law.target.is_some()), service.target.is_some());
    for spare in 1..=SPARE_PHASES {
        // The first spare phase gains the most.
        let limit = if spare == 1 { PATIENT_SECONDS } else { REFINING_SECONDS };
        let richer = arrivals.filter(|_| clock_grows).and_then(|law| law.with_spare(spare));
        clock_grows = richer.is_some() && within(limit, &richer, &serving);
        clock = if clock_grows { richer } else { clock };
        // Spares the search for a law that would surely take too long.
        serving_grows &= configurations(service.fewest() + spare, queue.servers()) < 1e4;
        let richer =
            serving_grows.then(|| service.with_spare(spare)).flatten().filter(|fit| within(limit, &clock, fit));
        serving_grows = richer.is_some();
        serving = richer.unwrap_or(serving);
    }
    let described = arrivals.zip(clock.as_ref()).and_then(|(law, fit)| law.describe("arrivals", fit));
    let fits: Vec<String> = described.into_iter().chain(service.describe("service", &serving)).collect();
    Some(Choice::Fitted { queue: build(&clock, &serving)?, fits: fits.join(", ") })
}

/// Queues on a line towards the given one, along which whichever laws take too many phases vary more.
fn nodes(queue: &Queue, arrivals: Option<&Candidates>, service: &Candidates) -> Option<Vec<Queue>> {
    if queue.service().scv() + queue.between_arrivals().map_or(1.0, Law::scv) < LEAST_VARIABILITY {
        return None;
    }
    let steady_clock = queue.between_arrivals().filter(|law| fewest_phases(law.scv()) > MOST_ARRIVAL_PHASES);
    let clock = arrivals.filter(|_| steady_clock.is_none()).and_then(|law| law.with_spare(0)).map(|fit| fit.law);
    // The clock of a node that is `distance` times as far away as the nearest, which has this many phases.
    let clock_at = |distance: f64, phases: usize| match steady_clock {
        Some(law) => two_moments(law.mean(), law.scv() + distance * (1.0 / phases as f64 - law.scv())),
        None => clock.clone(),
    };
    let quick = |nodes: &Vec<Queue>| seconds(&nodes[0]) <= PATIENT_SECONDS;
    let same_service = |spare: usize, phases: usize| {
        steady_clock.filter(|_| service.target.is_none() || service.fewest() <= MOST_SERVICE_PHASES)?;
        let serving = service.with_spare(spare)?.law;
        let node = |distance| with_laws(queue, clock_at(distance, phases).as_ref(), &serving);
        [1.0, 2.0, 4.0].into_iter().map(node).collect::<Option<Vec<_>>>()
    };
    let erlang_service = |most: usize| {
        let (mean, scv) = (queue.service().mean(), queue.service().scv());
        let excess = |phases: usize| 1.0 / phases as f64 - scv;
        let node = |phases: usize| {
            let clock = clock_at(excess(phases) / excess(most), MOST_ARRIVAL_PHASES.min(4 * most));
            with_laws(queue, clock.as_ref(), &Law::erlang(mean, phases).ok()?)
        };
        let gap = most.div_ceil(4);
        (1..=most).rev().step_by(gap).take(3).map(node).collect::<Option<Vec<_>>>()
    };
    let orders = || (2..fewest_phases(queue.service().scv()).min(MOST_SERVICE_PHASES)).rev();
    let same = [(1, MOST_ARRIVAL_PHASES), (0, MOST_ARRIVAL_PHASES), (0, MOST_ARRIVAL_PHASES / 2)];
    let options = same.into_iter().filter_map(|(spare, phases)| same_service(spare, phases));
    let mut cheapest = None;
    for nodes in options.chain(orders().filter_map(erlang_service)) {
        if quick(&nodes) {
            return Some(nodes);
        }
        cheapest = Some(nodes);
    }
    cheapest
}
