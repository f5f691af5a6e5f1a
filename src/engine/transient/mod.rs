//! Queues over time, one method a file.

pub mod diffusion;
mod exact;
pub mod fluid;
pub mod outlook;
pub mod shin;
pub mod spell;
pub mod stationary;
#[cfg(test)]
pub mod testing;
mod weights;

use crate::engine::method::Transient;

pub const EXACT: Option<Transient> = Some(exact::SOLVER);
