//! Observed times in rising order, with their moments.

use super::{Times, Unfit};
use crate::engine::model::limits;
use crate::engine::numerics::roots::root;

/// Times closer than this share of the mean differ only by the rounding of a subtraction.
const SAME: f64 = 1e-7;
/// Fewer different values than this are taken as they are, and not as rounded.
const VALUES_OF_A_GRID: usize = 4;

pub struct Sample {
    pub sorted: Vec<f64>,
    pub mean: f64,
    /// From the variance with n - 1.
    pub scv: f64,
    /// The step to which the times are rounded; 0 where they show none.
    pub step: f64,
}

impl Sample {
    /// Of those `values` that are not NaN.
    pub fn new(values: &[f64], times: Times) -> Result<Self, Unfit> {
        let mut sorted = Vec::with_capacity(values.len());
        sorted.extend(values.iter().filter(|value| !value.is_nan()));
        // Doubles that are not negative are in the order of their bits.
        sorted.sort_unstable_by_key(|value: &f64| value.to_bits());
        if sorted.len() < 2 {
            return Err(Unfit::TooFew(times));
        }
        let count = sorted.len() as f64;
        let mean = sorted.iter().sum::<f64>() / count;
        if mean < 1.0 / limits::MAGNITUDE {
            return Err(Unfit::AllZero(times));
        }
        let constant = sorted[sorted.len() - 1] - sorted[0] <= SAME * mean;
        let scv = if constant { 0.0 } else { spread(&sorted, mean) / (count - 1.0) };
        Ok(Self { step: step(&sorted, SAME * mean), sorted, mean, scv })
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    pub fn zeros(&self) -> usize {
        self.sorted.partition_point(|&value| value == 0.0)
    }

    pub fn quantile(&self, share: f64) -> f64 {
        self.sorted[(share * (self.len() - 1) as f64).round() as usize]
    }

    /// How far a recorded time may be from the true one.
    pub fn slack(&self) -> f64 {
        (0.5 * self.step).max(SAME * self.mean)
    }

    pub fn share_below(&self, time: f64) -> f64 {
        self.sorted.partition_point(|&value| value < time) as f64 / self.len() as f64
    }

    /// At most `most` equally likely values that stand for the sample: the means of equal slices of it. Slicing loses
    /// the variance within each slice, so the values are raised to the power, just above 1, that restores it.
    pub fn thinned(&self, most: usize) -> Vec<f64> {
        let count = self.len();
        if count <= most {
            return self.sorted.clone();
        }
        // Counted in parts of which a value has `most` and a slice has `count`.
        let slice_mean = |slice: usize| {
            let (from, to) = (slice * count, (slice + 1) * count);
            let weighted =
                |place: usize| self.sorted[place] * (to.min((place + 1) * most) - from.max(place * most)) as f64;
            (from / most..to.div_ceil(most)).map(weighted).sum::<f64>() / count as f64
        };
        let means: Vec<f64> = (0..most).map(slice_mean).collect();
        let raised = |power: f64| -> Vec<f64> {
            let values: Vec<f64> = means.iter().map(|value| (value / means[most - 1]).powf(power)).collect();
            let scale = self.mean * most as f64 / values.iter().sum::<f64>();
            values.into_iter().map(|value| value * scale).collect()
        };
        let excess = |power: f64| spread(&raised(power), self.mean) / most as f64 - self.scv;
        // Where no power is found that restores the scv, the plain means stand.
        raised(root(excess, 1.0, 2.0).ok().flatten().unwrap_or(1.0))
    }
}

fn spread(values: &[f64], mean: f64) -> f64 {
    values.iter().map(|value| (value / mean - 1.0).powi(2)).sum()
}

/// The least difference between values, where there are ties and the smaller values are all multiples of it.
fn step(sorted: &[f64], noise: f64) -> f64 {
    let differences = || sorted.windows(2).map(|pair| pair[1] - pair[0]);
    let least = differences().filter(|&difference| difference > noise).fold(f64::INFINITY, f64::min);
    let distinct = || sorted.chunk_by(|a, b| b - a <= noise).map(|same| same[0]).take(200);
    let on_grid = distinct().all(|value| (value / least - (value / least).round()).abs() < 0.01);
    let tied = differences().any(|difference| difference <= noise);
    if tied && on_grid && distinct().count() >= VALUES_OF_A_GRID { least } else { 0.0 }
}
