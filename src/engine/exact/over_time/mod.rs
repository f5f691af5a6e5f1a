//! Exact probabilities over time, for queues that are Markov chains.

mod birth_death;
mod grid;
mod moves;
mod phase;
#[cfg(test)]
mod tests;
mod uniformization;

use crate::engine::control::{Control, Cost, Skip};
use crate::engine::method::Transient;
use crate::engine::model::{Feature, Features, Horizon, Question, Queue, Trajectory};
use birth_death::BirthDeath;
use phase::{PhaseChain, Phases};

pub const SOLVER: Transient =
    Transient { handles: Features::BIRTH_DEATH.and(&[Feature::ArrivalSchedule]), plan, evaluate };

fn is_birth_death(queue: &Queue) -> bool {
    queue.has_poisson_arrivals() && queue.service().is_exponential()
}

fn phases(queue: &Queue) -> Result<Phases, Skip> {
    let reason = "over time it needs phase-type laws: exponential, erlang, hyperexponential or phase-type";
    Phases::of(queue).ok_or_else(|| Skip::NotApplicable(reason.into()))
}

/// A small population leaves the other servers idle for ever.
fn usable_servers(queue: &Queue) -> usize {
    queue.servers().min(queue.capacity().unwrap_or(usize::MAX))
}

fn plan(question: &Question, horizon: &Horizon) -> Result<Cost, Skip> {
    let queue = &question.queue;
    if is_birth_death(queue) {
        return Ok(uniformization::cost(queue, horizon, birth_death::effort));
    }
    let (phases, servers) = (phases(queue)?, usable_servers(queue));
    let numbering = Cost::seconds(2e-8 * phases.service.phases() as f64 * servers as f64);
    Ok(numbering.then(uniformization::cost(queue, horizon, phases.effort(servers))))
}

fn evaluate(question: &Question, horizon: &Horizon, control: &Control) -> Result<Trajectory, Skip> {
    let queue = &question.queue;
    if is_birth_death(queue) {
        return uniformization::run(BirthDeath::starting_at(horizon.start), queue, horizon, control);
    }
    uniformization::run(
        PhaseChain::starting_at(horizon.start, phases(queue)?, usable_servers(queue)),
        queue,
        horizon,
        control,
    )
}
