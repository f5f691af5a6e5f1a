//! Exact steady states. The method `exact` takes the first algorithm that applies.

pub mod birth_death;
pub mod embedded;
pub mod exponential_wait;
pub mod phase;

use super::control::{Control, Cost, Skip};
use super::method::{Method, Steady};
use super::model::{Estimates, Kind, Measure, Question};

pub static METHOD: Method = Method {
    id: "exact",
    name: "Exact",
    kind: Kind::Exact,
    measures: Measure::ALL,
    applies_to: "phase-type laws with any room, patience or arrival pattern; GI/M/c and GI/M/c/K; M/G/1 and M/G/1/K; M/D/c; M/G/c/c",
    formula: "The balance equations of the queue's Markov chain, or of the chain at arrivals or departures; over time, \
        uniformization. Whatever is truncated is below 1e-10 of the result.",
    reference: "Classical results; each answer names its algorithm",
    steady: Some(Steady { plan, evaluate }),
    transient: super::transient::EXACT,
    ..Method::BLANK
};

/// The special cases, cheapest first, and then the general one.
const ALGORITHMS: [&[Steady]; 3] = [&[birth_death::ALGORITHM], embedded::ALGORITHMS, phase::ALGORITHMS];

fn choose(question: &Question) -> Result<(Steady, Cost), Skip> {
    let chosen =
        ALGORITHMS.into_iter().flatten().find_map(|algorithm| Some((*algorithm, (algorithm.plan)(question).ok()?)));
    chosen.ok_or_else(|| {
        let queue = &question.queue;
        let known = queue.service().is_known() && queue.between_arrivals().is_none_or(|law| law.is_known());
        Skip::NotApplicable(if known {
            format!("no exact solution is known for {} with these laws", queue.notation())
        } else {
            "the answer depends on more than the two moments given; name a law".into()
        })
    })
}

fn plan(question: &Question) -> Result<Cost, Skip> {
    choose(question).map(|(_, cost)| cost)
}

fn evaluate(question: &Question, control: &Control) -> Result<Estimates, Skip> {
    (choose(question)?.0.evaluate)(question, control)
}
