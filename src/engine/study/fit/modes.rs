//! Bursts, as Poisson arrivals whose rate follows a hidden Markov chain.
//!
//! Baum and Welch's iteration fits the chain to the counts in short slots. Real bursts do not last for exponential
//! times, so the chain is then sped up or slowed until it builds the same backlogs as the log. No station enters into it.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use super::running_total;
use crate::engine::model::Modulation;

/// The modes are judged from this many gaps at the start of the log, and not from fewer than `FEWEST_GAPS`.
const MOST_GAPS: usize = 40_000;
const FEWEST_GAPS: usize = 400;
const ARRIVALS_A_SLOT: f64 = 8.0;
const MOST_MODES: usize = 5;
const ITERATIONS: usize = 50;
/// A mode more must gain this much log-likelihood beyond its price by Schwarz's criterion.
const CLEAR_GAIN: f64 = 10.0;
/// A rate that changes less often in the log is a schedule.
const FEWEST_CHANGES: f64 = 10.0;
/// The loads of the single servers whose backlogs are matched.
const LOADS: [f64; 4] = [0.5, 0.35, 0.25, 0.18];
const SIMULATED_GAPS: usize = 300_000;

/// Rates are per unit of the log's time.
#[derive(Clone, Debug, PartialEq)]
pub struct Modes {
    /// The arrival rate in each mode.
    pub rates: Vec<f64>,
    /// The rates from each mode to each other, with zeros on the diagonal.
    pub changes: Vec<Vec<f64>>,
}

impl Modes {
    /// `None` where the log is short, or its rate does not keep changing.
    pub fn find(gaps: &[f64], mean: f64) -> Option<Self> {
        let gaps = Some(&gaps[..gaps.len().min(MOST_GAPS)]).filter(|gaps| gaps.len() >= FEWEST_GAPS)?;
        let span = Some(gaps.iter().sum::<f64>()).filter(|&span| span > 0.0)?;
        let slots = (gaps.len() as f64 / ARRIVALS_A_SLOT) as usize;
        let mut counts = vec![0.0; slots];
        running_total(gaps).for_each(|time| counts[((time / span * slots as f64) as usize).min(slots - 1)] += 1.0);
        let mut best = Chain::fit(&counts, 1);
        for modes in 2..=MOST_MODES {
            let price = (modes as f64 - 0.5) * (slots as f64).ln() + CLEAR_GAIN;
            match Chain::fit(&counts, modes) {
                next if next.likelihood > best.likelihood + price => best = next,
                _ => break,
            }
        }
        let found = Some(best).filter(|chain| chain.changes >= FEWEST_CHANGES)?.in_time(span / slots as f64);
        let work = span / gaps.len() as f64;
        let wanted = backlogs(gaps.iter().copied(), work);
        let misfit = |modes: &Self| {
            let own = backlogs(modes.gaps().take(SIMULATED_GAPS), work);
            own.iter().zip(wanted).map(|(own, wanted)| (own / wanted).ln().powi(2)).sum::<f64>()
        };
        let tried = (-4..=6)
            .map(|step| found.scaled(1.0, 2f64.powf(f64::from(step) / 4.0)))
            .map(|modes| (misfit(&modes), modes));
        let (_, best) = tried.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(best.scaled(1.0 / (mean * best.modulation()?.rate()), 1.0))
    }

    fn scaled(&self, arriving: f64, changing: f64) -> Self {
        let times = |values: &[f64], factor: f64| values.iter().map(|value| value * factor).collect();
        Self {
            rates: times(&self.rates, arriving),
            changes: self.changes.iter().map(|row| times(row, changing)).collect(),
        }
    }

    /// With minus the total rate out on the diagonal.
    pub fn generator(&self) -> Vec<Vec<f64>> {
        let mut rows = self.changes.clone();
        rows.iter_mut().enumerate().for_each(|(mode, row)| row[mode] = -row.iter().sum::<f64>());
        rows
    }

    pub fn modulation(&self) -> Option<Modulation> {
        Modulation::of_modes(&self.rates, &self.generator()).ok()
    }

    /// Simulated gaps, the same every time.
    pub(super) fn gaps(&self) -> impl Iterator<Item = f64> {
        let (mut random, mut mode) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
        let totals: Vec<f64> =
            self.rates.iter().zip(&self.changes).map(|(rate, row)| rate + row.iter().sum::<f64>()).collect();
        std::iter::repeat_with(move || {
            let mut gap = 0.0;
            loop {
                gap += random.sample::<f64, _>(Exp1) / totals[mode];
                let mut left = random.random::<f64>() * totals[mode];
                let is_drawn = |rate: &f64| {
                    left -= rate;
                    left < 0.0
                };
                match self.changes[mode].iter().position(is_drawn) {
                    Some(next) => mode = next,
                    None => return gap,
                }
            }
        })
    }
}

