//! Questions put to the catalogue.

pub mod answers;
pub mod evolve;
pub mod solve;
