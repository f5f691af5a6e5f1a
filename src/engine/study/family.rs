//! A question as a function of some of its parameters.

use crate::engine::model::{InputError, Question};

/// The question at given values of the parameters that a study varies.
pub type Family<'a> = &'a (dyn Fn(&[f64]) -> Result<Question, InputError> + Sync);

/// The range of one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub from: f64,
    pub to: f64,
    /// Whether only whole values make sense.
    pub whole: bool,
    /// Whether values are spaced evenly in their logarithm; then both ends are positive.
    pub logarithmic: bool,
}

impl Axis {
    /// The value `share` of the way along.
    pub fn at(&self, share: f64) -> f64 {
        let value = if self.logarithmic {
            self.from * (self.to / self.from).powf(share)
        } else {
            self.from + (self.to - self.from) * share
        };
        // Twelve digits turn 0.30000000000000004 into 0.3.
        if self.whole { value.round() } else { format!("{value:.11e}").parse().unwrap_or(value) }
    }

    /// `points` values from end to end, or fewer where whole values would repeat.
    pub fn values(&self, points: usize) -> Vec<f64> {
        let mut values: Vec<f64> = (0..points).map(|i| self.at(i as f64 / (points - 1).max(1) as f64)).collect();
        values.dedup();
        values
    }
}
