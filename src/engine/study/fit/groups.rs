//! Customers in groups: those who come together, and those of one class.

use super::laws::LawFit;
use super::sample::Sample;
use super::{Fate, MANY_TIES, Times, Trace, Unfit, service_sample};

/// Larger batches are taken for a fault of the clock.
const LARGEST_BATCH: usize = 1_000;

/// Arrivals with the same time, taken as one.
#[derive(Clone, Debug, PartialEq)]
pub struct Batches {
    /// Of the times between batches.
    pub gaps: LawFit,
    /// The share of batches of 1, 2, and so on.
    pub sizes: Vec<f64>,
}

impl Batches {
    /// Where there are clearly more ties than rounding would make of arrivals that come singly.
    pub(super) fn find(gaps: &[f64], sample: &Sample) -> Option<Self> {
        let (zeros, steps) = (sample.zeros(), sample.step / sample.mean);
        let by_rounding = if steps > 0.0 { 1.0 + (-steps).exp_m1() / steps } else { 0.0 };
        if (zeros as f64 / sample.len() as f64) <= MANY_TIES + 2.0 * by_rounding {
            return None;
        }
        let sizes = || gaps.split(|&gap| gap > 0.0).map(|ties| ties.len() + 1);
        let mut shares = vec![0.0; sizes().max().filter(|&largest| largest <= LARGEST_BATCH)?];
        let each = (sizes().count() as f64).recip();
        sizes().for_each(|size| shares[size - 1] += each);
        Some(Self { gaps: LawFit::new(&Sample::new(&sample.sorted[zeros..], Times::Gaps).ok()?), sizes: shares })
    }

    pub fn mean_size(&self) -> f64 {
        self.sizes.iter().zip(1..).map(|(share, size)| share * f64::from(size)).sum()
    }
}

/// The customers with one value in the column of classes.
#[derive(Clone, Debug, PartialEq)]
pub struct ClassFit {
    /// The user's text.
    pub name: String,
    /// Of all customers. Its rate is this share of the whole rate.
    pub share: f64,
    /// `None` where it has too few times of its own.
    pub arrivals: Option<LawFit>,
    pub service: Option<LawFit>,
    /// The mean wait that the log records.
    pub wait: Option<f64>,
}

/// In the order in which the log first names them.
pub(super) fn classes(trace: &Trace) -> Vec<ClassFit> {
    let fit = |(class, name): (usize, &String)| {
        let is_member = |place: &usize| usize::from(trace.details[*place].class) == class;
        let members: Vec<usize> = (0..trace.details.len()).filter(is_member).collect();
        let times: Vec<f64> = (0..)
            .zip(trace.arrival_times())
            .take(if trace.details_go_with_arrivals { trace.details.len() } else { 0 })
            .filter(|(place, _)| is_member(place))
            .map(|(_, time)| time)
            .collect();
        let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let durations = trace.durations.as_deref().filter(|_| trace.has_details_of_service()).unwrap_or_default();
        let own: Vec<f64> = members.iter().filter_map(|&place| durations.get(place).copied()).collect();
        let details: Vec<_> = members.iter().map(|&place| trace.details[place]).collect();
        let waits: Vec<f64> = details
            .iter()
            .filter(|detail| detail.fate != Fate::Unserved)
            .map(|detail| detail.wait)
            .filter(|wait| !wait.is_nan())
            .collect();
        let fitted = |sample: Result<Sample, Unfit>| sample.ok().map(|sample| LawFit::new(&sample));
        ClassFit {
            name: name.clone(),
            share: members.len() as f64 / trace.details.len() as f64,
            arrivals: fitted(Sample::new(&gaps, Times::Gaps)),
            service: fitted(service_sample(&own, &details)),
            wait: (!waits.is_empty()).then(|| waits.iter().sum::<f64>() / waits.len() as f64),
        }
    };
    trace.classes.iter().enumerate().map(fit).collect()
}
