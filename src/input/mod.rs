//! Text as people save and type it.

pub mod encoding;
pub mod log;
pub mod number;
pub mod quantity;
pub mod unit;
