//! Proven bounds, one method or family a file.

pub mod closed_forms;
pub mod customers;
pub mod decay;
pub mod kotiah;
pub mod lower;
pub mod network;
mod partial_moments;
pub mod tail;
#[cfg(test)]
mod tests;
