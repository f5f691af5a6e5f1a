//! Queues whose wait is the highest point of a random walk: GI/G/1 for any two laws, and GI/D/c, where each server
//! takes every c-th customer and so is a GI/D/1 queue.

mod factors;
mod lattice;
mod spectrum;
pub mod spitzer;
#[cfg(test)]
mod tests;
mod wait;

use super::embedded::{from_mean_wait, warn_of_missing};
use crate::engine::control::{Control, Cost, Skip, require};
use crate::engine::exact::counting::nodes;
use crate::engine::method::Steady;
use crate::engine::model::{Estimates, Kind, Law, Measure, Question, Queue};
use factors::Factors;
use lattice::Lattice;
use spectrum::Spectrum;
use wait::InvertedWait;

pub const ALGORITHM: Steady = Steady { plan, evaluate };

/// The walk whose step is a service time less `servers` gaps.
struct Walk<'a> {
    service: &'a Law,
    gap: &'a Law,
    servers: usize,
}

impl<'a> Walk<'a> {
    fn of(queue: &'a Queue) -> Result<Self, Skip> {
        let (service, servers) = (queue.service(), queue.servers());
        require(servers == 1 || service.is_deterministic(), "needs one server, or fixed service")?;
        let gap = queue.between_arrivals().filter(|gap| gap.is_known() && service.is_known());
        gap.map(|gap| Self { service, gap, servers }).ok_or_else(|| Skip::NotApplicable("needs both laws".into()))
    }

    /// The mean of the gaps of one step.
    fn pause(&self) -> f64 {
        self.servers as f64 * self.gap.mean()
    }

    /// Whether a sum of steps can be exactly 0.
    fn has_atoms(&self) -> bool {
        nodes::atoms(self.service).is_some() && nodes::atoms(self.gap).is_some()
    }
}

fn plan(question: &Question) -> Result<Cost, Skip> {
    let walk = Walk::of(&question.queue)?;
    let points = if question.wants_wait_law() { 5e3 } else { 1.5e3 };
    Ok(Cost::seconds(1e-3 + points * (Spectrum::seconds(walk.service) + Spectrum::seconds(walk.gap))))
}

fn evaluate(question: &Question, control: &Control) -> Result<Estimates, Skip> {
    let (queue, walk) = (&question.queue, Walk::of(&question.queue)?);
    let from_mean = |wait: f64| {
        let mut estimates = from_mean_wait(Estimates::default(), queue, wait);
        estimates.push(Measure::PFull, Kind::Exact, 0.0);
        if walk.servers == 1 {
            estimates.push(Measure::PEmpty, Kind::Exact, 1.0 - queue.load());
        }
        estimates
    };
    let mut estimates = if let Some(lattice) = Lattice::of(&walk, control)? {
        let mut estimates = from_mean(lattice.mean());
        estimates.push(Measure::PWait, Kind::Exact, lattice.waiting());
        estimates.add_wait_law(question, Kind::Exact, &lattice);
        estimates.by("ladder heights on a lattice")
    } else {
        let factors = Factors::new(&walk, question.wants_wait_law(), control)?;
        let mut estimates = from_mean(factors.mean);
        if let Some(waiting) = factors.waiting {
            estimates.push(Measure::PWait, Kind::Exact, waiting);
            estimates.add_wait_law(question, Kind::Exact, &InvertedWait::new(&factors, waiting, walk.service, control));
        }
        estimates.by("Wiener-Hopf factorisation, to six digits")
    };
    warn_of_missing(&mut estimates, question);
    Ok(estimates)
}
