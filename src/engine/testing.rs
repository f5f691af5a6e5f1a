//! Shorthand shared by the engine's tests.

use proptest::test_runner::{Config, RngSeed};

use super::catalog;
use super::control::Control;
use super::model::{Estimate, Estimates, Law, Measure, Question, Queue, SimulationOptions};

#[track_caller]
pub fn assert_close(got: f64, want: f64, relative: f64) {
    assert!((got - want).abs() <= relative * want.abs(), "{got} is not {want} to within {relative}");
}

/// Settings for a property test that runs the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A law of mean 1: deterministic at scv 0, gamma (so Erlang or exponential) up to 1, balanced hyperexponential above.
pub fn law(scv: f64) -> Law {
    if scv > 1.0 { Law::hyperexponential(1.0, scv) } else { Law::gamma(1.0, scv) }.unwrap()
}

/// A queue with unlimited room whose arrival law is rescaled to give this load.
pub fn queue(arrivals: Law, service: Law, servers: usize, load: f64) -> Queue {
    Queue::new(arrivals.with_mean(service.mean() / (load * servers as f64)).unwrap(), service, servers).unwrap()
}

#[track_caller]
pub fn estimates(method: &str, question: &Question) -> Estimates {
    catalog::find(method).unwrap().evaluate(question, &Control::default()).unwrap()
}

#[track_caller]
pub fn value(method: &str, queue: &Queue, measure: Measure) -> f64 {
    estimates(method, &Question::new(queue.clone()).only_measures(&[measure])).value(measure).unwrap()
}

/// Holds every exact row to a simulation of so many customers. Each is allowed 2.5 half-widths, which chance passes
/// about once in a million.
#[track_caller]
pub fn assert_simulation_confirms(question: &Question, customers: u64) {
    let asked = Question { simulation: SimulationOptions::fixed(1, customers), ..question.clone() };
    let (exact, simulated) = (estimates("exact", &asked), estimates("simulation", &asked));
    let compare = |truth: &Estimate| {
        let seen = simulated.find(truth.scope, truth.measure)?;
        let allowed = 2.5 * seen.half_width.unwrap() + 1e-3 * truth.value + 1e-4;
        assert!((seen.value - truth.value).abs() <= allowed, "{seen:?} is not {} in {:?}", truth.value, question.queue);
        Some(())
    };
    let compared = exact.values.iter().filter_map(compare).count();
    assert!(compared > 0 && 10 * compared >= 8 * exact.values.len(), "only {compared} rows were simulated");
}
