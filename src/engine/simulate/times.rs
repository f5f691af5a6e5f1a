//! Endless, seeded supplies of times drawn from a law.

use rand_distr::Exp1;

use super::random::{Random, Seeds};
use super::sampler::Sampler;
use crate::engine::model::Law;

/// Times are drawn in blocks, which takes the choice of law out of the inner loop.
const BLOCK: usize = 256;

/// `f64::max` without its care for NaN, which would keep the loops from being vectorised.
#[inline(always)]
pub fn later(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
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
