//! Steady-state approximations, one method or family a file.

pub mod phase_fit;

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[];
