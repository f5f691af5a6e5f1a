//! What a log's own customers would have met at a station.

use super::Trace;
use crate::engine::control::{Control, Skip, require};
use crate::engine::model::{Measure, Question};
use crate::engine::simulate;

#[derive(Clone, Debug, PartialEq)]
pub struct Replay {
    pub customers: usize,
    /// Those measures that say something about this station, in the order of [`Measure`].
    pub values: Vec<(Measure, f64)>,
}

/// Replays `trace` through the question's station, with its gaps and durations multiplied by the two scales.
///
/// A customer whose duration is unknown is left out. Durations that are not paired with the arrivals are used in turn,
/// and again from the first when they run out.
pub fn replay(
    trace: &Trace,
    gap_scale: f64,
    duration_scale: f64,
    question: &Question,
    control: &Control,
) -> Result<Replay, Skip> {
    let (gaps, durations) = (trace.gaps.as_deref().unwrap_or_default(), trace.durations.as_deref().unwrap_or_default());
    require(!gaps.is_empty() && durations.iter().any(|&time| time > 0.0), "needs both arrivals and durations")?;
    let own_gaps = trace.opens_with_arrival.then_some(0.0).into_iter().chain(gaps.iter().copied());
    let (mut kept_gaps, mut services, mut since_last) = (Vec::new(), Vec::new(), 0.0);
    for (gap, duration) in own_gaps.zip(durations.iter().cycle()) {
        since_last += gap * gap_scale;
        if !duration.is_nan() {
            kept_gaps.push(std::mem::take(&mut since_last));
            services.push(duration * duration_scale);
        }
    }
    require(!services.is_empty(), "needs customers with durations")?;
    Ok(Replay { customers: services.len(), values: simulate::replay(kept_gaps, services, question, control)? })
}
