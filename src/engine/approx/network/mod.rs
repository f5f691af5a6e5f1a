//! Approximations for networks, which take them apart into stations.

pub mod bursts;
pub mod closed;
pub mod finite;
pub mod moments;
mod open;
#[cfg(test)]
mod tests;
