//! The one answer for a measure, drawn from the rows of every method.

use super::answers::Row;
use crate::engine::model::{Dimension, Kind, Measure, Scope};

/// What the sentence, the summary and the studies use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Answer {
    pub scope: Scope,
    pub measure: Measure,
    pub value: f64,
    /// Where the truth lies; `None` where nothing backs the value up.
    pub range: Option<Range>,
    pub method: &'static str,
    pub kind: Kind,
}

/// An exact value, a 95% interval, or proven bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    fn around(value: f64, reach: f64) -> Self {
        Self { low: value - reach, high: value + reach }
    }

    /// What the measure's nature and the proven bounds leave open.
    fn allowed(measure: Measure, rows: &[Row]) -> Self {
        let natural = match measure.dimension() {
            Dimension::Free => Self { low: f64::NEG_INFINITY, high: f64::INFINITY },
            Dimension::Share => Self { low: 0.0, high: 1.0 },
            _ => Self { low: 0.0, high: f64::INFINITY },
        };
        let values = |kind: Kind| rows.iter().filter(move |row| row.kind == kind).map(|row| row.value);
        let low = values(Kind::Lower).fold(natural.low, f64::max);
        Self { low, high: values(Kind::Upper).fold(natural.high, f64::min).max(low) }
    }

    pub fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    fn nearest(self, value: f64) -> f64 {
        value.clamp(self.low, self.high)
    }

    fn overlap(self, other: Self) -> Option<Self> {
        Some(Self { low: self.low.max(other.low), high: self.high.min(other.high) })
            .filter(|both| both.low <= both.high)
    }
}

impl Answer {
    /// From the rows of one measure and scope, among which the approximations stand in order of trust.
    pub fn from_rows(rows: &[Row]) -> Option<Self> {
        let first = |kind: Kind| rows.iter().find(|row| row.kind == kind);
        let answer = |row: &Row, value, range| Self {
            scope: row.scope,
            measure: row.measure,
            value,
            range,
            method: row.method,
            kind: row.kind,
        };
        if let Some(exact) = first(Kind::Exact) {
            return Some(answer(exact, exact.value, Some(Range::around(exact.value, 0.0))));
        }
        let allowed = Range::allowed(rows.first()?.measure, rows);
        let interval = |row: &Row, times: f64| Range::around(row.value, times * row.half_width.unwrap_or(0.0));
        let simulated = first(Kind::Simulation);
        if let Some(row) = simulated.filter(|row| !row.doubtful)
            && let Some(range) = interval(row, 1.0).overlap(allowed)
        {
            return Some(answer(row, range.nearest(row.value), Some(range)));
        }
        // Even a run in doubt refutes a formula that lies far outside its interval, unless a bound refutes the run.
        let plausible = simulated.and_then(|row| interval(row, 2.0).overlap(allowed));
        let mut approximations = rows.iter().filter(|row| row.kind == Kind::Approximation);
        let unrefuted = approximations.clone().find(|row| plausible.unwrap_or(allowed).holds(row.value));
        let leader = unrefuted.or(simulated.filter(|_| plausible.is_some())).or(approximations.next()).or(simulated)?;
        let proven = first(Kind::Upper).map(|_| allowed).filter(|range| range.low.is_finite());
        Some(answer(leader, allowed.nearest(leader.value), proven))
    }

    pub fn is_checked(&self) -> bool {
        self.range.is_some()
    }
}
