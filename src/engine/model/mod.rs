//! Queues, questions and answers. Each value is valid once constructed.

mod arrivals;
mod distribution;
mod error;
mod estimates;
mod formula;
mod law;
mod law_functions;
pub mod limits;
mod measure;
mod occupancy;
mod phase_type;
mod question;
mod queue;
mod trajectory;
mod wait;

pub use arrivals::{Arrivals, Period, StateRates, Threshold};
pub use distribution::Distribution;
pub use error::{InputError, nearest};
pub use estimates::{Estimate, Estimates, Kind};
pub use formula::Formula;
pub use law::{Branch, Law, Shape};
pub use measure::{Dimension, Measure};
pub use occupancy::Occupancy;
pub use phase_type::PhaseType;
pub use question::{Epoch, HoldingTime, Inversion, Question, ShinOptions, SimulationOptions, Weights};
pub use queue::Queue;
pub use trajectory::{Horizon, Snapshot, Trajectory};
pub use wait::{TailPoint, WaitLaw};
