//! Endless, seeded supplies of times drawn from a law.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};

use crate::engine::model::{Law, PhaseType, Shape};

/// Times are drawn in blocks, which takes the choice of law out of the inner loop.
const BLOCK: usize = 256;
/// Up to this many phases, a sum of exponential times is quicker than the general gamma sampler.
const FEW_PHASES: usize = 3;

/// `f64::max` without its care for NaN, which would keep the loops from being vectorised.
#[inline(always)]
pub fn later(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// Hands out generators that are independent of each other, and of those of any other seed or stream.
pub struct Seeds(Xoshiro256PlusPlus);

impl Seeds {
    pub fn new(seed: u64, stream: usize) -> Self {
        let scrambled: u64 = Xoshiro256PlusPlus::seed_from_u64(seed).random();
        Self(Xoshiro256PlusPlus::seed_from_u64(scrambled ^ stream as u64))
    }

    pub fn generator(&mut self) -> Random {
        Random(Xoshiro256PlusPlus::seed_from_u64(self.0.random()))
    }
}

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// Sets each time from a draw of `law`. The generator is copied out, so that it stays in registers.
    #[inline(always)]
    fn each(&mut self, times: &mut [f64], law: impl Distribution<f64> + Copy, set: impl Fn(&mut f64, f64)) {
        let mut generator = self.0.clone();
        times.iter_mut().for_each(|time| set(time, law.sample(&mut generator)));
        self.0 = generator;
    }

    /// Gamma's sampler calls the normal one too. Behind a second reference this is another function, with one caller,
    /// and so is inlined.
    #[inline(never)]
    fn normals(&mut self, draws: &mut [f64]) {
        let mut generator = self.0.clone();
        draws.fill_with(|| StandardNormal.sample(&mut &mut generator));
        self.0 = generator;
    }

    /// A place among weights that sum to `total`, for a choice that is not worth preparing.
    pub fn place(&mut self, weights: impl Iterator<Item = f64>, total: f64) -> usize {
        let (mut left, mut last) = (total * self.uniform(), 0);
        for (place, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
            (left, last) = (left - weight, place);
            if left < 0.0 {
                break;
            }
        }
        last
    }
}

/// A choice among outcomes, by their cumulative chances.
pub struct Choice<T> {
    outcomes: Vec<T>,
    below: Vec<f64>,
}

impl<T: Copy> Choice<T> {
    /// At least one weight is positive.
    pub fn new(weighted: impl Iterator<Item = (T, f64)>) -> Self {
        let (outcomes, weights): (Vec<T>, Vec<f64>) = weighted.filter(|(_, weight)| *weight > 0.0).unzip();
        let (total, mut sum) = (weights.iter().sum::<f64>(), 0.0);
        let below = weights[..weights.len() - 1].iter().map(|weight| {
            sum += weight;
            sum / total
        });
        Self { below: below.collect(), outcomes }
    }

    fn chances(&self) -> impl Iterator<Item = f64> {
        let ends = self.below.iter().chain(&[1.0]);
        ends.clone().zip([0.0].iter().chain(ends)).map(|(end, start)| end - start)
    }

    pub fn outcomes(&self) -> &[T] {
        &self.outcomes
    }

    #[inline(always)]
    pub fn draw(&self, random: &mut Random) -> T {
        if self.below.is_empty() {
            return self.outcomes[0];
        }
        let u = random.uniform();
        self.outcomes[match self.below.as_slice() {
            [first] => usize::from(*first <= u),
            [first, second] => usize::from(*first <= u) + usize::from(*second <= u),
            below => below.partition_point(|&share| share <= u),
        }]
    }
}

/// How to draw a time of mean 1.
enum Sampler {
    Constant,
    Erlang {
        phases: usize,
    },
    /// The gamma law of shape 1/2.
    SquaredNormal,
    Gamma {
        shape: f64,
        law: Gamma<f64>,
    },
    Lognormal {
        sigma: f64,
    },
    Weibull {
        power: f64,
        scale: f64,
    },
    Uniform {
        half_width: f64,
    },
    Empirical(Arc<[f64]>),
    Branches {
        choice: Choice<usize>,
        means: Vec<f64>,
    },
    /// A move to the place after the last phase ends the time.
    Phases {
        first: Choice<usize>,
        moves: Vec<Choice<usize>>,
        means: Vec<f64>,
    },
}

