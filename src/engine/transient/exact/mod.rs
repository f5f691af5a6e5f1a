//! Exact probabilities over time, for queues that are Markov chains.

mod birth_death;
mod uniformization;

use crate::engine::control::{Control, Cost, Skip, require};
use crate::engine::method::Transient;
use crate::engine::model::{Horizon, Question, Queue, Trajectory};
use birth_death::BirthDeath;

pub const SOLVER: Transient = Transient { plan, evaluate };

fn is_birth_death(queue: &Queue) -> bool {
    queue.has_poisson_arrivals() && queue.service().is_exponential()
}

fn plan(question: &Question, horizon: &Horizon) -> Result<Cost, Skip> {
    let queue = &question.queue;
    require(is_birth_death(queue), "needs Poisson arrivals and exponential service")?;
    Ok(uniformization::cost(queue, horizon, birth_death::effort))
}

fn evaluate(question: &Question, horizon: &Horizon, control: &Control) -> Result<Trajectory, Skip> {
    uniformization::run(BirthDeath::starting_at(horizon.start), &question.queue, horizon, control)
}

#[cfg(test)]
mod tests;
