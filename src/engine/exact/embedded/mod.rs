//! Queues solved at their arrivals or departures.

pub mod mean_waits;
pub mod nodes;
pub mod poisson;

use crate::engine::method::Steady;

pub const ALGORITHMS: &[Steady] = &[];
