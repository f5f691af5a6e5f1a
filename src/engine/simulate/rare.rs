//! Rare events at one station, by a weighted ensemble, after Huber and Kim.
//!
//! Many copies of the queue run side by side, each with a weight. After every few services they are sorted by the number
//! present, and copies are split or dropped so that each level keeps a few, with its total weight unchanged. The far
//! levels are so visited as often as the near ones, and every weighted average keeps its mean. Where one long service can
//! bring the event about, copies also branch off with a service from the far tail, and take its chance as their weight.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::calendar::{Calendar, Draws, Layout, has_atoms};
use super::goal::Goal;
use super::interval::{Estimator, Part};
use super::start::{self, Start};
use super::tally::{Recorder, Recording, Spans, Sums, Tally};
use super::times::{Random, Seeds};
use super::view::Event;
use super::{STREAMS, calendar_seconds};
use crate::engine::control::{Control, Skip};
use crate::engine::model::{Estimate, Kind, Law, Measure, Question, Scope};
use crate::engine::numerics::roots::quantile;

const LEVELS: usize = 24;
const COPIES_PER_LEVEL: f64 = 4.0;
/// The work is cut into this many batches. The first quarter of those run is the warm-up.
const BATCHES: usize = 32;
/// The chance of a service that counts as long.
const LONG: f64 = 1e-4;
/// The least chance that a copy branches in a step.
const BRANCHING: f64 = 0.02;
/// Copies with a long service are kept apart by how unlikely it is, in steps of this much in the logarithm.
const RARITY_STEP: f64 = 3.5;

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
        if has_atoms(&law) || law.survival(filling) < 1e-11 {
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
    tail: Option<Tail>,
    recording: Recording,
    seconds_per_event: f64,
}

impl Scheme {
    fn new(event: Event, question: &Question, layout: &Layout, start: &Start) -> Self {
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
        let services = (width * width / 2).max(level / 16).clamp(1, 64);
        let mut recording = Recording::new(question, layout);
        (recording.states, recording.waits, recording.stays) = (false, false, false);
        let seconds_per_event = 0.5 * calendar_seconds(queue, layout, level as f64, 0.0);
        Self { usual, width, services, tail: Tail::of(question, level, services), recording, seconds_per_event }
    }

