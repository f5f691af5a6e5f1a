//! What the order of the times shows: a rate that changes, long pauses, and correlation.

use super::histogram::round_up;
use super::sample::Sample;
use super::{Finding, running_total};
use crate::engine::model::Period;

/// The log's span is cut into at most this many slots, at whose edges the rate may change.
const SLOTS: usize = 2_000;
const ARRIVALS_A_SLOT: usize = 3;
const MOST_PERIODS: usize = 200;
/// Rates closer than this ratio are not worth a schedule.
const NOTABLE_RATIO: f64 = 1.2;
/// Counts in slots vary by rounding even where arrivals are regular.
const LEAST_DISPERSION: f64 = 0.25;
/// A pause is this many times longer than all but a tenth of the gaps, and pauses matter from this share of the span.
const PAUSE: f64 = 30.0;
const NOTABLE_PAUSES: f64 = 0.2;

/// Rates that hold for a while each, with time counted from the start of the log.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// At least two; the first is from 0.
    pub periods: Vec<Period>,
    /// When the log ends.
    pub until: f64,
}

/// Arrivals counted up to the edges of equal slots. The last slot runs on to the end of the log.
struct Counts {
    edges: Vec<f64>,
    before: Vec<f64>,
}

impl Schedule {
    /// The schedule, where the rate changes by more than independent gaps of this scv would make it seem to, or where
    /// there are `pauses`.
    pub(super) fn find(gaps: &[f64], sample: &Sample, pauses: bool) -> Option<Self> {
        let counts = Counts::new(gaps, sample)?;
        let price = |dispersion: f64| dispersion.max(LEAST_DISPERSION) * ((gaps.len() as f64).ln().min(9.0) + 3.0);
        if !pauses && counts.periods(price(sample.scv)).len() < 2 {
            return None;
        }
        // The changes themselves swell the scv, so the periods are cut by the variation between neighbouring slots.
        let mut price = price(sample.scv.min(counts.local_dispersion()));
        let mut periods = counts.periods(price);
        while periods.len() > MOST_PERIODS {
            price *= 1.5;
            let fewer = counts.periods(price);
            // A cycle that repeats many times is kept whole or lost whole.
            if fewer.len() < MOST_PERIODS / 4 {
                break;
            }
            periods = fewer;
        }
        let schedule = Self { periods, until: counts.edges[counts.edges.len() - 1] };
        let (lowest, highest) = schedule.range();
        (highest > NOTABLE_RATIO * lowest).then_some(schedule)
    }

    fn range(&self) -> (f64, f64) {
        self.periods
            .iter()
            .fold((f64::INFINITY, 0.0), |(low, high), period| (period.rate.min(low), period.rate.max(high)))
    }

    pub(super) fn finding(&self) -> Finding {
        let (lowest, highest) = self.range();
        Finding::ChangingRate { lowest, highest }
    }
}

impl Counts {
    fn new(gaps: &[f64], sample: &Sample) -> Option<Self> {
        let span = sample.mean * gaps.len() as f64;
        let width = round_up(span / (gaps.len() / ARRIVALS_A_SLOT).clamp(1, SLOTS) as f64, sample.step);
        let slots = Some((span / width) as usize).filter(|&slots| slots >= 2)?;
        let mut before = vec![0.0; slots + 1];
        running_total(gaps)
            .for_each(|time| before[(((time + sample.slack()) / width) as usize).min(slots - 1) + 1] += 1.0);
        (1..=slots).for_each(|slot| before[slot] += before[slot - 1]);
        Some(Self { edges: (0..slots).map(|slot| slot as f64 * width).chain([span]).collect(), before })
    }

    /// Variance over mean of a slot's count, from the differences between neighbours.
    fn local_dispersion(&self) -> f64 {
        let whole = &self.before[..self.before.len() - 1];
        let squares: f64 = whole.windows(3).map(|three| (three[2] - 2.0 * three[1] + three[0]).powi(2)).sum();
        squares / whole.windows(3).map(|three| three[2] - three[0]).sum::<f64>().max(1.0)
    }

    /// The periods of greatest Poisson log-likelihood, less `price` for each, by dynamic programming.
    fn periods(&self, price: f64) -> Vec<Period> {
        let rate = |from: usize, to: usize| (self.before[to] - self.before[from]) / (self.edges[to] - self.edges[from]);
        let likelihood = |from: usize, to: usize| match self.before[to] - self.before[from] {
            0.0 => 0.0,
            count => count * rate(from, to).ln(),
        };
        let (mut worth, mut last_start) = (vec![0.0], vec![0]);
        for to in 1..self.edges.len() {
            let options = (0..to).map(|from| (worth[from] + likelihood(from, to) - price, from));
            let (best, from) =
                options.fold((f64::NEG_INFINITY, 0), |best, next| if next.0 > best.0 { next } else { best });
            worth.push(best);
            last_start.push(from);
        }
        let ends =
            std::iter::successors(Some(self.edges.len() - 1), |&to| Some(last_start[to]).filter(|&from| from > 0));
        let mut periods: Vec<Period> =
            ends.map(|to| Period { from: self.edges[last_start[to]], rate: rate(last_start[to], to) }).collect();
        periods.reverse();
        periods
    }
}

pub fn pauses(gaps: &Sample) -> Option<Finding> {
    let usual = Some(gaps.quantile(0.9)).filter(|&usual| usual > 0.0)?;
    let long = &gaps.sorted[gaps.sorted.partition_point(|&gap| gap <= PAUSE * usual)..];
    let share = long.iter().sum::<f64>() / (gaps.mean * gaps.len() as f64);
    long.last().filter(|_| share > NOTABLE_PAUSES).map(|&longest| Finding::Pauses { count: long.len(), share, longest })
}

/// The correlation of each gap with the next, each measured against the rate at its time.
pub fn gap_correlation(gaps: &[f64], mean: f64, schedule: Option<&Schedule>) -> f64 {
    let Some(Schedule { periods, .. }) = schedule else { return correlation(gaps.iter().map(|gap| gap / mean)) };
    let mut period = 0;
    correlation(gaps.iter().zip(running_total(gaps)).map(|(gap, time)| {
        while periods.get(period + 1).is_some_and(|next| next.from <= time) {
            period += 1;
        }
        gap * periods[period].rate
    }))
}

/// The correlation of x / (1 + x) with its next value, for times x of mean about 1. The bound keeps one huge time from
/// deciding the matter.
pub fn correlation(times: impl Iterator<Item = f64>) -> f64 {
    let (mut count, mut sum, mut squares, mut products) = (0.0, 0.0, 0.0, 0.0);
    let (mut first, mut previous) = (None, 0.0);
    for value in times.map(|time| time / (1.0 + time) - 0.5) {
        first = first.or(Some(value));
        (count, sum, squares, products) =
            (count + 1.0, sum + value, squares + value * value, products + value * previous);
        previous = value;
    }
    // The last is paired with the first, so that both series have the same mean.
    let (centre, products) = (sum * sum / count, products + previous * first.unwrap_or(0.0));
    if squares > centre { (products - centre) / (squares - centre) } else { 0.0 }
}
