//! What the user can do, and the keys and clicks that do it.

mod action;
pub mod keymap;
pub mod mouse;

pub use action::Action;
