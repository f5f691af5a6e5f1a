//! Replaces a law by a small phase-type one with the same moments, and solves that queue exactly.

mod choice;
mod extrapolation;
mod moments;
#[cfg(test)]
mod tests;

use crate::engine::control::{Control, Cost, Skip, require};
use crate::engine::exact;
use crate::engine::method::{Method, Steady};
use crate::engine::model::{Estimates, Kind, Law, Measure, Question, Queue};
use choice::{Choice, choose};

pub const METHODS: &[&Method] = &[&METHOD];

static METHOD: Method = Method {
    id: "phase-fit",
    name: "Phase-type fit",
    kind: Kind::Approximation,
    measures: Measure::ALL,
    applies_to: "any queue that has no exact solution, or whose laws are known by two moments only",
    formula: "The exact solution with each law replaced by phases in series that have its first three moments (a gamma \
        law's third where only two are known) and nearly its Laplace transform. Where that takes too many phases, an \
        extrapolation from Erlang laws with fewer.",
    reference: "The method of phases, as surveyed by Bhat, Fischer and Shalaby (1978); the fit is our own",
    steady: Some(Steady { plan, evaluate }),
    ..Method::BLANK
};

/// The time that the search for the laws takes.
const FITTING_SECONDS: f64 = 2e-3;

/// The queue with each law replaced by a phase-type one with its moments. `None` where that takes too many phases.
pub fn fitted_queue(queue: &Queue) -> Option<Queue> {
    if let Ok(Choice::Fitted { queue, .. }) = choose(queue) { Some(queue) } else { None }
}

fn plan(question: &Question) -> Result<Cost, Skip> {
    let queue = &question.queue;
    let known = queue.service().is_known() && queue.between_arrivals().is_none_or(Law::is_known);
    let solved = || exact::METHOD.plan(question).is_ok_and(|cost| Control::default().afford(cost).is_ok());
    require(question.methods.contains(&METHOD.id) || !known || !solved(), "is not needed: the exact answer is known")?;
    let mut costs = questions(question, &choose(queue)?).into_iter().map(|question| exact::METHOD.plan(&question));
    costs.try_fold(Cost::seconds(FITTING_SECONDS), |sum, cost| Ok(sum.then(cost?)))
}

/// What is asked of each queue that stands in.
fn questions(question: &Question, choice: &Choice) -> Vec<Question> {
    match choice {
        Choice::Fitted { queue, .. } => vec![question.about(queue.clone())],
        Choice::Extrapolated(nodes) => {
            let wanted = Measure::ALL.iter().filter(|&&measure| question.wants(measure));
            let measures: Vec<Measure> = wanted.chain(extrapolation::NEEDED).copied().collect();
            nodes.iter().map(|node| question.about(node.clone()).only_measures(&measures)).collect()
        }
    }
}

fn evaluate(question: &Question, control: &Control) -> Result<Estimates, Skip> {
    let choice = choose(&question.queue)?;
    let answers = questions(question, &choice).into_iter().map(|question| exact::METHOD.evaluate(&question, control));
    let mut answers = answers.collect::<Result<Vec<_>, _>>()?;
    Ok(match choice {
        Choice::Fitted { queue, fits } => {
            // The fitted queue's warnings speak of exact values, which these are not.
            let mut estimates = Estimates { warnings: Vec::new(), ..answers.remove(0) };
            estimates.values.iter_mut().for_each(|estimate| estimate.kind = Kind::Approximation);
            estimates.by(if fits.is_empty() { queue.notation() } else { format!("{}: {fits}", queue.notation()) })
        }
        Choice::Extrapolated(nodes) => {
            let names: Vec<String> = nodes.iter().map(Queue::notation).collect();
            extrapolation::extrapolate(question, &nodes, &answers).by(format!("extrapolated from {}", names.join(", ")))
        }
    })
}
