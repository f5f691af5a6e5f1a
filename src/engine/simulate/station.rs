//! The Kiefer-Wolfowitz recursion. First come, first served, a customer's whole visit is settled on arrival by the time
//! at which the first server falls free, since those who come later cannot change it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::source::{Seeds, Source};
use crate::engine::model::{Law, Queue, Shape};

/// Up to this many servers, a pass over a sorted list is quicker than a heap, because it has no branch to mispredict.
const FEW_SERVERS: usize = 48;

/// Times that are not negative, earliest first. Such doubles are in the order of their bits.
#[derive(Default)]
pub struct Agenda(BinaryHeap<Reverse<u64>>);

impl Agenda {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Infinite where there is none.
    pub fn earliest(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |time| f64::from_bits(time.0))
    }

    pub fn add(&mut self, time: f64) {
        self.0.push(Reverse(time.to_bits()));
    }

    pub fn remove_earliest(&mut self) {
        self.0.pop();
    }

    fn replace_earliest(&mut self, time: f64) {
        if let Some(mut earliest) = self.0.peek_mut() {
            earliest.0 = time.to_bits();
        }
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Counts every time from `origin` instead of 0.
    pub fn shift(&mut self, origin: f64) {
        self.0 = self.0.iter().map(|time| Reverse(later(0.0, f64::from_bits(time.0) - origin).to_bits())).collect();
    }
}

/// `f64::max` without its care for NaN, which would keep the loops from being vectorised.
#[inline(always)]
pub fn later(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// When each server falls free.
enum Servers {
    /// In rising order.
    Few(Vec<f64>),
    /// Servers join the agenda only when first needed.
    Many { used: Agenda, count: usize },
}

impl Servers {
    #[inline(always)]
    fn first_free(&self) -> f64 {
        match self {
            Self::Few(free) => free[0],
            Self::Many { used, count } if used.len() < *count => 0.0,
            Self::Many { used, .. } => used.earliest(),
        }
    }

    #[inline(always)]
    fn occupy(&mut self, now: f64, until: f64) {
        match self {
            Self::Few(free) => {
                let mut held = until;
                for place in 1..free.len() {
                    let next = free[place];
                    free[place - 1] = if next < held { next } else { held };
                    held = later(until, next);
                }
                if let Some(last) = free.last_mut() {
                    *last = held;
                }
            }
            Self::Many { used, count } if used.len() < *count && used.earliest() > now => used.add(until),
            Self::Many { used, .. } => used.replace_earliest(until),
        }
    }
}

/// What becomes of an admitted customer.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    pub wait: f64,
    /// 0 for one who gives up.
    pub service: f64,
    pub served: bool,
}

pub struct Station {
    servers: Servers,
    services: Source,
    patience: Option<Source>,
    /// Times this close are the same instant. It is above 0 only for laws under which events truly coincide.
    pub instant: f64,
}

impl Station {
    pub fn new(queue: &Queue, seeds: &mut Seeds) -> Self {
        let count = queue.servers();
        let has_atoms = |law: &Law| matches!(law.shape(), Shape::Deterministic | Shape::Empirical(_));
        let gap = queue.between_arrivals().filter(|law| has_atoms(law)).map_or(f64::INFINITY, Law::mean);
        let coincide = gap.is_finite() || has_atoms(queue.service());
        Self {
            servers: match count {
                ..=FEW_SERVERS => Servers::Few(vec![0.0; count]),
                _ => Servers::Many { used: Agenda::default(), count },
            },
            services: Source::new(queue.service(), seeds),
            patience: queue.patience().map(|mean| Source::exponential(mean, seeds)),
            instant: if coincide { 1e-8 * gap.min(queue.service().mean()) } else { 0.0 },
        }
    }

    #[inline(always)]
    pub fn admit(&mut self, now: f64) -> Visit {
        let ahead = self.servers.first_free() - now;
        let wait = if ahead > self.instant { ahead } else { 0.0 };
        if let Some(patience) = self.patience.as_mut().filter(|_| wait > 0.0).map(Source::draw)
            && patience < wait
        {
            return Visit { wait: patience, service: 0.0, served: false };
        }
        let service = self.services.draw();
        self.servers.occupy(now, now + wait + service);
        Visit { wait, service, served: true }
    }

    /// Sets `count` idle servers to work at time 0, part of the way through their services. Gives when they end.
    pub fn resume_services(&mut self, count: usize) -> impl Iterator<Item = f64> {
        self.services.remainders(count).inspect(|&end| self.servers.occupy(0.0, end))
    }

    pub fn clear(&mut self) {
        match &mut self.servers {
            Servers::Few(free) => free.fill(0.0),
            Servers::Many { used, .. } => used.clear(),
        }
    }

    /// Counts every time from `origin` instead of 0.
    pub fn shift(&mut self, origin: f64) {
        match &mut self.servers {
            Servers::Few(free) => free.iter_mut().for_each(|time| *time = later(0.0, *time - origin)),
            Servers::Many { used, .. } => used.shift(origin),
        }
    }
}

/// About how long the station takes over a customer while this many servers are busy.
pub fn seconds_per_visit(queue: &Queue, busy: f64) -> f64 {
    let finding = if queue.servers() <= FEW_SERVERS { 5e-10 * queue.servers() as f64 } else { heap_seconds(busy) };
    4e-9 + finding + super::source::seconds_per_draw(queue.service())
}

/// About how long it takes to add a time to an agenda of this size and to remove one.
pub fn heap_seconds(size: f64) -> f64 {
    5e-9 * (size + 2.0).log2() * if size > 1e5 { 2.0 } else { 1.0 }
}
