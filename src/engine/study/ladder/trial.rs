//! How far each level's approximation misses z, over lists of random weights: section 5 of Shalaby and Bhat.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use statrs::statistics::Statistics;

use super::ratios::Ratios;
use super::{LadderPlan, levels};
use crate::engine::control::{Control, Cost, Skip};

const SECONDS_PER_WEIGHT: f64 = 1e-7;
/// Each deviation is kept until all are in.
pub const MOST_WEIGHTS: usize = 20_000_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub lists: usize,
    pub seed: u64,
    pub levels: Vec<Deviation>,
}

/// By how much one level's approximation misses z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deviation {
    pub level: usize,
    pub absolute: Spread,
    /// As a share of z.
    pub relative: Spread,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub mean: f64,
    pub variance: f64,
}

impl Spread {
    fn of(sample: &[f64]) -> Self {
        Self { mean: sample.mean(), variance: sample.variance() }
    }
}

/// Climbs the ladder on show for at least two `lists` of weights, each uniform from 0 to 1.
pub fn try_random_weights(plan: &LadderPlan, lists: usize, seed: u64, control: &Control) -> Result<Trial, Skip> {
    control.afford(Cost::seconds(SECONDS_PER_WEIGHT * lists as f64 * plan.capacity as f64))?;
    let (ratios, mut random) = (Ratios::new(plan, plan.capacity, control)?, Xoshiro256PlusPlus::seed_from_u64(seed));
    let (mut exact, mut misses) = (Vec::new(), vec![Vec::new(); plan.capacity]);
    for list in 0..lists {
        control.progress(list as f64 / lists as f64)?;
        let weights: Vec<f64> = (0..=plan.capacity).map(|_| random.random()).collect();
        let levels = levels::from(plan.end, &ratios, &weights);
        let z = levels[plan.capacity - 1].approximation;
        exact.push(z);
        misses.iter_mut().zip(levels).for_each(|(misses, level)| misses.push((level.approximation - z).abs()));
    }
    let deviation = |(misses, level): (&Vec<f64>, usize)| {
        let shares: Vec<f64> = misses.iter().zip(&exact).map(|(miss, z)| miss / z).collect();
        Deviation { level, absolute: Spread::of(misses), relative: Spread::of(&shares) }
    };
    Ok(Trial { lists, seed, levels: misses.iter().zip(1..).map(deviation).collect() })
}
