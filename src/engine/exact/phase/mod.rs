//! Queues whose laws are phase-type.

pub mod space;

use crate::engine::method::Steady;

pub const ALGORITHMS: &[Steady] = &[];
