//! Histograms that grow to fit what they are given.

use std::ops::Range;

use crate::engine::model::Distribution;

/// Amounts by a whole-numbered key.
#[derive(Clone, Debug, Default)]
pub struct Bins {
    first: usize,
    amounts: Vec<f64>,
}

impl Bins {
    #[inline(always)]
    pub fn add(&mut self, key: usize, amount: f64) {
        match self.amounts.get_mut(key.wrapping_sub(self.first)) {
            Some(bin) => *bin += amount,
            None => self.add_outside(key, amount),
        }
    }

    #[cold]
    fn add_outside(&mut self, key: usize, amount: f64) {
        if self.amounts.is_empty() {
            self.first = key;
        }
        if key < self.first {
            let first = key.saturating_sub(self.amounts.len() / 2);
            self.amounts.splice(0..0, std::iter::repeat_n(0.0, self.first - first));
            self.first = first;
        } else {
            self.amounts.resize(key + 1 - self.first, 0.0);
        }
        self.amounts[key - self.first] = amount;
    }

    pub fn merge(&mut self, other: &Self) {
        other.filled().for_each(|(key, amount)| self.add(key, amount));
    }

    pub fn at(&self, key: usize) -> f64 {
        self.amounts.get(key.wrapping_sub(self.first)).copied().unwrap_or(0.0)
    }

    /// The keys that have an amount, in rising order.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = (usize, f64)> + '_ {
        self.amounts
            .iter()
            .enumerate()
            .filter(|(_, amount)| **amount > 0.0)
            .map(|(i, amount)| (self.first + i, *amount))
    }

    /// The sum of `f(key)` times the key's amount.
    pub fn sum(&self, f: impl Fn(usize) -> f64) -> f64 {
        self.filled().fold(0.0, |sum, (key, amount)| sum + f(key) * amount)
    }

    /// The amounts as shares; `None` where there are none.
    pub fn distribution(&self) -> Option<Distribution> {
        let (first, last) = (self.filled().next()?.0, self.filled().next_back()?.0);
        Some(Distribution::new(first, self.amounts[first - self.first..=last - self.first].to_vec()))
    }
}

/// The bits of a double that a key leaves out: there remain 128 bins to each doubling.
const DROPPED_BITS: u32 = 45;

/// Counts of positive times, in bins under 0.8% wide.
#[derive(Clone, Debug, Default)]
pub struct TimeBins(Bins);

impl TimeBins {
    /// Counts a time. Those below `least` share its bin.
    #[inline(always)]
    pub fn count(&mut self, time: f64, least: f64) {
        if time > 0.0 {
            self.0.add(key(time.max(least)), 1.0);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.merge(&other.0);
    }

    /// How many times are above `time`, taking them as even within a bin.
    pub fn above(&self, time: f64) -> f64 {
        let (own, Range { start, end }) = (key(time), span(key(time)));
        let higher: f64 = self.0.amounts.iter().skip((own + 1).saturating_sub(self.0.first)).sum();
        higher + self.0.at(own) * (end - time) / (end - start)
    }

    /// The time that `count` of the times are above.
    pub fn exceeded_by(&self, mut count: f64) -> f64 {
        for (key, amount) in self.0.filled().rev() {
            if amount > count {
                let Range { start, end } = span(key);
                return end - (end - start) * count.max(0.0) / amount;
            }
            count -= amount;
        }
        0.0
    }

    /// How far off a time read from its bin may be: the bin's width where the counts jump there, so that the times in
    /// it are not even.
    pub fn resolution(&self, time: f64) -> f64 {
        let (own, Range { start, end }) = (key(time), span(key(time)));
        let lumpy = time > 0.0 && self.0.at(own) > 2.5 * self.0.at(own.wrapping_sub(1)).min(self.0.at(own + 1));
        if lumpy { end - start } else { 0.0 }
    }
}

#[inline(always)]
fn key(time: f64) -> usize {
    (time.to_bits() >> DROPPED_BITS) as usize
}

fn span(key: usize) -> Range<f64> {
    let edge = |key: usize| f64::from_bits((key as u64) << DROPPED_BITS);
    edge(key)..edge(key + 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_close;

    #[test]
    fn binned_times_give_back_their_tail_and_quantiles() {
        let mut bins = TimeBins::default();
        (1..=100_000).for_each(|i| bins.count(-(f64::from(i) / 1e5).ln(), 1e-9));
        assert_close(bins.above(2.0), 1e5 * (-2f64).exp(), 1e-4);
        assert_close(bins.exceeded_by(5e4), 2f64.ln(), 1e-4);
        assert_eq!((bins.exceeded_by(1e5), bins.resolution(1.3)), (0.0, 0.0));
        (0..10_000).for_each(|_| bins.count(1.3, 1e-9));
        assert_eq!(bins.resolution(1.3), 1.0 / 128.0);
    }
}
