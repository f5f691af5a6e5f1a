//! What is sized, and what must hold of it.

use std::fmt;

use crate::engine::model::{Kind, Measure};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub measure: Measure,
    /// Whether the measure must stay at or below `value`, rather than at or above it.
    pub at_most: bool,
    pub value: f64,
}

impl Target {
    /// How far `value` misses, from -1 to 1; zero or less where the target is met.
    pub fn miss(&self, value: f64) -> f64 {
        let excess = (value - self.value) / (value.abs() + self.value.abs()).max(f64::MIN_POSITIVE);
        if self.at_most { excess } else { -excess }
    }

    /// The kind of bound that guarantees the target where it meets it.
    pub(super) fn safe_side(&self) -> Kind {
        if self.at_most { Kind::Upper } else { Kind::Lower }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value: f64 = format!("{:.3e}", self.value).parse().unwrap_or(self.value);
        write!(f, "{}{}{value:?}", self.measure, if self.at_most { "<=" } else { ">=" })
    }
}

/// The parameter to find: as little of a resource, or as much of a demand, as the targets allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lever {
    Servers,
    WaitingRoom,
    Capacity,
    ArrivalRate,
    ServiceMean,
}

impl Lever {
    /// Whether it is a resource, counted in whole numbers and kept least.
    pub fn is_resource(self) -> bool {
        matches!(self, Self::Servers | Self::WaitingRoom | Self::Capacity)
    }

    pub(super) fn is_room(self) -> bool {
        matches!(self, Self::WaitingRoom | Self::Capacity)
    }

    /// Whether more of the resource, or less of the demand, lowers the measure.
    pub(super) fn relief_lowers(self, measure: Measure) -> bool {
        use Measure::*;
        match self {
            Self::WaitingRoom | Self::Capacity => matches!(measure, PBlock | PFull | PEmpty | ServiceLevel),
            Self::ArrivalRate => !matches!(measure, PEmpty | ServiceLevel),
            Self::Servers | Self::ServiceMean => !matches!(measure, PEmpty | ServiceLevel | Throughput),
        }
    }
}
