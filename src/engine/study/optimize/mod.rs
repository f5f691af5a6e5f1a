//! The best value of a formula over one to three parameters.
//!
//! Such objectives can have several peaks (Shalaby and Bhat, 1978), so a grid is scanned first and each of its best peaks
//! is then climbed.

mod climb;
mod grid;
mod search;
#[cfg(test)]
mod tests;

use super::family::{Axis, Family};
use super::trust::favoured;
use crate::engine::catalog::{self, EXACT, PHASE_FIT, SIMULATION};
use crate::engine::control::{Control, Skip};
use crate::engine::method::Method;
use crate::engine::model::{Estimates, Formula, Measure};
use search::Optimizer;

/// The names that a formula may use after the measures' ids.
const PARAMETERS: [&str; 5] = ["servers", "capacity", "waiting_room", "arrival_rate", "service_rate"];
/// Approximations that answer most queues quickly.
const SCOUTS: [&str; 2] = ["whitt", "diffusion"];

#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    pub formula: Formula,
    pub maximize: bool,
}

impl Objective {
    pub fn parse(text: &str, maximize: bool) -> Result<Self, String> {
        let names: Vec<&str> = Measure::ALL.iter().map(|measure| measure.id()).chain(PARAMETERS).collect();
        Formula::parse(text, &names).map(|formula| Self { formula, maximize })
    }

    pub fn measures(&self) -> Vec<Measure> {
        Measure::ALL
            .iter()
            .enumerate()
            .filter(|(place, _)| self.formula.uses(*place))
            .map(|(_, measure)| *measure)
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub objective: Objective,
    /// One to three, each rising.
    pub axes: Vec<Axis>,
    /// `None` for the most trustworthy method that answers.
    pub method: Option<&'static Method>,
    /// The axis that is a room, where the method is to take it as a real number.
    pub relaxed: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ProfilePoint {
    pub value: f64,
    pub objective: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    pub parameters: Vec<f64>,
    pub objective: f64,
    pub method: &'static Method,
    pub estimates: Estimates,
    /// For each parameter, the objective along its range with the others at their best.
    pub profiles: Vec<Vec<ProfilePoint>>,
    pub warnings: Vec<String>,
}

/// The best point by the method named, or else by the most trustworthy one that answers in time. Where a method is too
/// slow to scan with, a quick approximation finds the peak for it to climb.
pub fn optimize(family: Family, problem: &Problem, control: &Control) -> Result<Optimum, Skip> {
    let defaults = [EXACT, PHASE_FIT, SIMULATION].into_iter().filter_map(|id| catalog::find(id).ok());
    let (mut failure, mut scouted) = (None, None);
    for method in problem.method.map_or(defaults.collect(), |method| vec![method]) {
        let optimizer = Optimizer { family, problem, method };
        let lead = optimizer.is_slow().then(|| scouted.get_or_insert_with(|| scout(optimizer, control)).as_ref());
        let found = lead.flatten().map_or_else(|| optimizer.run(control), |lead| optimizer.follow(lead, control));
        match control.check().and(found) {
            Err(skip) if skip != Skip::Cancelled => failure = failure.or(Some(skip)),
            found => return found,
        }
    }
    scouted.flatten().filter(|_| problem.method.is_none()).ok_or(failure.unwrap_or(Skip::Cancelled))
}

/// The optimum by the first quick approximation that has one.
fn scout(optimizer: Optimizer, control: &Control) -> Option<Optimum> {
    let far_end: Vec<f64> = optimizer.problem.axes.iter().map(|axis| axis.to).collect();
    let trusted = optimizer.question(&far_end).map_or(Vec::new(), |question| favoured(&question.queue));
    let methods = trusted.into_iter().chain(SCOUTS).filter_map(|id| catalog::find(id).ok());
    let mut quick = methods.map(|method| Optimizer { method, ..optimizer }).filter(|scout| !scout.is_slow());
    quick.find_map(|scout| scout.run(control).ok())
}
