//! Uniformization (Jensen's method): the chain jumps at the ticks of a Poisson clock, so its distribution at any time is
//! a Poisson mixture of those after 0, 1, 2... jumps. Every term is positive.
//!
//! Only a moving window of levels is held. Time passes in sweeps, each with the slowest clock that its window allows.

use std::ops::Range;

use crate::engine::control::{Control, Cost, Skip};
use crate::engine::exact;
use crate::engine::model::{Distribution, Horizon, Measure, Question, Queue, Snapshot, Trajectory};
use crate::engine::numerics::linear::add_scaled;
use crate::engine::outlook::forecast::{Slice, forecast};
use crate::engine::outlook::spell::Spell;

/// A level at the window's edge is dropped below this probability, so even 1e9 jumps lose under 1e-10.
pub const NEGLIGIBLE: f64 = 1e-20;
/// The distance from the steady state, summed over the levels, at which the rest of a spell is skipped.
const STEADY: f64 = 5e-11;
const SHORTEST_SWEEP: f64 = 64.0;
const LONGEST_SWEEP: f64 = 8192.0;
const MOST_TIMES_IN_A_SWEEP: usize = 512;
const LEAST_MARGIN: usize = 24;
const SECONDS_PER_JUMP: f64 = 2e-8;
const SECONDS_PER_ADDITION: f64 = 3e-10;

/// A Markov chain whose states fall into levels by the number present, and which moves one level at a time.
pub trait Chain {
    /// Starts a sweep from the state last kept, with room for `margin` more levels on each side. Gives the clock's rate.
    fn start_sweep(&mut self, spell: &Spell, margin: usize) -> f64;

    /// Makes one jump. Gives the levels now in use, or `None` where they would outgrow the margin.
    fn jump(&mut self) -> Option<Range<usize>>;

    /// The first level in use and the probabilities from there, after the jumps so far.
    fn levels(&mut self) -> (usize, &[f64]);

    /// Adds the state after the jumps so far to the mixture.
    fn mix_in(&mut self, weight: f64);

    /// Keeps the mixture as the state, and gives the distance by which that moves the state, summed over all states.
    fn keep_mixture(&mut self) -> f64;

    /// The distribution of the number present in the state last kept.
    fn kept(&self) -> Distribution;

    /// What a jump now takes, by the same reckoning as [`Effort::seconds`].
    fn seconds_per_jump(&self) -> f64;

    /// The jumps in a sweep beyond which it is cheaper to stop at each time asked for than to carry on through them.
    fn jumps_worth_sharing(&self) -> f64;
}

/// What a chain needs while its window spans a slice's levels.
pub struct Effort {
    pub clock_rate: f64,
    /// For one jump.
    pub seconds: f64,
    pub bytes: f64,
}

pub fn cost(queue: &Queue, horizon: &Horizon, effort: impl Fn(&Slice) -> Effort) -> Cost {
    let (mut total, mut answers) = (Cost::seconds(1e-5), 0.0);
    for slice in forecast(queue, horizon) {
        let Effort { clock_rate, seconds, bytes } = effort(&slice);
        let (jumps, times) = (clock_rate * slice.unsettled, slice.times as f64);
        let terms = times * (20.0 + 16.0 * (jumps / times.max(1.0)).min(LONGEST_SWEEP).sqrt());
        let seconds =
            (1.2 * jumps + 20.0) * (seconds + SECONDS_PER_JUMP) + terms * slice.levels() * SECONDS_PER_ADDITION;
        total = total.then(Cost { seconds, bytes });
        answers += 8.0 * times * slice.levels();
    }
    Cost { bytes: total.bytes + answers, ..total }
}

pub fn run(chain: impl Chain, queue: &Queue, horizon: &Horizon, control: &Control) -> Result<Trajectory, Skip> {
    let mut run = Run { chain, control, until: horizon.until(), margin: LEAST_MARGIN, spent: 0.0, found: Vec::new() };
    for spell in Spell::covering(queue, &horizon.times) {
        run.cross(&spell)?;
    }
    let snapshots = run.found.into_iter().map(|distribution| Ok(Snapshot::of(distribution))).collect();
    Ok(Trajectory { snapshots, algorithm: Some("uniformization".into()), warnings: Vec::new() })
}

struct Run<'a, C> {
    chain: C,
    control: &'a Control,
    until: f64,
    margin: usize,
    /// Seconds by reckoning, which stop a run whose plan was too hopeful.
    spent: f64,
    found: Vec<Distribution>,
}

