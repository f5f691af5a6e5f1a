//! Queues over time, one method a file.

pub mod diffusion;
mod exact;
mod fluid;
pub mod outlook;
pub mod spell;
#[cfg(test)]
pub mod testing;
mod weights;

use crate::engine::method::{Method, Transient};

pub const METHODS: &[&Method] = &[&diffusion::METHOD, &fluid::METHOD];

pub const EXACT: Option<Transient> = Some(exact::SOLVER);
