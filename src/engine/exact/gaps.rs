//! The measures for which an exact answer has no row.

use crate::engine::model::{Class, Estimates, Measure, Question, Scope};

/// Whether a measure lacks a row that it could have: for the whole, or for some class that copes.
pub fn has_gap(estimates: &Estimates, question: &Question, measure: Measure) -> bool {
    use Measure::{BusyPeriod, PEmpty, PFull, ServiceLevel, WqVirtual, Z};
    let (queue, classes) = (&question.queue, question.queue.classes());
    let is_by_class = classes.len() > 1 && ![PEmpty, PFull, Z, BusyPeriod, WqVirtual].contains(&measure);
    let coping = if is_by_class { &classes[..queue.coping_classes()] } else { &[] };
    let lacks = |scope| estimates.find(scope, measure).is_none();
    let is_defined = |class: &Class| measure != ServiceLevel || question.within_for(Some(class.name)).is_some();
    (lacks(Scope::WHOLE) && queue.is_stable() && classes.iter().all(is_defined))
        || coping.iter().any(|class| is_defined(class) && lacks(Scope::of_class(class.name)))
}

/// Says which of the wanted measures have such gaps.
pub fn warn_of_gaps(estimates: &mut Estimates, question: &Question) {
    let queue = &question.queue;
    let is_missing = |&&measure: &&Measure| question.expects(measure) && has_gap(estimates, question, measure);
    let mut ids: Vec<&str> = Measure::ALL.iter().filter(is_missing).map(|measure| measure.id()).collect();
    ids.extend(
        (question.distribution && queue.is_stable() && estimates.occupancy.is_none()).then_some("the distribution"),
    );
    if !ids.is_empty() {
        let whose = if queue.classes().len() < 2 { "" } else { " for some or all classes" };
        let cure = "ask for it by name, and it is simulated";
        estimates.warnings.push(format!("No exact value for {}{whose}: {cure}", ids.join(", ")));
    }
}