impl<C: Chain> Run<'_, C> {
    fn cross(&mut self, spell: &Spell) -> Result<(), Skip> {
        // Times count from the spell's start, so that a late spell still resolves short steps.
        let offsets: Vec<f64> = spell.times.iter().map(|time| time - spell.from).collect();
        let (mut pending, mut now, mut longest) = (&offsets[..], 0.0, SHORTEST_SWEEP);
        let mut limit = None;
        while now < spell.length() {
            let rate = self.chain.start_sweep(spell, self.margin);
            let shared = now + self.chain.jumps_worth_sharing() / rate;
            let stop =
                pending.iter().take(MOST_TIMES_IN_A_SWEEP).copied().reduce(|a, b| if a < shared { b } else { a });
            let end = stop.unwrap_or(spell.length()).min(now + longest / rate);
            let passed = pending.partition_point(|&time| time < end);
            let means: Vec<f64> = pending[..passed].iter().map(|time| rate * (time - now)).collect();
            let Some(moved) = self.sweep(&means, rate * (end - now))? else {
                self.margin *= 2;
                continue;
            };
            let reached = pending.partition_point(|&time| time <= end);
            self.repeat_kept(reached - passed);
            (pending, now, longest) = (&pending[reached..], end, LONGEST_SWEEP.min(2.0 * longest));
            self.control.progress((spell.from + now) / self.until)?;
            if moved < STEADY && now < spell.length() {
                // The steady state is worth no more time than the run has taken so far.
                limit = limit.or_else(|| steady_state(spell, &self.control.within_seconds(1e-3 + self.spent)));
                if limit.as_ref().is_some_and(|limit| is_near(&self.chain.kept(), limit)) {
                    break;
                }
            }
        }
        self.repeat_kept(pending.len());
        Ok(())
    }

    fn repeat_kept(&mut self, count: usize) {
        if count > 0 {
            self.found.extend(std::iter::repeat_n(self.chain.kept(), count));
        }
    }

    /// Moves on by `jumps` on average, noting the distribution at each of `means` on the way. Gives how far the state
    /// moved, or `None`, with nothing changed, where the margin was too narrow.
    fn sweep(&mut self, means: &[f64], jumps: f64) -> Result<Option<f64>, Skip> {
        let whole = PoissonWeights::new(jumps);
        let (first, listed) = self.chain.levels();
        let start = first..first + listed.len();
        let base = first.saturating_sub(self.margin + 1);
        let size = start.end + self.margin + 1 - base;
        let mut stops: Vec<_> = means.iter().map(|&mean| (PoissonWeights::new(mean), vec![0.0; size])).collect();
        let (mut strayed, mut unchecked) = (0, 0.0);
        for count in 0..whole.end() {
            if count > 0 {
                let Some(window) = self.chain.jump() else { return Ok(None) };
                strayed =
                    strayed.max(start.start.saturating_sub(window.start)).max(window.end.saturating_sub(start.end));
            }
            if let Some(weight) = whole.at(count) {
                self.chain.mix_in(weight);
            }
            let mut open = stops.iter_mut().filter_map(|(weights, sum)| Some((weights.at(count)?, sum))).peekable();
            if open.peek().is_some() {
                let (first, listed) = self.chain.levels();
                for (weight, sum) in open {
                    add_scaled(&mut sum[first - base..][..listed.len()], weight, listed);
                    unchecked += SECONDS_PER_ADDITION * listed.len() as f64;
                }
            }
            unchecked += SECONDS_PER_JUMP + self.chain.seconds_per_jump();
            if unchecked > 1e-3 {
                self.spend(std::mem::take(&mut unchecked))?;
            }
        }
        self.spend(unchecked)?;
        self.margin = LEAST_MARGIN + 2 * strayed;
        self.found.extend(stops.iter().map(|(_, sum)| {
            let used = significant(sum);
            Distribution::new(base + used.start, sum[used].to_vec())
        }));
        Ok(Some(self.chain.keep_mixture()))
    }

    fn spend(&mut self, seconds: f64) -> Result<(), Skip> {
        self.spent += seconds;
        if self.spent > 2.0 * self.control.budget.seconds {
            self.control.afford(Cost::seconds(self.spent))?;
        }
        self.control.check()
    }
}

/// Where the spell's rates would lead, by the steady-state solver.
fn steady_state(spell: &Spell, control: &Control) -> Option<Distribution> {
    let Some(queue) = spell.frozen() else { return Some(Distribution::certain(0)) };
    let question = Question { distribution: true, ..Question::new(queue).only_measures(&[Measure::L]) };
    Some(exact::METHOD.evaluate(&question, &control.quiet()).ok()?.occupancy?.time)
}

/// The distance from the steady state never grows, so a chain that has come this near stays so.
fn is_near(state: &Distribution, limit: &Distribution) -> bool {
    let outside = limit.between(0, state.states().start) + limit.at_least(state.states().end);
    let distance = outside + state.listed().map(|(n, p)| (p - limit.at(n)).abs()).sum::<f64>();
    distance < 2.0 * STEADY && (state.mean() - limit.mean()).abs() <= 2.0 * STEADY * limit.mean() + NEGLIGIBLE
}

/// The places from the first probability that is not negligible to the last.
pub fn significant(probabilities: &[f64]) -> Range<usize> {
    let matters = |&p: &f64| p >= NEGLIGIBLE;
    probabilities.iter().position(matters).unwrap_or(0)..probabilities.iter().rposition(matters).map_or(0, |i| i + 1)
}

/// The Poisson probabilities that matter, found outwards from the largest so that none underflows.
struct PoissonWeights {
    first: usize,
    weights: Vec<f64>,
}

impl PoissonWeights {
    fn new(mean: f64) -> Self {
        const SMALLEST: f64 = 1e-16;
        let mode = mean as usize;
        let (mut weights, mut weight) = (vec![1.0], 1.0);
        while weights.len() <= mode && weight > SMALLEST {
            weight *= (mode + 1 - weights.len()) as f64 / mean;
            weights.push(weight);
        }
        weights.reverse();
        let first = mode + 1 - weights.len();
        weight = 1.0;
        while weight > SMALLEST {
            weight *= mean / (first + weights.len()) as f64;
            weights.push(weight);
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { first, weights }
    }

    fn at(&self, count: usize) -> Option<f64> {
        self.weights.get(count.checked_sub(self.first)?).copied()
    }

    fn end(&self) -> usize {
        self.first + self.weights.len()
    }
}