/// The mean stay at single servers with fixed service times, which are `LOADS` times the mean gap, by Lindley's recursion.
fn backlogs(gaps: impl Iterator<Item = f64>, mean: f64) -> [f64; LOADS.len()] {
    let (mut stays, mut sums, mut count) = ([0.0f64; LOADS.len()], [0.0; LOADS.len()], 0.0);
    for gap in gaps {
        for (place, load) in LOADS.iter().enumerate() {
            stays[place] = (stays[place] - gap).max(0.0) + load * mean;
            sums[place] += stays[place];
        }
        count += 1.0;
    }
    sums.map(|sum| sum / count)
}

type ByMode = [f64; MOST_MODES];

/// A hidden Markov chain with a Poisson count at each step.
struct Chain {
    modes: usize,
    means: ByMode,
    moves: [ByMode; MOST_MODES],
    likelihood: f64,
    /// The expected number of changes of mode in the counts.
    changes: f64,
}

impl Chain {
    fn fit(counts: &[f64], modes: usize) -> Self {
        let most = counts.iter().copied().fold(0.0, f64::max);
        let mut chain = Self {
            modes,
            means: std::array::from_fn(|mode| most * ((mode as f64 + 0.3) / modes as f64).powi(2)),
            moves: std::array::from_fn(|from| {
                std::array::from_fn(|to| 0.9 * f64::from(from == to) + 0.1 / modes as f64)
            }),
            likelihood: 0.0,
            changes: 0.0,
        };
        (0..ITERATIONS).for_each(|_| chain.improve(counts));
        chain
    }

    fn each(&self, value: impl Fn(usize) -> f64) -> ByMode {
        std::array::from_fn(|mode| if mode < self.modes { value(mode) } else { 0.0 })
    }

    /// One round of expectation and maximisation. No chance is let fall to zero, so every mode leads to every other.
    fn improve(&mut self, counts: &[f64]) {
        let sum = |values: &ByMode| values.iter().sum::<f64>();
        let logs = self.each(|mode| (self.means[mode] + 1e-12).ln());
        let (mut before, mut forward) = (self.each(|_| 1.0 / self.modes as f64), Vec::with_capacity(counts.len()));
        self.likelihood = 0.0;
        for count in counts {
            let fits = self.each(|mode| count * logs[mode] - self.means[mode]);
            let best = fits[..self.modes].iter().copied().fold(f64::MIN, f64::max);
            let joint = self.each(|mode| before[mode] * ((fits[mode] - best).exp() + 1e-100));
            let total = sum(&joint);
            self.likelihood += total.ln() + best;
            let known = self.each(|mode| joint[mode] / total);
            before = self.each(|to| (0..self.modes).map(|from| known[from] * self.moves[from][to]).sum());
            forward.push((known, before));
        }
        let (mut moved, mut time, mut arrivals) =
            ([[1e-6; MOST_MODES]; MOST_MODES], [1e-12; MOST_MODES], [0.0; MOST_MODES]);
        let mut later = before;
        for ((known, predicted), count) in forward.iter().zip(counts).rev() {
            let surprise = self.each(|to| later[to] / predicted[to]);
            for from in 0..self.modes {
                let flows = self.each(|to| known[from] * self.moves[from][to] * surprise[to]);
                moved[from].iter_mut().zip(flows).for_each(|(total, flow)| *total += flow);
                later[from] = sum(&flows);
                time[from] += later[from];
                arrivals[from] += later[from] * count;
            }
        }
        self.means = self.each(|mode| arrivals[mode] / time[mode]);
        self.changes = (0..self.modes).map(|mode| sum(&moved[mode]) - moved[mode][mode]).sum();
        self.moves = moved.map(|row| self.each(|to| row[to] / row[..self.modes].iter().sum::<f64>()));
    }

    fn in_time(&self, slot: f64) -> Modes {
        let row = |from: usize| {
            (0..self.modes).map(|to| if from == to { 0.0 } else { self.moves[from][to] / slot }).collect()
        };
        let rate = |mean: &f64| if *mean < 1e-6 { 0.0 } else { mean / slot };
        Modes {
            rates: self.means[..self.modes].iter().map(rate).collect(),
            changes: (0..self.modes).map(row).collect(),
        }
    }
}
