//! Proven bounds, one method or family a file.

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[];
