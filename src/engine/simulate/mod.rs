//! Simulation of the steady state and over time.

mod bins;
mod interval;
mod replications;
mod source;
mod station;
mod steady;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
mod world;

use crate::engine::method::{Method, SIMULATION};
use crate::engine::model::{Features, Kind, Law, Measure, Queue};

pub static METHOD: Method = Method {
    id: SIMULATION,
    name: "Simulation",
    kind: Kind::Simulation,
    measures: Measure::ALL,
    applies_to: "every queue; a law of which only two moments are given is drawn from the gamma law with them",
    formula: "Each customer waits until the first server falls free; an event loop counts those present where that \
        matters. Steady state: 8 independent runs after a warm-up, with 95% intervals from 32 batch means, or from the \
        8 runs where batches are too short. Over time: independent replications.",
    reference: "The recursion of Kiefer and Wolfowitz; simulation as a check, as in Bhat, Fischer and Shalaby (1978)",
    handles: Features::BIRTH_DEATH,
    steady: Some(steady::SOLVER),
    transient: Some(replications::SOLVER),
    ..Method::BLANK
};

/// Whether nothing in the queue is left to chance.
fn is_clockwork(queue: &Queue) -> bool {
    queue.between_arrivals().is_some_and(Law::is_deterministic)
        && queue.service().is_deterministic()
        && queue.patience().is_none()
}

fn seconds_per_gap(queue: &Queue) -> f64 {
    queue.between_arrivals().map_or(1e-8, source::seconds_per_draw)
}

fn law_warnings(queue: &Queue) -> Vec<String> {
    let times = match (queue.between_arrivals().is_none_or(Law::is_known), queue.service().is_known()) {
        (true, true) => return Vec::new(),
        (false, true) => "the times between arrivals",
        (true, false) => "the service times",
        (false, false) => "the times between arrivals and the service times",
    };
    vec![format!("Only two moments of {times} are given, so the simulation draws them from a gamma law")]
}
