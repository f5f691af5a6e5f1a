//! A stretch of time over which a queue's rates depend on the number present alone.

use crate::engine::model::{Arrivals, Law, Queue};

#[derive(Clone, Copy, Debug)]
pub struct Spell<'a> {
    pub queue: &'a Queue,
    pub from: f64,
    pub to: f64,
    /// The times asked for that fall in the spell: after `from`, and up to `to`. The first spell has time 0 too.
    pub times: &'a [f64],
}

impl<'a> Spell<'a> {
    /// The spells from time 0 to the last of the rising `times`: one for each period of a schedule, else one in all.
    pub fn covering(queue: &'a Queue, mut times: &'a [f64]) -> Vec<Self> {
        let until = times.last().copied().unwrap_or(0.0);
        let periods = if let Arrivals::Schedule(periods) = queue.arrivals() { &periods[1..] } else { &[] };
        let ends = periods.iter().map(|period| period.from).take_while(|&change| change < until).chain([until]);
        let mut from = 0.0;
        ends.map(|to| {
            let (inside, later) = times.split_at(times.partition_point(|&t| t <= to));
            let spell = Self { queue, from, to, times: inside };
            (from, times) = (to, later);
            spell
        })
        .collect()
    }

    /// The last spell, which never ends.
    pub fn long_run(queue: &'a Queue) -> Self {
        Self { queue, from: f64::INFINITY, to: f64::INFINITY, times: &[] }
    }

    pub fn length(&self) -> f64 {
        self.to - self.from
    }

    /// The queue that keeps this spell's rates for ever; `None` where nobody arrives.
    pub fn frozen(&self) -> Option<Queue> {
        match self.queue.arrivals() {
            Arrivals::Schedule(_) => self.queue.at_poisson_rate(self.offered(0)),
            _ => Some(self.queue.clone()),
        }
    }

    /// The capacity, infinite where room is unlimited.
    pub fn room(&self) -> f64 {
        self.queue.capacity().map_or(f64::INFINITY, |room| room as f64)
    }

    /// The rate of arrivals, admitted or not, with `n` present.
    pub fn offered(&self, n: usize) -> f64 {
        self.queue.arrival_rate_at(n, self.from)
    }

    /// The rate of arrivals who get in, with `n` present.
    pub fn admitted(&self, n: usize) -> f64 {
        if self.queue.capacity().is_some_and(|room| n >= room) { 0.0 } else { self.offered(n) }
    }

    /// The rate of arrivals at a real-valued level: a straight line between those at whole numbers.
    pub fn inflow(&self, level: f64) -> f64 {
        let below = level as usize;
        let share = (level - below as f64).min(1.0);
        let rate = self.offered(below);
        if share > 0.0 { rate + share * (self.offered(below.saturating_add(1)) - rate) } else { rate }
    }

    pub fn motion(&self, level: f64) -> Motion {
        let (queue, inflow, servers) = (self.queue, self.inflow(level), self.queue.servers() as f64);
        let serving = level.min(servers) / queue.service().mean();
        let abandoning = (level - servers).max(0.0) * queue.abandonment_rate();
        let arrival_scv = queue.between_arrivals().map_or(1.0, Law::scv);
        Motion {
            drift: inflow - serving - abandoning,
            variance: inflow * arrival_scv + serving * queue.service().scv() + abandoning,
            events: inflow + serving + abandoning,
        }
    }
}

/// How a real-valued level moves, per unit of time.
#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pub drift: f64,
    pub variance: f64,
    /// Arrivals and departures.
    pub events: f64,
}
