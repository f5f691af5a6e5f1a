//! Approximations that follow a queue over time, one method a file.

pub mod diffusion;
pub mod fluid;
pub mod shin;
pub mod stationary;
#[cfg(test)]
pub mod testing;
