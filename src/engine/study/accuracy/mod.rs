//! Which approximation to trust where.

mod favoured;
pub mod map;
mod region;
pub mod survey;

pub use favoured::favoured;
pub use region::Region;