impl Sampler {
    fn new(law: &Law) -> Self {
        match law.or_gamma().shape() {
            Shape::Deterministic => Self::Constant,
            Shape::Exponential => Self::Erlang { phases: 1 },
            &Shape::Erlang { phases } if phases <= FEW_PHASES => Self::Erlang { phases },
            Shape::Gamma { shape: 0.5 } => Self::SquaredNormal,
            Shape::Erlang { .. } | Shape::Gamma { .. } | Shape::General => {
                let shape = 1.0 / law.scv();
                Gamma::new(shape, law.scv()).map_or(Self::Constant, |law| Self::Gamma { shape, law })
            }
            &Shape::Lognormal { sigma } => Self::Lognormal { sigma },
            &Shape::Weibull { shape, scale } => Self::Weibull { power: 1.0 / shape, scale },
            &Shape::Uniform { half_width } => Self::Uniform { half_width },
            Shape::Empirical(values) => Self::Empirical(values.clone()),
            Shape::Hyperexponential(branches) => Self::Branches {
                choice: Choice::new(branches.iter().map(|branch| branch.probability).enumerate()),
                means: branches.iter().map(|branch| 1.0 / branch.rate).collect(),
            },
            Shape::PhaseType(chain) => Self::phases(chain),
        }
    }

    fn phases(chain: &PhaseType) -> Self {
        let all = 0..chain.phases();
        let onwards = |from: usize| {
            Choice::new(all.clone().map(|to| chain.rate(from, to)).chain([chain.exit()[from]]).enumerate())
        };
        Self::Phases {
            first: Choice::new(chain.initial().iter().copied().enumerate()),
            moves: all.clone().map(onwards).collect(),
            means: all.clone().map(|phase| -1.0 / chain.rate(phase, phase)).collect(),
        }
    }

    /// A time from the tail beyond `least`, where the law has a way to one.
    fn beyond(&self, least: f64, random: &mut Random) -> Option<f64> {
        match *self {
            Self::Lognormal { sigma } if least > 0.0 => {
                // The normal tail, by rejection from the exponential law that fits it best.
                let start = least.ln() / sigma + 0.5 * sigma;
                let rate = 0.5 * (start + (start * start + 4.0).sqrt());
                loop {
                    let normal = start + random.exponential() / rate;
                    if 2.0 * random.exponential() >= (normal - rate).powi(2) {
                        return Some((sigma * (normal - 0.5 * sigma)).exp());
                    }
                }
            }
            Self::Weibull { power, scale } => {
                Some(scale * ((least / scale).powf(power.recip()) + random.exponential()).powf(power))
            }
            Self::SquaredNormal => Some(gamma_beyond(0.5, least, random)),
            Self::Gamma { shape: shape @ ..1.0, .. } => Some(gamma_beyond(shape, least, random)),
            Self::Branches { ref choice, ref means } => {
                // Beside the slowest branch, lest every chance underflow.
                let slowest = choice.outcomes.iter().map(|&branch| means[branch]).fold(0.0, f64::max);
                let lasting =
                    |(chance, &branch): (f64, &usize)| chance * (least / slowest - least / means[branch]).exp();
                let weights = || choice.chances().zip(&choice.outcomes).map(lasting);
                let branch = choice.outcomes[random.place(weights(), weights().sum())];
                Some(least + means[branch] * random.exponential())
            }
            _ => None,
        }
    }

    fn fill(&self, block: &mut [f64], random: &mut Random) {
        match self {
            Self::Constant => block.fill(1.0),
            Self::Erlang { phases } => {
                let share = 1.0 / *phases as f64;
                block.fill(0.0);
                (0..*phases).for_each(|_| random.each(block, Exp1, |time, draw| *time += share * draw));
            }
            Self::SquaredNormal => {
                random.normals(block);
                block.iter_mut().for_each(|time| *time *= *time);
            }
            Self::Gamma { law, .. } => random.each(block, *law, |time, draw| *time = draw),
            Self::Lognormal { sigma } => {
                // Apart from the draws, with their branches, one exponential overlaps the next.
                random.normals(block);
                block.iter_mut().for_each(|time| *time = (sigma * (*time - 0.5 * sigma)).exp());
            }
            Self::Weibull { power, scale } => block.fill_with(|| scale * random.exponential().powf(*power)),
            Self::Uniform { half_width } => block.fill_with(|| 1.0 + half_width * (2.0 * random.uniform() - 1.0)),
            Self::Empirical(values) => block.fill_with(|| values[random.0.random_range(0..values.len())]),
            Self::Branches { choice, means } => block.fill_with(|| means[choice.draw(random)] * random.exponential()),
            Self::Phases { first, moves, means } => block.fill_with(|| {
                let (mut phase, mut time) = (first.draw(random), 0.0);
                while let Some(mean) = means.get(phase) {
                    time += mean * random.exponential();
                    phase = moves[phase].draw(random);
                }
                time
            }),
        }
    }
}

