//! The levels of a ladder.

use std::f64::consts::LN_10;

use super::ratios::Ratios;

/// Shares below this are dropped before they become subnormal, which is slow.
const NEGLIGIBLE: f64 = 1e-300;

/// The state that a ladder starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Level i knows the states N - i to N: the paper's ladder, for heavy traffic.
    Full,
    /// Level i knows the states 0 to i: its mirror, for light traffic.
    Empty,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub level: usize,
    /// The chance of the higher over that of the lower, for the two states that this level joins.
    pub ratio: f64,
    pub lower: f64,
    pub upper: f64,
    /// The mean weight over the states known.
    pub approximation: f64,
    /// The logarithm of d, which itself outgrows a double on a long ladder.
    pub log10_inflation: f64,
}

impl End {
    /// The end near which a queue at this load is mostly found.
    pub fn likelier(load: f64) -> Self {
        if load < 1.0 { Self::Empty } else { Self::Full }
    }

    pub fn id(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Empty => "empty",
        }
    }

    /// The number present so many steps from this end.
    pub fn state(self, capacity: usize, level: usize) -> usize {
        match self {
            Self::Full => capacity - level,
            Self::Empty => level,
        }
    }
}

impl Level {
    pub fn midpoint(&self) -> f64 {
        self.lower.midpoint(self.upper)
    }

    /// The most by which the midpoint can miss z.
    pub fn guaranteed_error(&self) -> f64 {
        self.upper.midpoint(-self.lower)
    }

    /// d: 1 over the chance of the states known. `None` above 1e308.
    pub fn inflation(&self) -> Option<f64> {
        Some(10f64.powf(self.log10_inflation)).filter(|d| d.is_finite())
    }
}

/// How a total is shared out when a state joins it. Only shares are kept, so nothing overflows.
#[derive(Clone, Copy)]
pub struct Shares {
    pub newest: f64,
    pub earlier: f64,
}

impl Shares {
    pub const FIRST: Self = Self { newest: 1.0, earlier: 0.0 };

    /// With one more state, `step` times as likely as the newest.
    pub fn then(self, step: f64) -> Self {
        let gain = (self.newest * step).min(f64::MAX);
        let earlier = 1.0 / (1.0 + gain);
        Self { newest: flushed(gain * earlier), earlier }
    }

    pub fn mean(self, earlier: f64, newest: f64) -> f64 {
        flushed(self.earlier * earlier + self.newest * newest)
    }
}

pub fn flushed(value: f64) -> f64 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value }
}

/// Levels 1 to N, for the weights of the states 0 to N.
pub fn from(end: End, ratios: &Ratios, weights: &[f64]) -> Vec<Level> {
    let capacity = weights.len() - 1;
    let weight = |level: usize| weights[end.state(capacity, level)];
    let (mut shares, mut mean) = (Shares::FIRST, weight(0));
    let climb = |level: usize| {
        let step = ratios.outwards(end, capacity, level);
        shares = shares.then(step);
        mean = shares.mean(mean, weight(level));
        let ratio = if end == End::Full { 1.0 / step } else { step };
        // For now, the growth of the known states' chance at this level alone.
        let log10_inflation = -shares.earlier.ln() / LN_10;
        Level { level, ratio, lower: mean, upper: mean, approximation: mean, log10_inflation }
    };
    let mut levels: Vec<Level> = (1..=capacity).map(climb).collect();
    let (mut least, mut greatest, mut still_to_grow) = (f64::INFINITY, f64::NEG_INFINITY, 0.0);
    for level in levels.iter_mut().rev() {
        (level.lower, level.upper) = (level.lower.min(least), level.upper.max(greatest));
        (least, greatest) = (least.min(weight(level.level)), greatest.max(weight(level.level)));
        (level.log10_inflation, still_to_grow) = (still_to_grow, still_to_grow + level.log10_inflation);
    }
    levels
}
