//! The distribution of the wait, and the measures that follow from it.

use super::{Estimates, Kind, Measure, Question};
use crate::engine::numerics::roots::quantile;

const CURVE_POINTS: usize = 80;

/// The times of an admitted customer. A function gives NaN where it cannot answer or was cancelled, and the measures
/// that need it are then left out.
pub trait WaitLaw {
    /// P(time in the queue > t).
    fn wait_tail(&self, t: f64) -> f64;

    /// P(time in the system > t).
    fn stay_tail(&self, t: f64) -> f64;

    /// P(service starts by t). Where customers give up it is less than the default.
    fn served_within(&self, t: f64) -> f64 {
        1.0 - self.wait_tail(t)
    }
}

/// A point of the curve P(wait > t).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TailPoint {
    pub time: f64,
    pub share: f64,
}

impl Estimates {
    /// Adds the service level, the percentiles and the tail curve, as far as the question wants them. The mean wait, if
    /// already here, sets the scale of the search.
    pub fn add_wait_law(&mut self, question: &Question, kind: Kind, law: &impl WaitLaw) {
        let service = question.queue.service().mean();
        let mean_wait = self.value(Measure::Wq).unwrap_or(service);
        let wait_scale = if mean_wait > 0.0 { mean_wait / law.wait_tail(0.0).max(1e-300) } else { service };
        let mut found = Vec::new();
        if let Some(within) = question.within.filter(|_| question.wants(Measure::ServiceLevel)) {
            found.push((Measure::ServiceLevel, Some(law.served_within(within)).filter(|share| !share.is_nan())));
        }
        for &measure in Measure::ALL.iter().filter(|&&measure| question.wants(measure)) {
            let Some(share) = measure.tail_share() else { continue };
            let value = if Measure::WAIT_PERCENTILES.contains(&measure) {
                quantile(|t| law.wait_tail(t), share, wait_scale)
            } else {
                quantile(|t| law.stay_tail(t), share, mean_wait + service)
            };
            found.push((measure, value));
        }
        found
            .into_iter()
            .filter_map(|(measure, value)| Some((measure, value?)))
            .for_each(|(measure, value)| self.push(measure, kind, value));
        if question.wait_tail && mean_wait > 0.0 {
            let end = quantile(|t| law.wait_tail(t), 1e-3 * law.wait_tail(0.0), wait_scale).unwrap_or(wait_scale);
            let times = (0..CURVE_POINTS).map(|i| end * i as f64 / (CURVE_POINTS - 1) as f64);
            let points = times.map(|time| TailPoint { time, share: law.wait_tail(time) });
            self.wait_tail = points.filter(|point| point.share.is_finite()).collect();
        }
    }
}
