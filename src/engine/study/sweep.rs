//! One parameter against the measures.

use std::sync::Arc;

use super::answers::Answers;
use super::family::Family;
use super::parallel;
use super::solve::solve_with;
use crate::engine::catalog::EXACT;
use crate::engine::control::{Control, Skip};
use crate::engine::model::{InputError, Kind, Measure, Scope};

#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub value: f64,
    /// The error says why there is no such queue.
    pub answers: Result<Arc<Answers>, InputError>,
}

impl Point {
    /// The same with one part's figures as those of the whole.
    pub fn focused_on(&self, scope: Scope) -> Self {
        Self { value: self.value, answers: self.answers.clone().map(|answers| Arc::new(answers.focused_on(scope))) }
    }

    /// Why the point has no value of `measure`, if it has none.
    pub fn gap(&self, measure: Measure) -> Option<String> {
        match &self.answers {
            Err(error) => Some(error.to_string()),
            Ok(answers) if answers.best(measure).is_some() => None,
            Ok(answers) if !answers.is_stable() => Some("overloaded".into()),
            Ok(answers) if answers.deadlock().is_some() => Some("deadlock".into()),
            Ok(answers) => {
                let skipped = answers.skipped();
                let reason = skipped
                    .iter()
                    .find(|skip| skip.method == EXACT)
                    .or(skipped.first())
                    .map(|skip| skip.reason.clone());
                answers.notes.last().cloned().or(reason).or(Some(format!("no method gives {measure}")))
            }
        }
    }
}

/// Solves at each value, in parallel and coarse first. `listener` sees the points so far after each.
pub fn sweep(
    family: Family,
    values: &[f64],
    control: &Control,
    listener: impl FnMut(&[Option<Point>]) + Send,
) -> Result<Vec<Point>, Skip> {
    let point = |i: usize, control: &Control| {
        let answers = family(&values[i..=i])
            .map(|question| Arc::new(solve_with(&question, control, |_| {}).without_distributions()));
        Point { value: values[i], answers }
    };
    parallel::each(values.len(), control, point, listener)
}

/// The approximations of `measure`, the closest to the reference over the whole sweep first.
pub fn closest_approximations(points: &[Point], measure: Measure) -> Vec<&'static str> {
    let solved: Vec<_> =
        points.iter().filter_map(|point| point.answers.as_ref().ok()).map(|answers| answers.rows_of(measure)).collect();
    let mut scores: Vec<(&str, f64)> = Vec::new();
    for row in solved.iter().flatten().filter(|row| row.kind == Kind::Approximation) {
        // A point that a method misses counts as an error of 100%. Rounding must not decide between equals.
        let credit = (1e9 * (1.0 - row.error.map_or(0.5, |error| error.abs().min(1.0)))).round();
        match scores.iter_mut().find(|(method, _)| *method == row.method) {
            Some((_, score)) => *score += credit,
            None => scores.push((row.method, credit)),
        }
    }
    scores.sort_by(|a, b| b.1.total_cmp(&a.1));
    scores.into_iter().map(|(method, _)| method).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::model::Question;
    use crate::engine::testing::{assert_close, law, queue};

    #[test]
    fn follows_the_closed_form_and_leaves_a_gap_in_overload() {
        let family =
            |load: &[f64]| Ok(Question::new(queue(law(1.0), law(1.0), 1, load[0])).only_measures(&[Measure::L]));
        let points = sweep(&family, &[0.2, 0.5, 0.8, 1.1], &Control::default(), |_| {}).unwrap();
        for point in &points[..3] {
            let present = point.answers.as_ref().unwrap().reference(Measure::L).unwrap().value;
            assert_close(present, point.value / (1.0 - point.value), 1e-12);
        }
        assert_eq!(points[3].gap(Measure::L).as_deref(), Some("overloaded"));
    }
}
