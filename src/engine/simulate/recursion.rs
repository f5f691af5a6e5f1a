//! The Kiefer-Wolfowitz recursion: the fast path for renewal arrivals into unlimited room. First come, first served, a
//! customer's whole visit is settled on arrival by the time at which the first server falls free.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::calendar::{Draws, End, Layout, Visit};
use super::tally::{CONTROLS, Recording, Spans, Tally};
use super::times::seconds_per_draw;
use crate::engine::control::Skip;
use crate::engine::model::{Feature, Features, Law, Queue};

pub const HANDLES: Features = Features::of(&[Feature::Patience, Feature::PatienceLaw]);

/// Up to this many servers, a pass over a sorted list is quicker than a heap, because it has no branch to mispredict.
const FEW_SERVERS: usize = 48;
/// The customers whose times are drawn at once.
const BLOCK: usize = 256;

/// `f64::max` without its care for NaN, which would keep the loops from being vectorised.
#[inline(always)]
pub fn later(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// When each server falls free.
enum Servers {
    /// In rising order.
    Few(Vec<f64>),
    /// Times are not negative, so they are in the order of their bits. Servers join only when first needed.
    Many { used: BinaryHeap<Reverse<u64>>, count: usize },
}

impl Servers {
    #[inline(always)]
    fn first_free(&self) -> f64 {
        match self {
            Self::Few(free) => free[0],
            Self::Many { used, count } => {
                used.peek().filter(|_| used.len() == *count).map_or(0.0, |time| f64::from_bits(time.0))
            }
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
            Self::Many { used, count } => {
                if used.len() < *count && used.peek().is_none_or(|time| f64::from_bits(time.0) > now) {
                    used.push(Reverse(until.to_bits()));
                } else if let Some(mut earliest) = used.peek_mut() {
                    earliest.0 = until.to_bits();
                }
            }
        }
    }

    #[cold]
    fn shift(&mut self, by: f64) {
        match self {
            Self::Few(free) => free.iter_mut().for_each(|time| *time = later(0.0, *time - by)),
            Self::Many { used, .. } => {
                *used = used.iter().map(|time| Reverse(later(0.0, f64::from_bits(time.0) - by).to_bits())).collect();
            }
        }
    }
}

/// What the controls must know of the laws. Times are in mean service times.
///
/// The controls follow a shadow queue with one server c times as fast, fed the same customers. Its wait is known from
/// the laws' moments, and so are the means of its steps and of their squares; those steps, and the same surprises times
/// the true wait, are what is summed. A service counts there only up to `cap`, since among several servers a longer one
/// holds up nobody any more than that.
#[derive(Clone, Copy, Debug)]
pub struct Shadow {
    cap: f64,
    capped_mean: f64,
    capped_square: f64,
    gap_mean: f64,
    gap_square: f64,
    /// The share of a service that reaches the shadow queue, kept low enough for it to be stable.
    inflow: f64,
}

impl Shadow {
    /// `memory` is the time over which the queue forgets its state.
    pub fn new(queue: &Queue, memory: f64) -> Result<Self, Skip> {
        let (service, servers) = (queue.service().or_gamma(), queue.servers() as f64);
        let (unit, gaps) = (service.mean(), queue.between_arrivals().unwrap_or(&service));
        let one_long_service_overloads = servers * (1.0 - queue.load()) <= 1.0 && queue.patience().is_none();
        let cap = if one_long_service_overloads { f64::INFINITY } else { (memory / unit).max(10.0) };
        let capped = |power: i32| service.expect(|time| (time / unit).min(cap).powi(power), &[cap * unit]);
        let (capped_mean, capped_square) =
            if cap.is_finite() { (capped(1)?, capped(2)?) } else { (1.0, 1.0 + service.scv()) };
        let (gap_mean, gap_square) = (gaps.mean() / unit, gaps.second_moment() / (unit * unit));
        let inflow = if queue.patience().is_some() { (0.9 / queue.load()).min(1.0) } else { 1.0 } / servers;
        Ok(Self { cap, capped_mean, capped_square, gap_mean, gap_square, inflow })
    }
}

pub struct Recursion {
    servers: Servers,
    draws: Draws,
    shadow: Shadow,
    now: f64,
    last_departure: f64,
    /// The last customer's wait, and the work in the shadow queue, in mean service times.
    last_wait: f64,
    shadow_work: f64,
    instant: f64,
    longest_clock: f64,
}

impl Recursion {
    /// Starts with so many present as if it had long been running, with its services part of the way through.
    pub fn new(layout: &Layout, mut draws: Draws, shadow: Shadow, present: usize) -> Self {
        let count = layout.desks[0].station.server_count();
        let mut servers = match count {
            ..=FEW_SERVERS => Servers::Few(vec![0.0; count]),
            _ => Servers::Many { used: BinaryHeap::new(), count },
        };
        let (services, mut last_departure) = (&mut draws.services[0], 0.0);
        let begun: Vec<f64> = services.remainders(present.min(count)).collect();
        for work in begun.into_iter().chain((count..present).map(|_| services.draw())) {
            let end = servers.first_free() + work;
            servers.occupy(0.0, end);
            last_departure = later(last_departure, end);
        }
        let (instant, longest_clock) = (layout.instant, layout.longest_clock);
        let last_wait = servers.first_free() / services.mean();
        Self {
            servers,
            draws,
            shadow,
            now: 0.0,
            last_departure,
            last_wait,
            shadow_work: last_wait,
            instant,
            longest_clock,
        }
    }

    /// Runs for so many more arrivals.
    pub fn observe(&mut self, tally: &mut Tally, arrivals: u64, recording: &Recording) {
        let squares = |run: &Self| [run.shadow_work.powi(2), run.last_wait.powi(2)];
        let before = squares(self);
        let (mut gaps, mut services) = ([0.0; BLOCK], [0.0; BLOCK]);
        for done in (0..arrivals).step_by(BLOCK) {
            let count = (arrivals - done).min(BLOCK as u64) as usize;
            self.draws.gaps[0].fill(&mut gaps[..count]);
            self.draws.services[0].fill(&mut services[..count]);
            let mut waits = [0.0; BLOCK];
            self.serve(tally, &gaps[..count], &services[..count], &mut waits, recording);
            self.follow_shadow(&mut tally.controls, &gaps[..count], &services[..count], &waits);
        }
        // In the steady state these end where they began, on average.
        for (control, (after, before)) in
            tally.controls[CONTROLS - 2..].iter_mut().zip(squares(self).into_iter().zip(before))
        {
            *control += after - before;
        }
    }

    /// Leaves in `waits` how long each would wait for a server.
    fn serve(&mut self, tally: &mut Tally, gaps: &[f64], services: &[f64], waits: &mut [f64], recording: &Recording) {
        let (mut cell, mut spans) = (std::mem::take(&mut tally.cells[0]), Spans::default());
        let (mut now, mut last_departure) = (self.now, self.last_departure);
        for ((&gap, &service), offered) in gaps.iter().zip(services).zip(waits) {
            let first_free = self.servers.first_free();
            let (ahead_before, ahead) = (later(0.0, first_free - now), later(0.0, first_free - now - gap));
            now += gap;
            spans.time += gap;
            spans.empty += later(0.0, now - last_departure);
            spans.busy_periods += f64::from(now >= last_departure - self.instant);
            spans.virtual_wait += 0.5 * (ahead_before - ahead) * (ahead_before + ahead);
            if now > self.longest_clock {
                self.servers.shift(now);
                (last_departure, now) = (later(0.0, last_departure - now), 0.0);
            }
            *offered = if ahead > self.instant { ahead } else { 0.0 };
            let (mut wait, mut work, mut end) = (*offered, service, End::Served);
            match self.draws.patience[0].as_mut().filter(|_| wait > 0.0).map(|patience| patience.draw()) {
                Some(patience) if patience + self.instant < wait => (wait, work, end) = (patience, 0.0, End::GaveUp),
                _ => self.servers.occupy(now, now + wait + work),
            }
            last_departure = later(last_departure, now + wait + work);
            let visit =
                Visit { arrived: now, wait, first_wait: wait, delayed: *offered > 0.0, stay: wait + work, work, end };
            cell.note(&visit, 0, recording);
        }
        cell.sums.arrivals += gaps.len() as f64;
        (self.now, self.last_departure, tally.cells[0]) = (now, last_departure, cell);
        tally.desks[0].add(&spans, 1.0);
    }

    fn follow_shadow(&mut self, controls: &mut [f64; CONTROLS], gaps: &[f64], services: &[f64], waits: &[f64]) {
        let Shadow { cap, capped_mean, capped_square, gap_mean, gap_square, inflow } = self.shadow;
        let per_unit = 1.0 / self.draws.services[0].mean();
        let (mut work, mut wait, mut sums) = (self.shadow_work, self.last_wait, [0.0; CONTROLS - 2]);
        for ((gap, service), next_wait) in gaps.iter().zip(services).zip(waits) {
            let (gap, service) = (gap * per_unit, service * per_unit);
            let capped = if service < cap { service } else { cap };
            let (late, long, capped_long) = (gap - gap_mean, service - 1.0, capped - capped_mean);
            let of_gap = [late, late * wait, late * work, gap * gap - gap_square];
            (work, wait) = (later(0.0, work - gap), next_wait * per_unit);
            let of_service =
                [long, long * wait, long * work, capped_long, capped_long * work, capped * capped - capped_square];
            work += inflow * capped;
            sums[..4].iter_mut().zip(of_gap).for_each(|(sum, term)| *sum += term);
            sums[4..].iter_mut().zip(of_service).for_each(|(sum, term)| *sum += term);
        }
        (self.shadow_work, self.last_wait) = (work, wait);
        controls.iter_mut().zip(sums).for_each(|(control, sum)| *control += sum);
    }
}

/// About how long the recursion takes over a customer while this many servers are busy.
pub fn seconds_per_customer(queue: &Queue, gaps: &Law, busy: f64) -> f64 {
    let finding = if queue.servers() <= FEW_SERVERS { 3e-10 * queue.servers() as f64 } else { heap_seconds(busy) };
    let patience = queue.station().patience.as_ref().map_or(0.0, |law| 6e-9 + seconds_per_draw(law));
    8e-9 + finding + patience + seconds_per_draw(gaps) + seconds_per_draw(queue.service())
}

/// About how long it takes to add a time to a heap of this size and to remove one.
pub fn heap_seconds(size: f64) -> f64 {
    5e-9 * (size + 2.0).log2() * if size > 1e5 { 2.0 } else { 1.0 }
}
