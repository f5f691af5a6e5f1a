//! Rare events at one station, by a weighted ensemble, after Huber and Kim.
//!
//! Many copies of the queue run side by side, each with a weight. After every few services they are sorted by the number
//! present, and copies are split or dropped so that each level keeps a few, with its total weight unchanged. The far
//! levels are so visited as often as the near ones, and every weighted average keeps its mean. Where one long service can
//! bring the event about, copies also branch off with a service from the far tail, and take its chance as their weight.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::calendar::{Calendar, Draws, End, Layout, Level, Observer, Visit};
use super::goal::Goal;
use super::interval::{Estimator, Part};
use super::start::{self, Start};
use super::times::{Random, Seeds, Times};
use super::unseen::is_heavy;
use super::view::Event;
use super::{STREAMS, calendar_seconds};
use crate::engine::control::{Control, Skip};
use crate::engine::model::{Estimate, Kind, Law, Measure, Question, Scope};
use crate::engine::numerics::roots::quantile;

const LEVELS: usize = 24;
/// More copies at each level make the weights steadier, but leave less time in which to forget the start.
const COPIES_PER_LEVEL: RangeInclusive<f64> = 4.0..=64.0;
/// The times that a copy should be able to fall from the top level to the usual one.
const CROSSINGS: f64 = 25.0;
/// The work is cut into this many batches. The first fifth of those run is the warm-up.
const BATCHES: usize = 60;
/// The rest are joined into this many parts, which are long enough to count as independent.
const PARTS: usize = 3;
/// An interval wider than this share of its value rests on one or two lucky ensembles.
const WIDEST: f64 = 0.6;
/// The parts are skewed by more than so few of them show.
const SKEW_ALLOWANCE: f64 = 1.1;
/// The chance of a service that counts as long.
const LONG: f64 = 1e-4;
/// The least chance that a copy branches in a step.
const BRANCHING: f64 = 0.02;
/// Copies with a long service are kept apart by how unlikely it is, in steps of this much in the logarithm.
const RARITY_STEP: f64 = 3.5;
const RARITIES: usize = 8;
/// A bin has at most this many times its usual copies.
const SURGE: f64 = 30.0;

/// The far tail of the service time.
struct Tail {
    law: Law,
    begins: f64,
    /// The logarithm of how much less likely than [`LONG`] a service may be and still be sought out.
    depth: f64,
    /// The chance that a copy branches in a step.
    branching: f64,
}

impl Tail {
    /// `None` where no one service is likely to last while `level` customers come.
    fn of(question: &Question, level: usize, services: usize) -> Option<Self> {
        let queue = &question.queue;
        let (law, filling) = (queue.service().or_gamma(), level as f64 / queue.arrival_rate(0));
        if !is_heavy(&law) || law.survival(filling) < 1e-11 {
            return None;
        }
        let rarest = (1e-3 * law.survival(filling * queue.servers() as f64)).clamp(1e-14, 1e-3 * LONG);
        let depth = (LONG / rarest).ln();
        // A branch must never weigh more than half of the copy that it leaves.
        let branching = BRANCHING.max(2.0 * LONG * services as f64 * (depth + 1.0));
        Some(Self { begins: Self::time(&law, LONG)?, law, depth, branching })
    }

    fn time(law: &Law, chance: f64) -> Option<f64> {
        quantile(|time| law.survival(time), chance, law.mean()).ok()
    }

    /// A long service, the logarithm of its rarity among long ones, and its true chance over that of drawing it.
    fn draw(&self, random: &mut Random) -> Option<(f64, f64, f64)> {
        let rarity = ((self.depth + 1.0) * random.uniform()).min(self.depth);
        let chance = LONG * (-rarity).exp();
        let beyond = if rarity < self.depth { chance } else { chance * (1.0 - random.uniform()) };
        Some((Self::time(&self.law, beyond)?, rarity, chance * (self.depth + 1.0)))
    }
}

/// How the copies are sorted and moved.
struct Scheme {
    /// The first level ends here, and each later one is `width` wide.
    usual: usize,
    width: usize,
    /// The services that a copy starts in a step.
    services: usize,
    servers: usize,
    copies: f64,
    tail: Option<Tail>,
    room: usize,
    seconds_per_event: f64,
}