    fn bin(&self, copy: &Walker) -> (usize, usize) {
        let level = copy.calendar.present(0).saturating_sub(self.usual).div_ceil(self.width).min(LEVELS + 1);
        ((copy.rarity / RARITY_STEP).ceil().min(8.0) as usize, level)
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

/// Weighted sums over the copies.
#[derive(Clone, Copy, Default)]
struct Totals {
    sums: Sums,
    spans: Spans,
}

struct Ensemble<'a> {
    scheme: &'a Scheme,
    walkers: Vec<Walker<'a>>,
    draws: Draws,
    random: Random,
    scratch: Tally,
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
        let (events, mut recorder) =
            (walker.calendar.events(), Recorder::new(&mut self.scratch, &self.scheme.recording));
        let mut run = walker.calendar.run(&mut self.draws, &mut recorder);
        while run.draws.services[0].is_forced() && run.step() {
            if run.calendar.events().is_multiple_of(1 << 14) {
                control.check().and_then(|()| run.calendar.check())?;
            }
        }
        totals.sums.add(&std::mem::take(&mut self.scratch.cells[0].sums), walker.weight);
        totals.spans.add(&std::mem::take(&mut self.scratch.desks[0]), walker.weight);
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

    fn copy_of(&mut self, walker: &Walker<'a>) -> Walker<'a> {
        self.seconds += 4e-7 + 4e-9 * walker.calendar.inside() as f64;
        walker.clone()
    }

    /// Now and then, the copy that stands for this one's first long service of the step, wherever that falls.
    fn branch(&mut self, walker: &mut Walker<'a>, services: &mut [f64]) -> Option<Walker<'a>> {
        let tail = self.scheme.tail.as_ref().filter(|tail| self.random.uniform() < tail.branching)?;
        let (long, rarity, likelihood) = tail.draw(&mut self.random)?;
        let place = (self.random.uniform() * services.len() as f64) as usize;
        self.draw_services(services, place);
        services[place] = long;
        self.seconds += 3e-6;
        let share = likelihood * (1.0 - LONG).powi(place as i32) * services.len() as f64 / tail.branching;
        let branch = Walker {
            weight: share * walker.weight,
            rarity: walker.rarity + 1e-3 + rarity,
            long_until: f64::INFINITY,
            ..self.copy_of(walker)
        };
        walker.weight -= branch.weight;
        Some(branch)
    }

    fn step(&mut self, totals: &mut Totals, control: &Control) -> Result<(), Skip> {
        let mut services = vec![0.0; self.scheme.services];
        let mut bins: BTreeMap<(usize, usize), Vec<Walker<'a>>> = BTreeMap::new();
        for mut walker in std::mem::take(&mut self.walkers) {
            if let Some(mut branch) = self.branch(&mut walker, &mut services) {
                self.walk(&mut branch, &services, totals, control)?;
                branch.long_until = branch.calendar.time() + branch.calendar.longest_service_left(0);
                bins.entry(self.scheme.bin(&branch)).or_default().push(branch);
            }
            self.draw_services(&mut services, self.scheme.services);
            self.walk(&mut walker, &services, totals, control)?;
            bins.entry(self.scheme.bin(&walker)).or_default().push(walker);
        }
        for ((rarity, _), walkers) in bins {
            self.resample(walkers, if rarity == 0 { COPIES_PER_LEVEL } else { 1.5 });
        }
        control.check()
    }

    /// Keeps about `wanted` copies of a bin: the heavy are split, and of two light ones one takes the weight of both.
    fn resample(&mut self, walkers: Vec<Walker<'a>>, wanted: f64) {
        let ideal = walkers.iter().map(|walker| walker.weight).sum::<f64>() / wanted;
        let mut light: Option<Walker<'a>> = None;
        for mut walker in walkers.into_iter().filter(|_| ideal > 1e-280) {
            if let Some(other) = light.take_if(|_| walker.weight < 0.5 * ideal) {
                let weight = walker.weight + other.weight;
                walker =
                    Walker { weight, ..if self.random.uniform() * weight < other.weight { other } else { walker } };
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

    /// The first batch runs for its share of the work, and later ones for as many steps, which does not favour the
    /// states that are cheap to run.
    fn run_batch(&mut self, seconds: f64, steps: Option<u64>, control: &Control) -> Result<u64, Skip> {
        let (mut totals, mut taken, until) = (Totals::default(), 0, self.seconds + seconds);
        while steps.map_or(self.seconds < until, |steps| taken < steps) {
            self.step(&mut totals, control)?;
            taken += 1;
        }
        self.batches.push(totals);
        Ok(taken)
    }
}

fn estimates(event: Event, ensembles: &[Ensemble]) -> Vec<Estimate> {
    let measures: &[(Measure, fn(&Totals) -> [f64; 2])] = match event {
        Event::Blocking => &[
            (Measure::PBlock, |totals| [totals.sums.lost, totals.sums.arrivals]),
            (Measure::PFull, |totals| [totals.spans.full, totals.spans.time]),
        ],
        Event::Waiting => &[
            (Measure::Wq, |totals| [totals.sums.wait, totals.sums.ended]),
            (Measure::Lq, |totals| [totals.sums.wait, totals.spans.time]),
            (Measure::PWait, |totals| [totals.sums.delayed, totals.sums.ended]),
            (Measure::WqVirtual, |totals| [totals.spans.virtual_wait, totals.spans.time - totals.spans.full]),
        ],
        Event::Abandonment => &[(Measure::PAbandon, |totals| [totals.sums.gave_up, totals.sums.ended])],
    };
    // Only the ensembles are independent of each other.
    let estimator = Estimator::new(ensembles.len(), 1, &[]);
    let estimate = |&(measure, part): &(Measure, fn(&Totals) -> [f64; 2])| {
        let of_ensemble = |ensemble: &Ensemble| {
            let warm = ensemble.batches[ensemble.batches.len().div_ceil(4)..].iter().map(part);
            warm.fold(Part { amount: 0.0, out_of: 0.0 }, |sum, [amount, out_of]| Part {
                amount: sum.amount + amount,
                out_of: sum.out_of + out_of,
            })
        };
        let found = estimator
            .plain_ratio(&ensembles.iter().map(of_ensemble).collect::<Vec<_>>())
            .filter(|found| found.value > 0.0)?;
        Some(Estimate {
            half_width: Some(found.half_width),
            // So wide an interval rests on one or two lucky ensembles.
            doubtful: found.half_width > 0.6 * found.value,
            ..Estimate::new(Scope::WHOLE, measure, Kind::Simulation, found.value)
        })
    };
    measures.iter().filter_map(estimate).collect()
}

/// The measures that rest on the event, within so many seconds of work. Empty where it was never seen.
pub fn measure(
    event: Event,
    question: &Question,
    layout: &Layout,
    start: &Start,
    goal: &Goal,
    seconds: f64,
    control: &Control,
) -> Result<Vec<Estimate>, Skip> {
    let scheme = Scheme::new(event, question, layout, start);
    let ensemble = |place: usize| {
        let mut seeds = Seeds::new(question.simulation.seed, STREAMS + place);
        let (random, mut draws) = (seeds.generator(), Draws::new(layout, seeds));
        let calendar =
            start::filled(&question.queue, layout, start.present(&question.queue, place, STREAMS), &mut draws);
        let walkers = vec![Walker { calendar, weight: 1.0, rarity: 0.0, long_until: 0.0 }];
        Ensemble {
            scheme: &scheme,
            walkers,
            draws,
            random,
            scratch: Tally::new(&scheme.recording),
            batches: Vec::new(),
            seconds: 0.0,
        }
    };
    let mut ensembles: Vec<Ensemble> = (0..STREAMS).map(ensemble).collect();
    let (share, mut steps) = (seconds / (STREAMS * BATCHES) as f64, None);
    loop {
        let taken = ensembles.par_iter_mut().map(|ensemble| ensemble.run_batch(share, steps, control));
        let taken: u64 = taken.collect::<Result<Vec<_>, _>>()?.into_iter().sum();
        steps = Some(taken.div_ceil(STREAMS as u64));
        let (spent, batches) =
            (ensembles.iter().map(|ensemble| ensemble.seconds).sum::<f64>(), ensembles[0].batches.len());
        control.progress(spent / seconds)?;
        if batches < 4 {
            continue;
        }
        let found = estimates(event, &ensembles);
        let mut wanted = found.iter().filter(|estimate| goal.includes(estimate));
        let is_done = match found.is_empty() {
            true => spent > 0.25 * seconds,
            false => wanted.all(|estimate| !estimate.doubtful && goal.growth(estimate) <= 1.0),
        };
        if is_done || spent >= seconds {
            return Ok(found);
        }
    }
}
