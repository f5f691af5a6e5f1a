//! The waits that a log itself records.

use super::{Detail, Fate};
use crate::engine::model::Measure;

/// Over those whose wait is known. As in a model, one who gives up waits until then.
#[derive(Clone, Debug, PartialEq)]
pub struct Observed {
    /// Rising, and never empty.
    waits: Vec<f64>,
    /// Those of the customers who were served.
    served: Vec<f64>,
    /// The share of all customers who gave up, where any did.
    gave_up: Option<f64>,
}

impl Observed {
    pub(super) fn of(details: &[Detail]) -> Option<Self> {
        let sorted = |keep: fn(Fate) -> bool| {
            let known = details.iter().filter(|detail| keep(detail.fate) && !detail.wait.is_nan());
            let mut waits: Vec<f64> = known.map(|detail| detail.wait).collect();
            waits.sort_unstable_by(f64::total_cmp);
            waits
        };
        let waits = Some(sorted(|fate| fate != Fate::Unserved)).filter(|waits| !waits.is_empty())?;
        let gave_up = details.iter().filter(|detail| detail.fate == Fate::GaveUp).count();
        let served = sorted(|fate| matches!(fate, Fate::Served | Fate::Unfinished));
        Some(Self { waits, served, gave_up: (gave_up > 0).then(|| gave_up as f64 / details.len() as f64) })
    }

    pub fn count(&self) -> usize {
        self.waits.len()
    }

    /// The measures that it gives, with times multiplied by `scale`. The service level's threshold is in that new unit.
    pub fn values(&self, scale: f64, within: Option<f64>) -> Vec<(Measure, f64)> {
        let count = self.count() as f64;
        let up_to =
            |waits: &[f64], time: f64| waits.partition_point(|wait| wait * scale <= time * (1.0 + 1e-9)) as f64 / count;
        let means = [
            (Measure::Wq, Some(scale * self.waits.iter().sum::<f64>() / count)),
            (Measure::PWait, Some(1.0 - up_to(&self.waits, 0.0))),
            (Measure::PAbandon, self.gave_up),
            (Measure::ServiceLevel, within.map(|within| up_to(&self.served, within))),
        ];
        let percentiles = Measure::WAIT_PERCENTILES.map(|measure| {
            let above = (measure.tail_share().unwrap_or(0.0) * count + 1e-9) as usize;
            (measure, Some(scale * self.waits[self.count() - 1 - above]))
        });
        means.into_iter().chain(percentiles).filter_map(|(measure, value)| Some((measure, value?))).collect()
    }
}
