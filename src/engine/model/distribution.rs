//! A distribution of the number present.

use std::ops::Range;

use crate::engine::numerics::linear::Check;

/// Probabilities by n: zero below a first state, then listed, then zero or geometric.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    first: usize,
    listed: Vec<f64>,
    /// Beyond the list, each probability is this times the one before.
    ratio: f64,
    /// `1 - ratio`, kept apart because near full load the subtraction would lose its digits.
    decay: f64,
}

/// A geometric tail is written out until this much probability is left.
const LEFT_OUT: f64 = 1e-15;

impl Distribution {
    /// The distribution proportional to `weights`, which start at state `first`.
    pub fn new(first: usize, weights: Vec<f64>) -> Self {
        Self::with_geometric_tail(first, weights, 0.0, 1.0)
    }

    /// The same, where the weights go on for ever, each `ratio = 1 - decay` times the one before.
    pub fn with_geometric_tail(first: usize, weights: Vec<f64>, ratio: f64, decay: f64) -> Self {
        let mut scaled = Self { first, listed: weights, ratio, decay };
        let total = scaled.at_least(0);
        scaled.listed.iter_mut().for_each(|p| *p /= total);
        scaled
    }

    pub fn certain(n: usize) -> Self {
        Self::new(n, vec![1.0])
    }

    /// The states whose probabilities are listed.
    pub fn states(&self) -> Range<usize> {
        self.first..self.first + self.listed.len()
    }

    /// The listed states with their probabilities.
    pub fn listed(&self) -> impl DoubleEndedIterator<Item = (usize, f64)> + '_ {
        self.states().zip(self.listed.iter().copied())
    }

    /// The ratio of the geometric tail; 0 where there is none.
    pub fn tail_ratio(&self) -> f64 {
        self.ratio
    }

    /// `1 - tail_ratio()`, to full precision.
    pub fn tail_decay(&self) -> f64 {
        self.decay
    }

    fn ln_ratio(&self) -> f64 {
        if self.ratio < 0.5 { self.ratio.ln() } else { (-self.decay).ln_1p() }
    }

    /// P(N = n).
    pub fn at(&self, n: usize) -> f64 {
        let end = self.states().end;
        match self.listed.last() {
            _ if n < self.first => 0.0,
            _ if n < end => self.listed[n - self.first],
            Some(last) if self.ratio > 0.0 => last * (((n - end) as f64 + 1.0) * self.ln_ratio()).exp(),
            _ => 0.0,
        }
    }

    /// P(N >= n), summed from positive terms.
    pub fn at_least(&self, n: usize) -> f64 {
        let listed: f64 = self.listed.iter().skip(n.saturating_sub(self.first)).sum();
        listed + self.at(n.max(self.states().end)) / self.decay
    }

    /// P(from <= N < to), summed from positive terms.
    pub fn between(&self, from: usize, to: usize) -> f64 {
        let (skipped, taken) = (from.saturating_sub(self.first), to.saturating_sub(self.first));
        let listed: f64 = self.listed.iter().take(taken).skip(skipped).sum();
        let from = from.max(self.states().end);
        let in_tail = if to > from { -((to - from) as f64 * self.ln_ratio()).exp_m1() } else { 0.0 };
        listed + self.at(from) / self.decay * in_tail
    }

    /// E max(0, N - level).
    pub fn mean_excess(&self, level: usize) -> f64 {
        let above = self.listed().skip(level.saturating_sub(self.first));
        let from = self.states().end.max(level);
        above.map(|(n, p)| (n - level) as f64 * p).sum::<f64>()
            + self.at(from) / self.decay * ((from - level) as f64 + self.ratio / self.decay)
    }

    pub fn mean(&self) -> f64 {
        self.mean_excess(0)
    }

    /// E min(N, level).
    pub fn mean_capped(&self, level: usize) -> f64 {
        let end = self.states().end;
        let listed: f64 = self.listed().map(|(n, p)| n.min(level) as f64 * p).sum();
        let rising = (end..level).map(|n| n as f64 * self.at(n)).take_while(|&term| term > 0.0);
        listed + rising.sum::<f64>() + level as f64 * self.at_least(end.max(level))
    }

    /// The least n with P(N <= n) >= `share`.
    pub fn quantile(&self, share: f64) -> usize {
        let mut below = 0.0;
        let listed = self.listed().find(|(_, p)| {
            below += p;
            below >= share
        });
        listed.map_or_else(|| self.end_leaving(1.0 - share).saturating_sub(1), |(n, _)| n)
    }

    fn end_leaving(&self, left_out: f64) -> usize {
        let end = self.states().end;
        let beyond = self.at_least(end);
        end.saturating_add(if beyond > left_out {
            ((left_out / beyond).ln() / self.ln_ratio()).ceil() as usize
        } else {
            0
        })
    }

    /// One past the last state worth writing out.
    pub fn end(&self) -> usize {
        self.end_leaving(LEFT_OUT)
    }

    /// The probabilities of states `0..end`.
    pub fn dense(&self, end: usize) -> Vec<f64> {
        (0..end).map(|n| self.at(n)).collect()
    }

    /// E f(N); `None` where it is not finite, or a geometric tail's terms do not die away.
    pub fn expect<E>(&self, f: impl Fn(usize) -> f64, check: Check<E>) -> Result<Option<f64>, E> {
        let (from, far) = (self.states().end, self.end_leaving(1e-60));
        if far - from > 20_000_000 {
            return Ok(None);
        }
        let (mut sum, mut last) = (0.0, 0.0);
        for (n, p) in (self.first..far).map(|n| (n, self.at(n))).filter(|(_, p)| *p > 0.0) {
            if n % 1024 == 0 {
                check()?;
            }
            last = p * f(n);
            sum += last;
        }
        let settled = far == from || (last / self.decay).abs() <= (1e-12 * sum.abs()).max(1e-50);
        Ok((sum.is_finite() && settled).then_some(sum))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_close;

    #[test]
    fn a_geometric_tail_equals_the_same_law_written_out() {
        let short = Distribution::with_geometric_tail(2, vec![3.0, 1.0], 0.8, 0.2);
        let long = Distribution::new(0, short.dense(400));
        for level in [0, 3, 4, 9] {
            assert_close(short.at_least(level), long.at_least(level), 1e-13);
            assert_close(short.between(level, 12), long.between(level, 12), 1e-13);
            assert_close(short.mean_excess(level), long.mean_excess(level), 1e-13);
            assert_close(short.mean_capped(level), long.mean_capped(level), 1e-13);
        }
        assert_eq!(short.quantile(0.95), long.quantile(0.95));
        let go_on: Check<()> = &|| Ok(());
        assert_close(short.expect(|n| n as f64, go_on).unwrap().unwrap(), long.mean(), 1e-13);
        assert_eq!(short.expect(|n| 1.3f64.powi(n as i32), go_on), Ok(None));
    }
}