impl Scheme {
    /// `None` where so little work would not let the copies forget their start.
    fn new(event: Event, question: &Question, layout: &Layout, start: &Start, seconds: f64) -> Option<Self> {
        let queue = &question.queue;
        let (servers, room) = (queue.servers(), queue.top_state().unwrap_or(usize::MAX));
        let served_in_patience = queue.patience().unwrap_or(0.0) * servers as f64 / queue.service().mean();
        let level = room.min(match event {
            Event::Blocking => room,
            Event::Waiting => servers + 2 + (servers as f64).sqrt() as usize / 2,
            Event::Abandonment => servers + 2 + (1.2 * served_in_patience).min(1e4) as usize,
        });
        let usual = start.likely.quantile(0.8).min(level - 1);
        let width = (level - usual).div_ceil(LEVELS);
        let services = (width * width).max(level / 16).clamp(1, 64);
        let seconds_per_event = 0.8 * calendar_seconds(queue, layout, level as f64, 0.0);
        let drift = (1.0 - queue.load()).abs().max(0.02);
        let crossing = 2.0 * ((level - usual) as f64 / drift + queue.load() * servers as f64) * seconds_per_event;
        let affordable = seconds / (CROSSINGS * crossing * (STREAMS * (level - usual).div_ceil(width)) as f64);
        let copies = affordable.clamp(*COPIES_PER_LEVEL.start(), *COPIES_PER_LEVEL.end());
        let tail = Tail::of(question, level, services);
        // Under a heavy tail the event comes with one long service, and needs no long climb.
        let least = if tail.is_some() { 0.1 } else { 0.5 } * COPIES_PER_LEVEL.start();
        (affordable >= least).then_some(Self { usual, width, services, servers, copies, tail, room, seconds_per_event })
    }

    fn bin(&self, copy: &Walker) -> usize {
        let level = copy.calendar.present(0).saturating_sub(self.usual).div_ceil(self.width).min(LEVELS + 1);
        ((copy.rarity / RARITY_STEP).ceil() as usize).min(RARITIES - 1) * (LEVELS + 2) + level
    }
}

/// One copy of the queue.
#[derive(Clone)]
struct Walker<'a> {
    calendar: Calendar<'a>,
    weight: f64,
    /// How unlikely the long services are that it has under way, and when the last of them ends.
    rarity: f64,
    long_until: f64,
}

/// A copy changes bins at every step, and is too large to move.
type Boxed<'a> = Box<Walker<'a>>;

/// The copies that are about as near to the event.
#[derive(Clone, Default)]
struct Bin<'a> {
    walkers: Vec<Boxed<'a>>,
    /// Copies are sized by this, and not by the weight of the moment, whose swings would multiply from level to level.
    usual_weight: f64,
}

/// Sums over the copies, each by its weight. A wait is counted while it lasts and not when its customer leaves, since by
/// then the copy has most often fallen back and been dropped.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// Of the copy that is moving.
    weight: f64,
    servers: usize,
    room: usize,
    arrivals: f64,
    admitted: f64,
    lost: f64,
    delayed: f64,
    gave_up: f64,
    time: f64,
    time_full: f64,
    time_waiting: f64,
}

impl Observer for Totals {
    fn stood(&mut self, _: usize, level: Level, duration: f64) {
        self.time += self.weight * duration;
        self.time_full += self.weight * duration * f64::from(level.present >= self.room);
        self.time_waiting += self.weight * duration * (level.present - level.serving) as f64;
    }

    fn came(&mut self, _: usize, _: f64, found: usize, admitted: bool) {
        self.arrivals += self.weight;
        *if admitted { &mut self.admitted } else { &mut self.lost } += self.weight;
        self.delayed += self.weight * f64::from(admitted && found >= self.servers);
    }

    fn left(&mut self, _: usize, visit: &Visit) {
        self.gave_up += self.weight * f64::from(visit.end == End::GaveUp);
    }
}

struct Ensemble<'a> {
    scheme: &'a Scheme,
    walkers: Vec<Boxed<'a>>,
    bins: Vec<Bin<'a>>,
    steps: f64,
    draws: Draws,
    random: Random,
    /// Service times for the copies that are drawn afresh.
    spare: Times,
    batches: Vec<Totals>,
    /// The work done.
    seconds: f64,
}

impl<'a> Ensemble<'a> {
    /// Moves a copy on until it has started these services.
    fn walk(
        &mut self,
        walker: &mut Walker<'a>,
        services: &[f64],
        totals: &mut Totals,
        control: &Control,
    ) -> Result<(), Skip> {
        self.draws.services[0].force(services.iter().copied());
        totals.weight = walker.weight;
        let events = walker.calendar.events();
        let mut run = walker.calendar.run(&mut self.draws, totals);
        while run.draws.services[0].is_forced() && run.step() {
            if run.calendar.events().is_multiple_of(1 << 14) {
                control.check().and_then(|()| run.calendar.check())?;
            }
        }
        self.seconds += self.scheme.seconds_per_event * (4 + walker.calendar.events() - events) as f64;
        if walker.calendar.time() > walker.long_until {
            walker.rarity = 0.0;
        }
        Ok(())
    }