/// A gamma time of mean 1 and a shape below 1 that is longer than `least`, by rejection. Its density is a power of the time
/// by an exponential: the power leads up to one scale, and the exponential from there on.
fn gamma_beyond(shape: f64, least: f64, random: &mut Random) -> f64 {
    let least = least * shape;
    let (bend, lowest) = (least.max(1.0), least.powf(shape));
    let (near, far) = ((1.0 - lowest).max(0.0) / shape, 1.0 / std::f64::consts::E);
    loop {
        let (time, penalty) = if random.uniform() * (near + far) < near {
            let time = (lowest + (1.0 - lowest) * random.uniform()).powf(shape.recip());
            (time, time)
        } else {
            let time = bend + random.exponential();
            (time, (1.0 - shape) * (time / bend).ln())
        };
        if random.exponential() >= penalty {
            return time / shape;
        }
    }
}

/// About how long one draw from the law takes.
pub fn seconds_per_draw(law: &Law) -> f64 {
    match law.shape() {
        Shape::Deterministic => 0.0,
        Shape::Exponential | Shape::Uniform { .. } | Shape::Empirical(_) => 4e-9,
        Shape::PhaseType(chain) => {
            let fastest = (0..chain.phases()).map(|phase| -chain.rate(phase, phase)).fold(0.0, f64::max);
            let loops_back = (0..chain.phases()).any(|from| (0..from).any(|to| chain.rate(from, to) > 0.0));
            1.5e-8 * if loops_back { fastest.max(1.0) } else { fastest.clamp(1.0, chain.phases() as f64) }
        }
        _ => 1.2e-8,
    }
}

/// Favours a time by exp(rate x time), as far as the `best`, by turning the others down now and then.
#[derive(Clone, Copy)]
pub struct Thinning {
    pub rate: f64,
    pub best: f64,
}

impl Thinning {
    /// A draw is kept with the chance exp(-penalty).
    #[inline(always)]
    pub fn penalty(self, time: f64) -> f64 {
        later(0.0, self.rate * (self.best - time))
    }
}

pub struct Times {
    sampler: Sampler,
    mean: f64,
    random: Random,
    block: Vec<f64>,
    used: usize,
    /// Whether the block was given, not drawn.
    forced: bool,
    thinning: Option<Thinning>,
}

impl Times {
    /// Times of this law; of the gamma law with its moments where only those are known.
    pub fn new(law: &Law, seeds: &mut Seeds) -> Self {
        Self::with(Sampler::new(law), law.mean(), seeds)
    }

    pub fn unit_exponential(seeds: &mut Seeds) -> Self {
        Self::with(Sampler::Erlang { phases: 1 }, 1.0, seeds)
    }

    fn with(sampler: Sampler, mean: f64, seeds: &mut Seeds) -> Self {
        Self { sampler, mean, random: seeds.generator(), block: Vec::new(), used: 0, forced: false, thinning: None }
    }

    /// It bears on [`Times::draw`] alone.
    pub fn thinned(self, thinning: Option<Thinning>) -> Self {
        Self { thinning, ..self }
    }

    #[inline(always)]
    pub fn mean(&self) -> f64 {
        self.mean
    }

    #[inline(always)]
    pub fn draw(&mut self) -> f64 {
        if self.used >= self.block.len() {
            self.refill();
        }
        self.used += 1;
        self.block[self.used - 1]
    }

    /// A time that is longer than `age`, if one of a few draws is, or the law's tail has a sampler of its own.
    pub fn outlasting(&mut self, age: f64) -> Option<f64> {
        const FIRST_DRAWS: usize = 2;
        const MOST_DRAWS: usize = 6;
        let among = |times: &mut Self, draws: usize| (0..draws).map(|_| times.draw()).find(|&time| time > age);
        among(self, FIRST_DRAWS)
            .or_else(|| Some(self.mean * self.sampler.beyond(age / self.mean, &mut self.random)?))
            .or_else(|| among(self, MOST_DRAWS - FIRST_DRAWS))
    }

    /// The block grows with use, since a large network has many laws of which most are seldom drawn.
    #[inline(never)]
    fn refill(&mut self) {
        let mut block = std::mem::take(&mut self.block);
        block.resize(if self.thinning.is_some() { BLOCK } else { (block.len() + 8).min(BLOCK) }, 0.0);
        self.fill(&mut block);
        if let Some(thinning) = self.thinning {
            while !self.thin(&mut block, thinning) {
                block.resize(BLOCK, 0.0);
                self.fill(&mut block);
            }
        }
        (self.block, self.used, self.forced) = (block, 0, false);
    }

