//! Bins with round edges for a sample.

use super::sample::Sample;
use crate::engine::model::Law;

const BINS: f64 = 14.0;
/// Above this scv, bins of equal width would put nearly everything into the first.
const WIDENING_SCV: f64 = 3.0;

/// The times from `from` up to, and without, `to`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bin {
    pub from: f64,
    /// `None` for the last bin, which has no end.
    pub to: Option<f64>,
    /// The share of the observed times.
    pub share: f64,
}

/// The least of 1, 2 or 5 times a power of ten that is at least `size`, made a multiple of `step` unless that is 0.
pub fn round_up(size: f64, step: f64) -> f64 {
    let decade = 10f64.powf(size.log10().floor());
    let round = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= size).unwrap_or(10.0) * decade;
    let steps = round / step;
    // The step is itself a difference of rounded numbers.
    if step == 0.0 || (steps - steps.round()).abs() < 1e-4 * steps { round } else { steps.ceil() * step }
}

pub fn bins(sample: &Sample) -> Vec<Bin> {
    let top = sample.quantile(0.99).max(sample.mean);
    let mut edges = vec![0.0];
    if sample.scv > WIDENING_SCV {
        let mut edge = round_up(sample.quantile(0.1).max(top * 1e-5), sample.step);
        let growth = (top / edge).powf(1.0 / BINS).max(1.5);
        while edge <= top || edges.len() < 2 {
            edges.push(edge);
            edge = round_up(edge * growth, sample.step);
        }
    } else {
        let bottom = sample.quantile(0.01);
        let wanted = BINS.min(2.0 * (sample.len() as f64).sqrt());
        let width = round_up(((top - bottom) / wanted).max(1e-3 * sample.mean), sample.step);
        let place = |time: f64| ((time + sample.slack()) / width) as usize;
        edges.extend((place(bottom) + 1..=place(top) + 1).map(|edge| edge as f64 * width));
    }
    let below = |edge: f64| sample.share_below(edge - sample.slack());
    let bin = |(place, &from): (usize, &f64)| {
        let to = edges.get(place + 1).copied();
        Bin { from, to, share: to.map_or(1.0, below) - below(from) }
    };
    edges.iter().enumerate().map(bin).collect()
}

/// The share that `law` gives each bin, once its times are rounded as the sample's are.
pub fn expected(law: &Law, bins: &[Bin], sample: &Sample) -> Vec<f64> {
    let above = |edge: f64| law.survival(edge - sample.slack());
    bins.iter().map(|bin| (above(bin.from) - bin.to.map_or(0.0, above)).max(0.0)).collect()
}
