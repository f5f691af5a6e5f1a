//! Queues whose laws are phase-type.

use crate::engine::method::Steady;

pub const ALGORITHMS: &[Steady] = &[];
