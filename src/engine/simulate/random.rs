//! Seeded random numbers, and choices by weight.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, StandardNormal};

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

    #[inline(always)]
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// Sets each time from a draw of `law`. The generator is copied out, so that it stays in registers.
    #[inline(always)]
    pub fn each(&mut self, times: &mut [f64], law: impl Distribution<f64> + Copy, set: impl Fn(&mut f64, f64)) {
        let mut generator = self.0.clone();
        times.iter_mut().for_each(|time| set(time, law.sample(&mut generator)));
        self.0 = generator;
    }

    /// Gamma's sampler calls the normal one too. Behind a second reference this is another function, with one caller,
    /// and so is inlined.
    #[inline(never)]
    pub fn normals(&mut self, draws: &mut [f64]) {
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

    pub fn chances(&self) -> impl Iterator<Item = f64> {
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