    /// Drops the times that are turned down, and says whether any is left.
    fn thin(&mut self, block: &mut Vec<f64>, thinning: Thinning) -> bool {
        let mut allowances = [0.0; BLOCK];
        self.random.each(&mut allowances[..block.len()], Exp1, |allowance, draw| *allowance = draw);
        let mut kept = 0;
        for (place, allowance) in allowances.into_iter().enumerate().take(block.len()) {
            block[kept] = block[place];
            kept += usize::from(thinning.penalty(block[place]) <= allowance);
        }
        block.truncate(kept);
        kept > 0
    }

    /// Fresh times, whatever was forced.
    pub fn fill(&mut self, times: &mut [f64]) {
        self.sampler.fill(times, &mut self.random);
        times.iter_mut().for_each(|time| *time *= self.mean);
    }

    /// Makes these the next times.
    pub fn force(&mut self, times: impl IntoIterator<Item = f64>) {
        self.block.clear();
        self.block.extend(times);
        (self.used, self.forced) = (0, true);
    }

    /// Whether some forced time is still to come.
    pub fn is_forced(&self) -> bool {
        self.forced && self.used < self.block.len()
    }

    /// What is left of `count` times that are found in progress. They are read off one renewal process at even steps,
    /// which meets long times more often, as an observer does.
    pub fn remainders(&mut self, count: usize) -> impl Iterator<Item = f64> {
        let mut left = 0.0;
        (0..count).map(move |_| {
            left -= 2.0 * self.mean * self.random.uniform();
            while left <= 0.0 {
                left += self.draw();
            }
            left
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_close;

    #[test]
    fn every_sampler_follows_its_laws_tail() {
        let laws = [
            Law::exponential(2.0),
            Law::erlang(2.0, 3),
            Law::erlang(2.0, 9),
            Law::gamma(2.0, 2.0),
            Law::gamma(2.0, 0.7),
            Law::general(2.0, 5.0),
            Law::hyperexponential(2.0, 4.0),
            Law::lognormal(2.0, 1.5),
            Law::weibull(2.0, 3.0),
            Law::uniform(2.0, 0.2),
            Law::empirical(&[0.0, 1.0, 1.0, 7.0]),
            Law::phase_type(&[0.5, 0.1, 0.4], &[vec![-8.0, 1.0, 2.0], vec![0.0, -6.0, 4.0], vec![3.0, 0.0, -3.0]]),
        ];
        for law in laws.map(Result::unwrap) {
            let mut source = Times::new(&law, &mut Seeds::new(1, 0));
            let times: Vec<f64> = (0..100_000).map(|_| source.draw()).collect();
            assert_close(times.iter().sum::<f64>() / 1e5, law.mean(), 0.03);
            for t in [0.1, 0.5, 1.0, 1.5, 4.0].map(|share| share * law.mean()) {
                let above = times.iter().filter(|&&time| time > t).count() as f64 / 1e5;
                assert!((above - law.survival(t)).abs() < 0.006, "{law:?} at {t}: {above}");
            }
        }
    }

    #[test]
    fn a_time_that_outlasts_an_age_follows_the_tail_however_far_out() {
        let gammas = [1.5, 2.0, 9.0].map(|scv| Law::gamma(2.0, scv));
        let others = [Law::lognormal(2.0, 0.3), Law::lognormal(2.0, 8.0), Law::weibull(2.0, 3.0)];
        for law in gammas.into_iter().chain(others).chain([Law::hyperexponential(2.0, 4.0)]).map(Result::unwrap) {
            let mut source = Times::new(&law, &mut Seeds::new(1, 0));
            for age in [0.0, 0.7, 6.0, 300.0] {
                let times: Vec<f64> = (0..30_000).map(|_| source.outlasting(age).unwrap()).collect();
                for t in [0.0, 0.3, 2.0, 9.0, 60.0].map(|more| age + more) {
                    let above = times.iter().filter(|&&time| time > t).count() as f64 / 3e4;
                    assert!(
                        (above - law.survival(t) / law.survival(age)).abs() < 0.01,
                        "{law:?} at {age}, {t}: {above}"
                    );
                }
            }
        }
    }

    #[test]
    fn remainders_have_the_mean_of_the_inspection_paradox() {
        for law in [Law::deterministic(2.0), Law::hyperexponential(2.0, 4.0)].map(Result::unwrap) {
            let total: f64 = Times::new(&law, &mut Seeds::new(1, 0)).remainders(200_000).sum();
            assert_close(total / 2e5, 1.0 + law.scv(), 0.03);
        }
    }
}
