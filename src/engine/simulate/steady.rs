//! The steady state, from independent streams that are each cut into batches. Their number is fixed, so the result does
//! not depend on how many cores share them.

use rayon::prelude::*;

use super::source::Seeds;
use super::station::{heap_seconds, seconds_per_visit};
use super::summary::Summary;
use super::tally::{Recording, Tally};
use super::world::World;
use super::{law_warnings, seconds_per_gap};
use crate::engine::control::{Control, Cost, Skip};
use crate::engine::method::Steady;
use crate::engine::model::{Distribution, Estimates, Law, Question, Queue};
use crate::engine::outlook::forecast::Equilibrium;
use crate::engine::outlook::spell::Spell;
use crate::engine::transient::diffusion;

pub const SOLVER: Steady = Steady { plan, evaluate };

const STREAMS: usize = 8;
const BATCHES_PER_STREAM: usize = 4;
/// The warm-up, in relaxation times.
const WARM_UP: f64 = 8.0;
const LEAST_WARM_UP: f64 = 1000.0;
/// The longest queue that a stream starts with.
const LONGEST_START: usize = 1_000_000;
/// Arrivals that a stream handles between reports of progress, in all but the longest runs.
const ROUND: u64 = 40_000;
const MOST_ROUNDS_PER_BATCH: u64 = 256;
/// The seconds that a stream works between looks at the cancellation.
const ATTENTION: f64 = 2e-3;

fn seconds_per_customer(question: &Question, level: f64) -> f64 {
    let (queue, recording) = (&question.queue, Recording::for_question(question));
    let counting = if recording.states { 2e-8 + heap_seconds(level) } else { 0.0 };
    let binning = 4e-9 * f64::from(u8::from(recording.waits) + u8::from(recording.stays));
    seconds_per_gap(queue) + seconds_per_visit(queue, level.min(queue.servers() as f64)) + counting + binning
}

fn plan(question: &Question) -> Result<Cost, Skip> {
    let queue = &question.queue;
    let Equilibrium { level, low, high } = Equilibrium::of(queue);
    let longest = (queue.servers() + LONGEST_START) as f64;
    let present = STREAMS as f64 * (level + (high - level) / 46.0).min(longest);
    let customers = 1.1 * question.simulation.length() as f64 + STREAMS as f64 * LEAST_WARM_UP + present;
    let bins = if Recording::for_question(question).states { 200.0 * (high - low).min(longest) } else { 0.0 };
    Ok(Cost { seconds: customers * seconds_per_customer(question, level), bytes: 1e7 + 20.0 * present + bins })
}

/// Where the streams start, and how soon they forget it.
struct Start {
    likely: Distribution,
    /// The relaxation time, in arrivals.
    memory: f64,
}

impl Start {
    fn of(queue: &Queue, control: &Control) -> Self {
        let rough = Equilibrium::of(queue);
        let diffusion = diffusion::steady_distribution(queue, &control.quiet().within_seconds(0.1)).ok();
        let [low, middle, high] = match &diffusion {
            Some(law) => [0.02, 0.5, 0.98].map(|share| law.quantile(share) as f64),
            None => [rough.low, rough.level, rough.high],
        };
        let spell = Spell::long_run(queue);
        // In heavy traffic this is 3/4 of the relaxation time, and with many idle servers three times it.
        let wandering = 6.0 * ((high - low) / 4.0).powi(2) / spell.motion(middle + 0.5).variance;
        // A heavy tail is remembered for longer than its variance says.
        let lingering = |law: &Law| law.third_moment() / (3.0 * law.second_moment());
        let longest = queue.between_arrivals().map_or(0.0, lingering).max(lingering(queue.service()));
        let rate = spell.inflow(middle).max(queue.departure_rate(middle as usize));
        let memory = if super::is_clockwork(queue) { 0.0 } else { rate * (wandering + longest) };
        Self { likely: diffusion.unwrap_or_else(|| Distribution::certain(middle as usize)), memory }
    }

    /// The streams start spread over the likely states, so that in a run too short to mix they differ, and the interval
    /// is wide.
    fn present(&self, queue: &Queue, stream: usize) -> usize {
        let most = queue.top_state().unwrap_or(usize::MAX).min(queue.servers() + LONGEST_START);
        if super::is_clockwork(queue) {
            0
        } else {
            self.likely.quantile((stream as f64 + 0.5) / STREAMS as f64).min(most)
        }
    }
}

struct Stream<'a> {
    world: World<'a>,
    batches: [Tally; BATCHES_PER_STREAM],
}

fn evaluate(question: &Question, control: &Control) -> Result<Estimates, Skip> {
    let (queue, options) = (&question.queue, question.simulation);
    let (start, recording) = (Start::of(queue, control), Recording::for_question(question));
    let piece = (ATTENTION / seconds_per_customer(question, start.likely.quantile(0.5) as f64)).ceil() as u64;
    let run = |world: &mut World, tally: &mut Tally, arrivals: u64| {
        (0..arrivals).step_by(piece as usize).try_for_each(|done| {
            tally.observe(world, piece.min(arrivals - done), recording);
            control.check()
        })
    };
    let length = options.length().div_ceil(STREAMS as u64).max(BATCHES_PER_STREAM as u64);
    let warm_up = (WARM_UP * start.memory).min(length as f64).max(LEAST_WARM_UP) as u64;
    let warmed = (0..STREAMS).into_par_iter().map(|stream| {
        let mut world = World::new(queue, Seeds::new(options.seed, stream));
        world.resume(start.present(queue, stream), control)?;
        run(&mut world, &mut Tally::default(), warm_up)?;
        Ok(Stream { world, batches: Default::default() })
    });
    let mut streams = warmed.collect::<Result<Vec<_>, Skip>>()?;

    let rounds_per_batch = (length / BATCHES_PER_STREAM as u64).div_ceil(ROUND).min(MOST_ROUNDS_PER_BATCH);
    let rounds = rounds_per_batch * BATCHES_PER_STREAM as u64;
    for round in 1..=rounds {
        let batch = ((round - 1) / rounds_per_batch) as usize;
        let arrivals = length * round / rounds - length * (round - 1) / rounds;
        streams.par_iter_mut().try_for_each(|stream| run(&mut stream.world, &mut stream.batches[batch], arrivals))?;
        control.progress(round as f64 / rounds as f64)?;
        if round < rounds && (round.is_power_of_two() || round.is_multiple_of(rounds.div_ceil(16))) {
            control.interim(|| {
                let so_far: Vec<Tally> = streams.iter().map(|stream| Tally::of_all(&stream.batches)).collect();
                let summary = Summary::new(question, so_far.iter().collect(), 1, start.memory);
                Estimates { warnings: law_warnings(queue), ..summary.estimates() }
            });
        }
    }
    let batches = streams.iter().flat_map(|stream| &stream.batches).collect();
    let mut estimates = Summary::new(question, batches, BATCHES_PER_STREAM, start.memory).estimates();
    estimates.warnings.splice(0..0, law_warnings(queue));
    let how = if recording.states { "event loop" } else { "Kiefer-Wolfowitz recursion" };
    Ok(estimates.by(format!("{how}, {STREAMS} runs of {length} arrivals after a warm-up of {warm_up} each")))
}
