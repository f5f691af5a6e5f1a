//! How many customers come together.

use std::sync::Arc;

use super::phase_type::probabilities;
use super::{InputError, limits};

/// The law of a batch's size, which is at least 1. A constructor's error has the key `batch`.
#[derive(Clone, Debug, PartialEq)]
pub enum Batch {
    Fixed(usize),
    /// The chances of 1, 2, and so on.
    Listed(Arc<[f64]>),
    Geometric {
        mean: f64,
    },
}

impl Batch {
    pub const SINGLE: Self = Self::Fixed(1);

    pub fn fixed(size: usize) -> Result<Self, InputError> {
        InputError::count("batch", size, 1, limits::BATCH).map(Self::Fixed)
    }

    pub fn listed(chances: &[f64]) -> Result<Self, InputError> {
        let chances = probabilities("batch", chances)?;
        Ok(match chances.iter().position(|&chance| chance == 1.0) {
            Some(only) => Self::Fixed(only + 1),
            None => Self::Listed(chances.into()),
        })
    }

    pub fn geometric(mean: f64) -> Result<Self, InputError> {
        if !(1.0..=limits::BATCH as f64).contains(&mean) {
            return Err(InputError::new("batch", format!("is out of range; give a mean from 1 to {}", limits::BATCH)));
        }
        Ok(if mean == 1.0 { Self::SINGLE } else { Self::Geometric { mean } })
    }

    /// `None` where there is no limit.
    pub fn largest(&self) -> Option<usize> {
        match self {
            Self::Fixed(size) => Some(*size),
            Self::Listed(chances) => Some(chances.len()),
            Self::Geometric { .. } => None,
        }
    }

    pub fn mean(&self) -> f64 {
        match self {
            Self::Fixed(size) => *size as f64,
            Self::Listed(chances) => chances.iter().zip(1..).map(|(p, size)| p * f64::from(size)).sum(),
            Self::Geometric { mean } => *mean,
        }
    }

    pub fn second_moment(&self) -> f64 {
        match self {
            Self::Fixed(size) => (*size as f64).powi(2),
            Self::Listed(chances) => chances.iter().zip(1..).map(|(p, size)| p * f64::from(size * size)).sum(),
            Self::Geometric { mean } => mean * (2.0 * mean - 1.0),
        }
    }
}
