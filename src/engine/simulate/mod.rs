//! Simulation of the steady state and over time.

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[];
