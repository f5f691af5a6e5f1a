//! A day, period by period: what given servers deliver to those who arrive in each, and the servers that targets need.

mod delivery;

pub use delivery::{Delivery, PeriodFigures, deliver};
