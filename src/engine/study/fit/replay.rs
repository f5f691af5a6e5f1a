//! A log's own customers, in their order, through a station that starts empty.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use super::Trace;
use crate::engine::control::{Control, Skip, require};
use crate::engine::method::refuse_unhandled;
use crate::engine::model::{Feature, Features, Measure, Question};

const CUSTOMERS_BETWEEN_CHECKS: usize = 1 << 16;

/// What the log's customers would have met.
#[derive(Clone, Debug, PartialEq)]
pub struct Replay {
    pub customers: usize,
    /// Those measures that say something about this station, in the order of [`Measure`].
    pub values: Vec<(Measure, f64)>,
}

/// Times that are not negative, which are in the order of their bits.
#[derive(Default)]
struct Earliest(BinaryHeap<Reverse<u64>>);

impl Earliest {
    fn first(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |time| f64::from_bits(time.0))
    }

    fn add(&mut self, time: f64) {
        self.0.push(Reverse(time.to_bits()));
    }

    /// Drops the times up to `now`, and counts those left.
    fn after(&mut self, now: f64) -> usize {
        while self.first() <= now {
            self.0.pop();
        }
        self.0.len()
    }
}

/// Replays `trace` through the servers, room and patience of the question's queue, first come first served, with its
/// gaps and durations multiplied by the two scales. Only patience is drawn at random, from the question's seed.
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
    let queue = &question.queue;
    // The log's own arrivals stand in for the model's, whatever their pattern.
    refuse_unhandled(Features::BIRTH_DEATH.and(&[Feature::ArrivalSchedule]), queue)?;
    let (gaps, durations) = (trace.gaps.as_deref().unwrap_or_default(), trace.durations.as_deref().unwrap_or_default());
    require(!gaps.is_empty() && durations.iter().any(|&time| time > 0.0), "needs both arrivals and durations")?;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(question.simulation.seed);
    let (mut busy, mut present) = (Earliest::default(), Earliest::default());
    let mut waits = Vec::with_capacity(gaps.len() + 1);
    let (mut customers, mut gave_up, mut work, mut end) = (0, 0usize, 0.0, 0.0f64);
    for (place, (time, duration)) in trace.arrival_times().zip(durations.iter().cycle()).enumerate() {
        if place % CUSTOMERS_BETWEEN_CHECKS == 0 {
            control.progress(place as f64 / gaps.len() as f64)?;
        }
        if duration.is_nan() {
            continue;
        }
        customers += 1;
        let (now, duration) = (time * gap_scale, duration * duration_scale);
        // Whoever leaves at this very instant, rounding aside, has left.
        let instant = now * (1.0 + 1e-14) + 1e-9 * queue.service().mean();
        end = end.max(now);
        if queue.capacity().is_some_and(|room| present.after(instant) >= room) {
            continue;
        }
        let must_wait = busy.after(instant) >= queue.servers();
        let wait = if must_wait { busy.first() - now } else { 0.0 };
        let patience = queue.patience().filter(|_| must_wait).map(|mean| mean * random.sample::<f64, _>(Exp1));
        let leaves = if let Some(patience) = patience.filter(|&patience| patience < wait) {
            gave_up += 1;
            waits.push(patience);
            now + patience
        } else {
            if must_wait {
                busy.0.pop();
            }
            busy.add(now + wait + duration);
            work += duration;
            // The sign marks those who were served.
            waits.push(-wait);
            now + wait + duration
        };
        end = end.max(leaves);
        if queue.capacity().is_some() {
            present.add(leaves);
        }
    }
    require(end > 0.0 && !waits.is_empty(), "needs customers with durations")?;
    let admitted = waits.len() as f64;
    let in_time = question.within.map(|within| {
        waits.iter().filter(|wait| wait.is_sign_negative() && -**wait <= within * (1.0 + 1e-9)).count() as f64
            / admitted
    });
    waits.iter_mut().for_each(|wait| *wait = wait.abs());
    let waited: f64 = waits.iter().sum();
    let means = [
        (Measure::Wq, Some(waited / admitted)),
        (Measure::W, Some((waited + work) / admitted)),
        (Measure::PWait, Some(waits.iter().filter(|&&wait| wait > 0.0).count() as f64 / admitted)),
        (Measure::PBlock, queue.capacity().map(|_| 1.0 - admitted / customers as f64)),
        (Measure::PAbandon, queue.patience().map(|_| gave_up as f64 / admitted)),
        (Measure::Utilization, Some(work / (end * queue.servers() as f64))),
        (Measure::ServiceLevel, in_time),
    ];
    let percentiles = Measure::WAIT_PERCENTILES.map(|measure| {
        let above = (measure.tail_share().unwrap_or(0.0) * admitted + 1e-9) as usize;
        let place = waits.len() - 1 - above;
        (measure, Some(*waits.select_nth_unstable_by_key(place, |wait| wait.to_bits()).1))
    });
    let values = means.into_iter().chain(percentiles).filter_map(|(measure, value)| Some((measure, value?)));
    Ok(Replay { customers, values: values.collect() })
}
