//! A value that changes at set times.

use std::sync::Arc;

use super::InputError;

/// The first shift starts at 0 and the last never ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule<T>(Arc<[Shift<T>]>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shift<T> {
    pub from: f64,
    pub value: T,
}

impl<T: Copy> Schedule<T> {
    /// The error's key is `schedule`.
    pub fn new(shifts: Vec<Shift<T>>) -> Result<Self, InputError> {
        rising_from_zero(&shifts.iter().map(|shift| shift.from).collect::<Vec<_>>())?;
        Ok(Self(shifts.into()))
    }

    pub fn shifts(&self) -> &[Shift<T>] {
        &self.0
    }

    pub fn at(&self, time: f64) -> T {
        self.0[self.0.partition_point(|shift| shift.from <= time).max(1) - 1].value
    }

    pub fn last(&self) -> T {
        self.at(f64::INFINITY)
    }

    pub fn times(&self) -> impl Iterator<Item = f64> + '_ {
        self.0.iter().map(|shift| shift.from)
    }
}

pub(super) fn rising_from_zero(times: &[f64]) -> Result<(), InputError> {
    times.iter().try_for_each(|&time| InputError::not_negative("schedule", time).map(drop))?;
    if times.first() == Some(&0.0) && times.is_sorted_by(|a, b| a < b) {
        return Ok(());
    }
    Err(InputError::new("schedule", "the times must start at 0 and rise, as in [[0, 2], [10, 6]]"))
}