    /// Services for one step, of which the first `ordinary` are not long.
    fn draw_services(&mut self, services: &mut [f64], ordinary: usize) {
        self.draws.services[0].fill(services);
        for service in services.iter_mut().take(ordinary) {
            while self.scheme.tail.as_ref().is_some_and(|tail| *service > tail.begins) {
                self.draws.services[0].fill(std::slice::from_mut(service));
            }
        }
    }

    fn copy_of(&mut self, walker: &Walker<'a>) -> Boxed<'a> {
        self.seconds += 8e-7 + 6e-9 * walker.calendar.inside() as f64;
        let mut copy = Box::new(walker.clone());
        // Where copies branch, the weights depend on the services under way, which must then stay as they are.
        if self.scheme.tail.is_none() {
            self.seconds += 4e-8 * copy.calendar.inside().min(self.scheme.servers) as f64;
            copy.calendar.run(&mut self.draws, &mut ()).redraw_services(0, &mut self.spare);
        }
        copy
    }

    /// Now and then, the copy that stands for this one's first long service of the step, wherever that falls.
    fn branch(&mut self, walker: &mut Walker<'a>, services: &mut [f64]) -> Option<Boxed<'a>> {
        let tail = self.scheme.tail.as_ref().filter(|tail| self.random.uniform() < tail.branching)?;
        let (long, rarity, likelihood) = tail.draw(&mut self.random)?;
        let place = (self.random.uniform() * services.len() as f64) as usize;
        self.draw_services(services, place);
        services[place] = long;
        self.seconds += 3e-6;
        let share = likelihood * (1.0 - LONG).powi(place as i32) * services.len() as f64 / tail.branching;
        let mut branch = self.copy_of(walker);
        (branch.weight, branch.rarity, branch.long_until) =
            (share * walker.weight, walker.rarity + 1e-3 + rarity, f64::INFINITY);
        walker.weight -= branch.weight;
        Some(branch)
    }

    fn step(&mut self, totals: &mut Totals, control: &Control) -> Result<(), Skip> {
        let mut services = vec![0.0; self.scheme.services];
        let mut bins = std::mem::take(&mut self.bins);
        for mut walker in std::mem::take(&mut self.walkers) {
            if let Some(mut branch) = self.branch(&mut walker, &mut services) {
                self.walk(&mut branch, &services, totals, control)?;
                branch.long_until = branch.calendar.time() + branch.calendar.longest_service_left(0);
                bins[self.scheme.bin(&branch)].walkers.push(branch);
            }
            self.draw_services(&mut services, self.scheme.services);
            self.walk(&mut walker, &services, totals, control)?;
            bins[self.scheme.bin(&walker)].walkers.push(walker);
        }
        self.steps += 1.0;
        for (place, bin) in bins.iter_mut().enumerate() {
            let (weight, ordinary) = (bin.walkers.iter().map(|walker| walker.weight).sum::<f64>(), place < LEVELS + 2);
            // Later steps count for more, so that the start is forgotten.
            bin.usual_weight += (weight - bin.usual_weight) * 2.0 / (self.steps + 1.0);
            let copies = if ordinary { self.scheme.copies } else { self.scheme.copies / 6.0 };
            self.resample(&mut bin.walkers, bin.usual_weight.max(weight / SURGE) / copies);
        }
        self.bins = bins;
        control.check()
    }

    /// Brings the copies of a bin near the `ideal` weight: the heavy are split, and of two light ones one takes the weight
    /// of both.
    fn resample(&mut self, walkers: &mut Vec<Boxed<'a>>, ideal: f64) {
        let mut light: Option<Boxed<'a>> = None;
        for mut walker in walkers.drain(..).filter(|_| ideal > 1e-280) {
            if let Some(other) = light.take_if(|_| walker.weight < 0.5 * ideal) {
                let weight = walker.weight + other.weight;
                walker = if self.random.uniform() * weight < other.weight { other } else { walker };
                walker.weight = weight;
            }
            if walker.weight < 0.5 * ideal {
                light = Some(walker);
                continue;
            }
            let copies = (walker.weight / ideal).floor().max(1.0);
            walker.weight /= copies;
            for _ in 1..copies as usize {
                let copy = self.copy_of(&walker);
                self.walkers.push(copy);
            }
            self.walkers.push(walker);
        }
        self.walkers.extend(light);
    }

    fn run_batch(&mut self, steps: u64, control: &Control) -> Result<(), Skip> {
        let mut totals = Totals { servers: self.scheme.servers, room: self.scheme.room, ..Totals::default() };
        (0..steps).try_for_each(|_| self.step(&mut totals, control))?;
        self.batches.push(totals);
        Ok(())
    }
}

/// A numerator and a denominator.
type Ratio = fn(&Totals) -> [f64; 2];

fn estimates(event: Event, ensembles: &[Ensemble]) -> Vec<Estimate> {
    let measures: &[(Measure, Ratio)] = match event {
        Event::Blocking => &[
            (Measure::PBlock, |totals| [totals.lost, totals.arrivals]),
            (Measure::PFull, |totals| [totals.time_full, totals.time]),
        ],
        Event::Waiting => &[
            (Measure::Wq, |totals| [totals.time_waiting, totals.admitted]),
            (Measure::Lq, |totals| [totals.time_waiting, totals.time]),
            (Measure::PWait, |totals| [totals.delayed, totals.admitted]),
        ],
        Event::Abandonment => &[(Measure::PAbandon, |totals| [totals.gave_up, totals.admitted])],
    };
    let estimator = Estimator::new(ensembles.len(), PARTS, &[]);
    let estimate = |&(measure, part): &(Measure, Ratio)| {
        let of_ensemble = |ensemble: &Ensemble| -> [Part; PARTS] {
            let warm = &ensemble.batches[ensemble.batches.len() / 5..];
            std::array::from_fn(|place| {
                let own = warm[place * warm.len() / PARTS..(place + 1) * warm.len() / PARTS].iter().map(part);
                Part {
                    amount: own.clone().map(|[amount, _]| amount).sum(),
                    out_of: own.map(|[_, out_of]| out_of).sum(),
                }
            })
        };
        let parts: Vec<Part> = ensembles.iter().flat_map(of_ensemble).collect();
        let found = estimator.plain_ratio(&parts).filter(|found| found.half_width < WIDEST * found.value)?;
        Some(Estimate {
            half_width: Some(SKEW_ALLOWANCE * found.half_width),
            ..Estimate::new(Scope::WHOLE, measure, Kind::Simulation, found.value)
        })
    };
    measures.iter().filter_map(estimate).collect()
}

/// The measures that rest on an event, and the work that they took. There are none where it stayed out of reach.
pub struct Found {
    pub values: Vec<Estimate>,
    pub seconds: f64,
}

/// Measures an event within so many seconds of work.
pub fn measure(
    event: Event,
    question: &Question,
    layout: &Layout,
    start: &Start,
    goal: &Goal,
    seconds: f64,
    control: &Control,
) -> Result<Found, Skip> {
    let Some(scheme) = Scheme::new(event, question, layout, start, seconds) else {
        return Ok(Found { values: Vec::new(), seconds: 0.0 });
    };
    let ensemble = |place: usize| {
        let mut seeds = Seeds::new(question.simulation.seed, STREAMS + place);
        let spare = Times::new(question.queue.service(), &mut seeds);
        let (random, mut draws) = (seeds.generator(), Draws::new(layout, seeds));
        let calendar =
            start::filled(&question.queue, layout, start.present(&question.queue, place, STREAMS), &mut draws);
        let walkers = vec![Box::new(Walker { calendar, weight: 1.0, rarity: 0.0, long_until: 0.0 })];
        Ensemble {
            scheme: &scheme,
            walkers,
            bins: vec![Bin::default(); (LEVELS + 2) * if scheme.tail.is_some() { RARITIES } else { 1 }],
            steps: 0.0,
            draws,
            random,
            spare,
            batches: Vec::new(),
            seconds: 0.0,
        }
    };
    let mut ensembles: Vec<Ensemble> = (0..STREAMS).map(ensemble).collect();
    let (mut steps, mut spent) = (1, 0.0);
    loop {
        ensembles.par_iter_mut().try_for_each(|ensemble| ensemble.run_batch(steps, control))?;
        let taken = ensembles.iter().map(|ensemble| ensemble.seconds).sum::<f64>() - spent;
        spent += taken;
        control.progress(spent / seconds)?;
        // A batch's length is set beforehand, so as not to favour the states that are cheap to run.
        let growth = (seconds / (BATCHES as f64 * taken)).min(2.0);
        steps = (steps as f64 * growth).ceil() as u64;
        if growth == 2.0 && spent < 0.1 * seconds {
            // The copies are still spreading out.
            ensembles.iter_mut().for_each(|ensemble| ensemble.batches.clear());
        }
        if spent < 0.3 * seconds || ensembles[0].batches.len() < 2 * PARTS && spent < seconds {
            continue;
        }
        let mut values = estimates(event, &ensembles);
        let wanted = || values.iter().filter(|estimate| goal.includes(estimate));
        let is_found = wanted().next().is_some();
        let is_done =
            if is_found { wanted().all(|estimate| goal.growth(estimate) <= 1.0) } else { spent > 0.7 * seconds };
        if is_done || spent >= seconds {
            values.retain(|_| is_found);
            return Ok(Found { values, seconds: spent });
        }
    }
}
