//! Everything that the explorer reads from the disk or writes to it.

mod errand;
pub mod places;
pub mod recovery;

pub use errand::{Clash, Errand, Next, Outcome, Suggestion};
