//! Queues solved at their arrivals or departures.

use crate::engine::method::Steady;

pub const ALGORITHMS: &[Steady] = &[];
