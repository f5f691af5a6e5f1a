//! One station with kinds of customer and server: classes, priorities, sharing, batches, set-up, timeouts and bursts.
//!
//! Each algorithm finds the flows of each class, and [`findings`] turns those into rows.

pub mod alike;
pub mod chain;
pub mod equal_service;
pub mod findings;
mod inverted;
pub mod one_server;
pub mod patience;
pub mod sharing;
#[cfg(test)]
pub mod tests;

use crate::engine::control::Skip;
use crate::engine::model::{Arrivals, Batch, Class, InputError, Law, Name, Queue, Source};

/// The classes of a station, where a queue without any is one class.
pub fn classes_of(queue: &Queue) -> Vec<Class> {
    match queue.classes() {
        [] => vec![Class {
            name: Name::default(),
            source: queue.source().clone(),
            station: queue.station().clone(),
            within: None,
        }],
        classes => classes.to_vec(),
    }
}

/// Whether its batches come at random, at a fixed rate.
pub fn comes_at_random(source: &Source) -> bool {
    matches!(&source.arrivals, Arrivals::Renewal(law) if law.is_exponential())
}

/// Whether its customers come one by one at random, at a fixed rate.
pub fn is_poisson(class: &Class) -> bool {
    comes_at_random(&class.source) && class.source.batch == Batch::SINGLE
}

/// The servers that a class would keep busy, were all of it served.
pub fn offered_load(class: &Class) -> f64 {
    class.source.eventual_rate() * class.station.service.mean()
}

/// A queue that stands in for another has figures out of range.
pub fn out_of_range(error: InputError) -> Skip {
    Skip::Failed(error.to_string())
}

pub fn exponential(mean: f64) -> Result<Law, Skip> {
    Law::exponential(mean).map_err(out_of_range)
}
