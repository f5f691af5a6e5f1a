//! From observed times to laws, to what a renewal model would miss in them, and to a replay of the times themselves.

mod histogram;
mod laws;
mod pace;
mod replay;
mod sample;
#[cfg(test)]
mod tests;

pub use histogram::Bin;
pub use laws::{Candidate, Family, LawFit};
pub use pace::Schedule;
pub use replay::{Replay, replay};

use crate::engine::control::{Control, Skip};
use sample::Sample;

/// Below this many times, the scv of an exponential law is uncertain by more than 40% at 95% confidence.
const FEW: usize = 100;
/// Shares of zeros that are worth a word: among gaps, and among durations.
const MANY_TIES: f64 = 0.05;
/// A correlation below this changes little, however sure it is.
const NOTABLE_CORRELATION: f64 = 0.1;

/// The times of a log, all in one unit and none negative.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// The times between arrivals, in their order.
    pub gaps: Option<Vec<f64>>,
    /// Whether a customer arrives before the first gap, as well as after each.
    pub opens_with_arrival: bool,
    /// The service times; NaN where a customer's is unknown.
    pub durations: Option<Vec<f64>>,
    /// Whether each duration belongs to the customer in the same place among the arrivals.
    pub paired: bool,
}

impl Trace {
    /// The time of each arrival, from 0.
    fn arrival_times(&self) -> impl Iterator<Item = f64> {
        let first = self.opens_with_arrival.then_some(0.0);
        first.into_iter().chain(running_total(self.gaps.as_deref().unwrap_or_default()))
    }
}

/// With Kahan's correction, so that the ten-millionth time is as sharp as the first.
fn running_total(gaps: &[f64]) -> impl Iterator<Item = f64> {
    gaps.iter().scan((0.0, 0.0), |(total, lost): &mut (f64, f64), gap| {
        let step = gap - *lost;
        let next = (*total + step).max(*total);
        (*lost, *total) = ((next - *total) - step, next);
        Some(next)
    })
}

/// The times that a fit or a finding is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    Gaps,
    Durations,
}

/// A way in which independent draws from the fitted law would misrepresent the log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// The least and greatest rates of the schedule.
    ChangingRate {
        lowest: f64,
        highest: f64,
    },
    /// A few gaps, such as nights, take up this share of the log's span.
    Pauses {
        count: usize,
        share: f64,
        longest: f64,
    },
    /// Each time is correlated with the next, beyond what the schedule explains.
    Correlated {
        times: Times,
        correlation: f64,
    },
    /// Ties among the arrivals, or services that take no time.
    Zeros {
        times: Times,
        count: usize,
        share: f64,
    },
    /// The times are rounded to a step that is large beside their mean.
    Coarse {
        times: Times,
        step: f64,
    },
    Few {
        times: Times,
        count: usize,
    },
    /// Even the closest law is this far from the times.
    PoorFit {
        times: Times,
        distance: f64,
    },
    /// The best law has this scv, which is far from the times' own.
    OtherScv {
        times: Times,
        scv: f64,
    },
}

/// All that is learnt from a trace.
#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    /// Of the times between arrivals.
    pub arrivals: Option<LawFit>,
    pub service: Option<LawFit>,
    /// On offer where the rate changes over the log.
    pub schedule: Option<Schedule>,
    pub findings: Vec<Finding>,
}

/// Why a trace has no analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfit {
    /// Fewer than two.
    TooFew(Times),
    /// Their mean is zero, or next to it.
    AllZero(Times),
    Cancelled,
}

impl From<Skip> for Unfit {
    fn from(_: Skip) -> Self {
        Self::Cancelled
    }
}

pub fn analyse(trace: &Trace, control: &Control) -> Result<Analysis, Unfit> {
    let mut analysis = Analysis { arrivals: None, service: None, schedule: None, findings: Vec::new() };
    if let Some(gaps) = &trace.gaps {
        let sample = Sample::new(gaps, Times::Gaps)?;
        control.progress(0.3)?;
        let pauses = pace::pauses(&sample);
        analysis.schedule = Schedule::find(gaps, &sample, pauses.is_some());
        analysis.findings.extend(analysis.schedule.as_ref().map(Schedule::finding).into_iter().chain(pauses));
        let correlation = pace::gap_correlation(gaps, sample.mean, analysis.schedule.as_ref());
        analysis.arrivals = Some(fit(&sample, Times::Gaps, correlation, &mut analysis.findings));
    }
    control.progress(0.6)?;
    if let Some(durations) = &trace.durations {
        let sample = Sample::new(durations, Times::Durations)?;
        control.progress(0.9)?;
        let correlation =
            pace::correlation(durations.iter().filter(|time| !time.is_nan()).map(|time| time / sample.mean));
        analysis.service = Some(fit(&sample, Times::Durations, correlation, &mut analysis.findings));
    }
    control.progress(1.0)?;
    Ok(analysis)
}

fn fit(sample: &Sample, times: Times, correlation: f64, findings: &mut Vec<Finding>) -> LawFit {
    let fit = LawFit::new(sample);
    let (count, zeros) = (sample.len(), sample.zeros());
    let (share, noise) = (zeros as f64 / count as f64, (count as f64).sqrt().recip());
    let (closest, scv) = (fit.laws[0].distance, fit.best().law.scv());
    let notable = [
        // 3.3 standard errors: one log in a thousand of independent times goes beyond.
        (
            fit.scv > laws::LEAST_SCV && correlation.abs() > NOTABLE_CORRELATION.max(3.3 * noise),
            Finding::Correlated { times, correlation },
        ),
        (share > if times == Times::Gaps { MANY_TIES } else { 0.0 }, Finding::Zeros { times, count: zeros, share }),
        (sample.step > 0.25 * sample.mean, Finding::Coarse { times, step: sample.step }),
        (count < FEW, Finding::Few { times, count }),
        (closest > fit.chance_distance().max(0.05), Finding::PoorFit { times, distance: closest }),
        ((scv - fit.scv).abs() > 0.25 * fit.scv.max(0.1), Finding::OtherScv { times, scv }),
    ];
    findings.extend(notable.into_iter().filter_map(|(holds, finding)| holds.then_some(finding)));
    fit
}
