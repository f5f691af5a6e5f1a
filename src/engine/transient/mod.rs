//! Queues over time, one method a file.

mod exact;
mod fluid;
mod outlook;
mod spell;

use crate::engine::method::{Method, Transient};

pub const METHODS: &[&Method] = &[&fluid::METHOD];

pub const EXACT: Option<Transient> = Some(exact::SOLVER);
