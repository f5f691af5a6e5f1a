//! What is recorded of a batch of customers.

use super::bins::{Bins, TimeBins};
use super::station::Visit;
use super::world::World;
use crate::engine::model::{Measure, Question, Queue};

/// What a question needs recorded. Each costs time.
#[derive(Clone, Copy, Debug)]
pub struct Recording {
    /// The number present, which takes the event loop.
    pub states: bool,
    pub waits: bool,
    pub stays: bool,
    within: f64,
    /// Shorter times share one bin.
    least_time: f64,
}

/// Whether arrivals take no notice of the number present, so that the recursion alone can run the queue.
pub fn is_open(queue: &Queue) -> bool {
    queue.between_arrivals().is_some() && queue.capacity().is_none()
}

/// The time that every stay adds to its wait, where that is always the same.
pub fn fixed_service(queue: &Queue) -> Option<f64> {
    (queue.service().is_deterministic() && queue.patience().is_none()).then(|| queue.service().mean())
}

impl Recording {
    pub fn for_question(question: &Question) -> Self {
        let queue = &question.queue;
        let wanted = |measures: [Measure; 4]| measures.into_iter().any(|measure| question.wants(measure));
        let (stays, from_waits) = (wanted(Measure::STAY_PERCENTILES), fixed_service(queue).is_some());
        Self {
            states: !is_open(queue) || question.distribution || question.wants(Measure::Z),
            waits: question.wait_tail || wanted(Measure::WAIT_PERCENTILES) || (stays && from_waits),
            stays: stays && !from_waits,
            within: question.within.unwrap_or(0.0),
            least_time: 1e-15 * queue.service().mean().min(queue.patience().unwrap_or(f64::INFINITY)),
        }
    }
}

/// Counts and sums over customers and over time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    pub arrivals: u64,
    pub admitted: u64,
    pub delayed: u64,
    pub served: u64,
    pub served_in_time: u64,
    pub wait: f64,
    pub service: f64,
    pub time: f64,
    pub time_empty: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub sums: Sums,
    /// By the number present.
    pub time_with: Bins,
    pub arrivals_finding: Bins,
    pub waits: TimeBins,
    pub stays: TimeBins,
}

impl Tally {
    /// Runs `world` for so many more arrivals.
    pub fn observe(&mut self, world: &mut World, arrivals: u64, recording: Recording) {
        let mut sums = Sums { arrivals, ..Sums::default() };
        if recording.states {
            for _ in 0..arrivals {
                world.await_arrival(&mut { f64::INFINITY }, |present, duration| {
                    self.time_with.add(present, duration);
                    sums.time += duration;
                    sums.time_empty += if present == 0 { duration } else { 0.0 };
                });
                self.arrivals_finding.add(world.present(), 1.0);
                if let Some(visit) = world.arrive() {
                    self.note(&mut sums, visit, recording);
                }
            }
        } else {
            for _ in 0..arrivals {
                let step = world.step();
                sums.time += step.gap;
                sums.time_empty += step.empty;
                self.note(&mut sums, step.visit, recording);
            }
        }
        self.sums.merge(&sums);
    }

    #[inline(always)]
    fn note(&mut self, sums: &mut Sums, visit: Visit, recording: Recording) {
        sums.admitted += 1;
        sums.delayed += u64::from(visit.wait > 0.0);
        sums.served += u64::from(visit.served);
        sums.served_in_time += u64::from(visit.served & (visit.wait <= recording.within));
        sums.wait += visit.wait;
        sums.service += visit.service;
        if recording.waits {
            self.waits.count(visit.wait, recording.least_time);
        }
        if recording.stays {
            self.stays.count(visit.wait + visit.service, recording.least_time);
        }
    }

    pub fn of_all<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.sums.merge(&part.sums);
            all.time_with.merge(&part.time_with);
            all.arrivals_finding.merge(&part.arrivals_finding);
            all.waits.merge(&part.waits);
            all.stays.merge(&part.stays);
        }
        all
    }
}

impl Sums {
    fn merge(&mut self, other: &Self) {
        self.arrivals += other.arrivals;
        self.admitted += other.admitted;
        self.delayed += other.delayed;
        self.served += other.served;
        self.served_in_time += other.served_in_time;
        self.wait += other.wait;
        self.service += other.service;
        self.time += other.time;
        self.time_empty += other.time_empty;
    }
}
