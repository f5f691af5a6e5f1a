//! The errors of the approximations, measured against the exact solver.

pub mod map;
pub mod survey;
