//! Queues over time, one method a file.

pub mod diffusion;
mod exact;
mod fluid;
pub mod outlook;
mod shin;
pub mod spell;
mod stationary;
#[cfg(test)]
pub mod testing;
mod weights;

use crate::engine::method::{Method, Transient};

pub const METHODS: &[&Method] = &[&shin::METHOD, &diffusion::METHOD, &fluid::METHOD, &stationary::METHOD];

pub const EXACT: Option<Transient> = Some(exact::SOLVER);
