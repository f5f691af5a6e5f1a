//! What a method is.

use super::control::{Control, Cost, Skip};
use super::model::{Dimension, Estimates, Horizon, Kind, Measure, Question, Queue, Trajectory};

/// A method's card, and the questions it can answer.
#[derive(Debug)]
pub struct Method {
    /// The name in flags and JSON. It never changes.
    pub id: &'static str,
    /// At most 22 characters, to fit the table.
    pub name: &'static str,
    /// The kind of its main result; each row carries its own.
    pub kind: Kind,
    /// The steady-state measures it can give.
    pub measures: &'static [Measure],
    /// Its assumptions, as a phrase.
    pub applies_to: &'static str,
    /// In ASCII, with the symbols of [`super::catalog::NOTATION`].
    pub formula: &'static str,
    pub reference: &'static str,
    pub steady: Option<Steady>,
    pub transient: Option<Transient>,
    pub buffer: Option<BufferFormula>,
}

/// A way to the steady state. Its queue is stable and has no schedule.
#[derive(Clone, Copy, Debug)]
pub struct Steady {
    /// Says quickly whether the method applies, and what it will cost.
    pub plan: fn(&Question) -> Result<Cost, Skip>,
    /// Runs only after `plan` has passed.
    pub evaluate: fn(&Question, &Control) -> Result<Estimates, Skip>,
}

/// A way to the queue over time. Its queue may be overloaded.
#[derive(Clone, Copy, Debug)]
pub struct Transient {
    pub plan: fn(&Question, &Horizon) -> Result<Cost, Skip>,
    pub evaluate: fn(&Question, &Horizon, &Control) -> Result<Trajectory, Skip>,
}

/// The waiting room that keeps blocking at or below a share, whatever room the queue has now.
pub type BufferFormula = fn(&Queue, f64, &Control) -> Result<Buffer, Skip>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Buffer {
    pub places: usize,
    /// The real-valued answer, where the formula has one.
    pub continuous: Option<f64>,
}

impl Method {
    /// The base for `..Method::BLANK`, so that a method names only what it has.
    pub const BLANK: Self = Self {
        id: "",
        name: "",
        kind: Kind::Approximation,
        measures: &[],
        applies_to: "",
        formula: "",
        reference: "",
        steady: None,
        transient: None,
        buffer: None,
    };

    fn steady_solver(&self) -> Result<Steady, Skip> {
        self.steady.ok_or_else(|| Skip::NotApplicable("gives no steady-state measure".into()))
    }

    /// What the steady state would cost, or why the method cannot give it.
    pub fn plan(&self, question: &Question) -> Result<Cost, Skip> {
        let solver = self.steady_solver()?;
        if !question.queue.is_stable() {
            return Err(Skip::NotApplicable("needs a steady state, and the queue is overloaded".into()));
        }
        if !self.measures.iter().any(|&measure| question.wants(measure)) {
            return Err(Skip::NotApplicable("gives none of the measures asked for".into()));
        }
        (solver.plan)(question)
    }

    /// The wanted measures, within the budget, each finite and in its range.
    pub fn evaluate(&self, question: &Question, control: &Control) -> Result<Estimates, Skip> {
        control.check()?;
        control.afford(self.plan(question)?)?;
        let estimates = (self.steady_solver()?.evaluate)(question, control)?;
        control.check()?;
        in_range(estimates, question)
    }
}

impl PartialEq for Method {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

/// Keeps the wanted measures. The first value is the method's own: where that is out of range the method is skipped,
/// and where one derived from it is, that one is dropped.
pub fn in_range(mut estimates: Estimates, question: &Question) -> Result<Estimates, Skip> {
    const ROUNDING: f64 = 1e-9;
    let queue = &question.queue;
    let mut kept = Vec::new();
    for (place, mut estimate) in estimates.values.drain(..).enumerate() {
        let (least, most) = match estimate.measure.dimension() {
            Dimension::Free => (f64::MIN, f64::MAX),
            Dimension::Share => (0.0, 1.0),
            Dimension::Rate if estimate.kind != Kind::Simulation => {
                (0.0, queue.servers() as f64 / queue.service().mean())
            }
            _ => (0.0, f64::MAX),
        };
        let value = estimate.value;
        let vacuous_bound =
            (estimate.kind == Kind::Upper && value > most) || (estimate.kind == Kind::Lower && value < least);
        if value.is_finite() && (vacuous_bound || (value >= least && value <= most * (1.0 + ROUNDING))) {
            // Adding 0 turns -0 into 0.
            estimate.value = value.clamp(least, most) + 0.0;
            kept.extend(question.wants(estimate.measure).then_some(estimate));
        } else if place == 0 || estimate.kind == Kind::Exact {
            let found = if value.is_finite() { format!("{value:.3e}") } else { "no finite value".into() };
            return Err(Skip::Failed(format!("leaves its range here: it gives {found} for {}", estimate.measure)));
        }
    }
    if kept.is_empty() {
        let reason = estimates.warnings.pop().unwrap_or("gives none of the measures asked for, for this queue".into());
        return Err(Skip::NotApplicable(reason));
    }
    Ok(Estimates { values: kept, ..estimates })
}
