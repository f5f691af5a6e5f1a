//! Times of which some are known only to be longer: services still under way, and the patience of those served.

use super::{Detail, Fate};
use crate::engine::numerics::roots::root;

/// Fewer who gave up say too little about patience.
const FEWEST_GAVE_UP: usize = 5;
/// Twice the gain in log-likelihood that one more parameter exceeds by chance in 1 log of 100.
const SIGNIFICANT: f64 = 6.63;
/// Waits within this share of one another are one timeout.
const TIMEOUT_SPREAD: f64 = 0.05;
/// The shape is judged from at most this many waits.
const MOST_WAITS: usize = 100_000;

/// Every time, with each unfinished one at a likely end. The ends follow Kaplan and Meier's estimate of the law, and
/// beyond the longest time an exponential tail.
pub fn completed(finished: &[f64], unfinished: &[f64]) -> Vec<f64> {
    let mut all: Vec<(f64, bool)> =
        finished.iter().map(|&time| (time, false)).chain(unfinished.iter().map(|&time| (time, true))).collect();
    all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let (count, longest) = (all.len() as f64, all.last().map_or(0.0, |last| last.0));
    let tail_mean = all.iter().map(|(time, _)| time).sum::<f64>() / finished.len().max(1) as f64;
    // The k-th time is the quantile at which the survival is this.
    let level = |place: usize| 1.0 - (place as f64 + 0.5) / count;
    let (mut times, mut survival) = (Vec::with_capacity(all.len()), 1.0);
    for (place, &(time, _)) in all.iter().enumerate().filter(|(_, (_, is_unfinished))| !is_unfinished) {
        survival *= 1.0 - 1.0 / (count - place as f64);
        while times.len() < all.len() && level(times.len()) >= survival {
            times.push(time);
        }
    }
    let beyond = (times.len()..all.len()).map(|place| longest + tail_mean * (survival / level(place)).ln());
    times.extend(beyond);
    times
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PatienceLaw {
    Exponential,
    Weibull { scv: f64 },
    Timeout,
}

/// How long customers will wait, from those who gave up and from those who were served first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patience {
    pub gave_up: usize,
    /// Those who were served, or still waited, after a known time.
    pub censored: usize,
    pub mean: f64,
    pub law: PatienceLaw,
}

impl Patience {
    /// The exponential law of greatest likelihood, unless the waits show a timeout or a Weibull law fits clearly better.
    pub fn of(details: &[Detail]) -> Option<Self> {
        let waits = || {
            details
                .iter()
                .filter(|detail| !detail.wait.is_nan())
                .map(|detail| (detail.wait, detail.fate == Fate::GaveUp))
        };
        let ended = || waits().filter(|wait| wait.1).map(|wait| wait.0);
        let (gave_up, waited) = (ended().count(), waits().map(|wait| wait.0).sum::<f64>());
        if gave_up < FEWEST_GAVE_UP || waited <= 0.0 {
            return None;
        }
        let longest = waits().map(|wait| wait.0).fold(0.0, f64::max);
        let (mean, law) = if ended().all(|wait| wait >= (1.0 - TIMEOUT_SPREAD) * longest) {
            (ended().sum::<f64>() / gave_up as f64, PatienceLaw::Timeout)
        } else {
            let some: Vec<_> =
                waits().filter(|wait| wait.0 > 0.0).step_by(details.len().div_ceil(MOST_WAITS)).collect();
            weibull(&some, longest).unwrap_or((waited / gave_up as f64, PatienceLaw::Exponential))
        };
        Some(Self { gave_up, censored: waits().count() - gave_up, mean, law })
    }
}

/// The mean and the law, where its likelihood is significantly above the exponential law's.
fn weibull(waits: &[(f64, bool)], longest: f64) -> Option<(f64, PatienceLaw)> {
    let logs = || waits.iter().map(|&(wait, gave_up)| ((wait / longest).ln(), gave_up));
    let ended = logs().filter(|log| log.1).count() as f64;
    let mean_log = logs().filter(|log| log.1).map(|log| log.0).sum::<f64>() / ended;
    let exposure = |shape: f64| logs().map(|(log, _)| (shape * log).exp()).sum::<f64>();
    let slope = |shape: f64| {
        1.0 / shape + mean_log - logs().map(|(log, _)| log * (shape * log).exp()).sum::<f64>() / exposure(shape)
    };
    let likelihood = |shape: f64| ended * (shape.ln() + shape * mean_log - exposure(shape).ln());
    let shape =
        Some(ended).filter(|&ended| ended >= FEWEST_GAVE_UP as f64).and_then(|_| root(slope, 0.3, 30.0).ok()?)?;
    let moment = |order: f64| libm::tgamma(1.0 + order / shape);
    let mean = longest * (exposure(shape) / ended).powf(shape.recip()) * moment(1.0);
    let scv = moment(2.0) / moment(1.0).powi(2) - 1.0;
    (2.0 * (likelihood(shape) - likelihood(1.0)) > SIGNIFICANT).then_some((mean, PatienceLaw::Weibull { scv }))
}
