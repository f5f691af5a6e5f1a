//! What a method is.

use std::borrow::Cow;

use super::control::{Control, Cost, Skip};
use super::model::{
    Dimension, Estimate, Estimates, Feature, Features, Horizon, Kind, Limit, Lineup, Measure, Name, Question, Queue,
    Scope, Trace, Trajectory,
};

pub const EXACT: &str = "exact";
pub const FINE_GRID: &str = "fine-grid";
pub const PHASE_FIT: &str = "phase-fit";
pub const SIMULATION: &str = "simulation";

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
    /// What its steady state and its buffer formula take account of. A model with any other feature is refused.
    pub handles: Features,
    pub steady: Option<Steady>,
    pub transient: Option<Transient>,
    pub by_customer: Option<Tracer<Lineup>>,
    pub first_busy_period: Option<Tracer<Horizon>>,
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
    pub handles: Features,
    pub plan: fn(&Question, &Horizon) -> Result<Cost, Skip>,
    pub evaluate: fn(&Question, &Horizon, &Control) -> Result<Trajectory, Skip>,
}

/// A way to the waits along a course. Its queue may be overloaded.
#[derive(Debug)]
pub struct Tracer<Course> {
    pub handles: Features,
    /// It holds its own cost to the budget.
    pub trace: fn(&Question, &Course, &Control) -> Result<Trace, Skip>,
}

impl<Course> Tracer<Course> {
    pub fn follow(&self, question: &Question, course: &Course, control: &Control) -> Result<Trace, Skip> {
        control.check()?;
        refuse_unhandled(self.handles, &question.queue)?;
        (self.trace)(question, course, control)
    }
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
        handles: Features::NONE,
        steady: None,
        transient: None,
        by_customer: None,
        first_busy_period: None,
        buffer: None,
    };

    fn steady_solver(&self) -> Result<Steady, Skip> {
        self.steady.ok_or_else(|| Skip::NotApplicable("gives no steady-state measure".into()))
    }

    /// A network of one station is put as that station, to every method that can take it so.
    fn as_one_station(&self, question: &Question) -> Option<(Name, Question)> {
        let (name, queue) = question.queue.lone_station()?;
        let limits =
            question.limits.iter().map(|&limit| Limit { scope: Scope { station: None, ..limit.scope }, ..limit });
        let alone = Question { limits: limits.collect(), ..question.about(queue) };
        let is_for_networks = self.handles.has(Feature::Network) && ![EXACT, SIMULATION].contains(&self.id);
        (!is_for_networks).then_some((name, alone))
    }

    /// What the steady state would cost, or why the method cannot give it.
    pub fn plan(&self, question: &Question) -> Result<Cost, Skip> {
        let solver = self.steady_solver()?;
        if let Some((_, alone)) = self.as_one_station(question) {
            return self.plan(&alone);
        }
        refuse_unhandled(self.handles, &question.queue)?;
        if !question.queue.is_stable() && !question.queue.has(Feature::PartialOverload) {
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
        if let Some((name, alone)) = self.as_one_station(question) {
            let mut estimates = self.evaluate(&alone, control)?;
            let there = |own: &Estimate| Estimate { scope: Scope { station: Some(name), ..own.scope }, ..*own };
            estimates.values.extend(estimates.values.iter().map(there).collect::<Vec<_>>());
            return Ok(estimates);
        }
        control.afford(self.plan(question)?)?;
        let estimates = (self.steady_solver()?.evaluate)(&with_own_threshold(question), control)?;
        control.check()?;
        in_range(estimates, question)
    }

    /// The room that its buffer formula gives for this share of blocking; `None` where it has no such formula.
    pub fn buffer_for(&self, queue: &Queue, blocking: f64, control: &Control) -> Option<Result<Buffer, Skip>> {
        let formula = self.buffer?;
        Some(refuse_unhandled(self.handles, queue).and_then(|()| formula(queue, blocking, control)))
    }

    fn transient_solver(&self, queue: &Queue) -> Result<Transient, Skip> {
        let solver = self.transient.ok_or_else(|| Skip::NotApplicable("gives only the steady state".into()))?;
        refuse_unhandled(solver.handles, queue).map(|()| solver)
    }

    /// What the queue over time would cost, or why the method cannot give it.
    pub fn plan_over_time(&self, question: &Question, horizon: &Horizon) -> Result<Cost, Skip> {
        (self.transient_solver(&question.queue)?.plan)(question, horizon)
    }

    /// The queue over time, within the budget.
    pub fn evolve(&self, question: &Question, horizon: &Horizon, control: &Control) -> Result<Trajectory, Skip> {
        control.check()?;
        control.afford(self.plan_over_time(question, horizon)?)?;
        (self.transient_solver(&question.queue)?.evaluate)(&with_own_threshold(question), horizon, control)
    }
}

/// A method that knows nothing of classes takes a lone class for the whole, and so needs that class's threshold.
fn with_own_threshold(question: &Question) -> Cow<'_, Question> {
    match question.queue.classes() {
        [only] if only.within.is_some() => Cow::Owned(Question { within: only.within, ..question.clone() }),
        _ => Cow::Borrowed(question),
    }
}

/// The one place where a model is refused for a feature that the code at hand has never heard of.
pub fn refuse_unhandled(handles: Features, queue: &Queue) -> Result<(), Skip> {
    queue.features().without(handles).iter().next().map_or(Ok(()), |feature| Err(Skip::Unhandled(feature)))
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
    let has_fixed_pace = queue.features().without(Features::BIRTH_DEATH) == Features::NONE;
    // With unlimited servers there is no share of them to be busy.
    let unlimited = queue.network().is_none() && queue.has(Feature::UnlimitedServers);
    estimates.values.retain(|estimate| !(unlimited && estimate.measure == Measure::Utilization));
    let mut kept = Vec::new();
    for (place, mut estimate) in estimates.values.drain(..).enumerate() {
        let (least, most) = match estimate.measure.dimension() {
            Dimension::Free => (f64::MIN, f64::MAX),
            Dimension::Share => (0.0, 1.0),
            Dimension::Rate if estimate.kind != Kind::Simulation && has_fixed_pace => {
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
    if let [only] = queue.class_names()[..] {
        kept.retain(|estimate| estimate.scope.class.is_none());
        let of_class = |whole: &Estimate| Estimate { scope: Scope { class: Some(only), ..whole.scope }, ..*whole };
        kept.extend(kept.iter().map(of_class).collect::<Vec<_>>());
    }
    Ok(Estimates { values: kept, ..estimates })
}
