//! Queues over time, one method a file.

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[];

pub const EXACT: Option<crate::engine::method::Transient> = None;
