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

    pub fn relation(&self) -> &'static str {
        if self.at_most { "<=" } else { ">=" }
    }

    /// The share of customers who may fall foul of it, where that is what it limits.
    pub(super) fn rare_share(&self) -> Option<f64> {
        match self.measure {
            Measure::PBlock | Measure::PFull | Measure::PAbandon | Measure::PWait if self.at_most => Some(self.value),
            Measure::ServiceLevel if !self.at_most => Some(1.0 - self.value),
            _ => None,
        }
    }

    /// The kind of bound that guarantees the target where it meets it.
    pub(super) fn safe_side(&self) -> Kind {
        if self.at_most { Kind::Upper } else { Kind::Lower }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.measure, self.relation(), rounded(self.value))
    }
}

/// A figure for a message: four digits, or more where they would round a share to 1.
pub(super) fn rounded(value: f64) -> String {
    let digits = if (0.999..1.0).contains(&value) { 9 } else { 3 };
    let value: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
    format!("{value:?}").trim_end_matches(".0").into()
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

    pub(super) fn in_words(self, value: f64) -> String {
        match self {
            Self::Servers => format!("{value} server{}", if value == 1.0 { "" } else { "s" }),
            Self::WaitingRoom => format!("a waiting room of {value}"),
            Self::Capacity => format!("a capacity of {value}"),
            Self::ArrivalRate => format!("an arrival rate of {}", rounded(value)),
            Self::ServiceMean => format!("a mean service time of {}", rounded(value)),
        }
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
