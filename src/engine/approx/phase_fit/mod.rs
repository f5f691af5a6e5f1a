//! Replaces a law by a small phase-type one with the same moments.

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[];
