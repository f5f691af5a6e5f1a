//! How often the clock of a uniformized chain ticks.

use crate::engine::numerics::linear::normalize;

/// The rate of a clock where nothing can happen, so that chances stay defined.
pub const SLOWEST_CLOCK: f64 = 1e-100;

/// The Poisson probabilities that matter, found outwards from the largest so that none underflows.
pub struct PoissonWeights {
    first: usize,
    weights: Vec<f64>,
}

impl PoissonWeights {
    pub fn new(mean: f64) -> Self {
        const SMALLEST: f64 = 1e-16;
        let mode = mean as usize;
        let (mut weights, mut weight) = (Vec::with_capacity(24 + 18 * mean.sqrt() as usize), 1.0);
        weights.push(weight);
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
        normalize(&mut weights);
        Self { first, weights }
    }

    pub fn at(&self, count: usize) -> Option<f64> {
        self.weights.get(count.checked_sub(self.first)?).copied()
    }

    pub fn end(&self) -> usize {
        self.first + self.weights.len()
    }

    /// The first count, and the chances from there.
    pub fn as_slice(&self) -> (usize, &[f64]) {
        (self.first, &self.weights)
    }

    pub fn listed(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        (self.first..).zip(self.weights.iter().copied())
    }

    /// For each count, the chance of more: the mean time spent after so many ticks, in units of one tick.
    pub fn beyond(&self) -> Vec<f64> {
        let (mut beyond, mut more) = (vec![1.0; self.end()], 0.0);
        for (chance, weight) in beyond[self.first..].iter_mut().zip(&self.weights).rev() {
            (*chance, more) = (more, more + weight);
        }
        beyond
    }
}
