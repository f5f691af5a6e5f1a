//! The chain of a queue with Poisson arrivals and exponential service: one state for each number present.

use std::ops::Range;

use super::poisson::SLOWEST_CLOCK;
use super::state::State;
use super::uniformization::{Chain, Effort, NEGLIGIBLE, at_least, visited};
use crate::engine::model::Distribution;
use crate::engine::numerics::linear::add_scaled;
use crate::engine::outlook::forecast::Slice;
use crate::engine::outlook::spell::Spell;

const SECONDS_PER_STATE: f64 = 6e-10;

pub fn effort(slice: &Slice) -> Effort {
    Effort {
        clock_rate: slice.spell.motion(slice.low).events.max(slice.spell.motion(slice.high).events),
        seconds: SECONDS_PER_STATE * slice.levels(),
        bytes: 100.0 * slice.levels(),
    }
}

/// Each list has a place for every level of the sweep, and two empty ones at each end so that the loop needs no tests.
pub struct BirthDeath {
    kept: Distribution,
    /// The level at place `PADDING`.
    lowest: usize,
    up: Vec<f64>,
    stay: Vec<f64>,
    down: Vec<f64>,
    state: Vec<f64>,
    next: Vec<f64>,
    mixture: Vec<f64>,
    dwelt: Vec<f64>,
    /// The places of `state` in use.
    window: Range<usize>,
    negligible: f64,
}

const PADDING: usize = 2;

impl BirthDeath {
    pub fn holding(kept: &State) -> Self {
        let [up, stay, down, state, next, mixture, dwelt] = Default::default();
        Self {
            kept: kept.distribution(),
            lowest: 0,
            up,
            stay,
            down,
            state,
            next,
            mixture,
            dwelt,
            window: 0..0,
            negligible: NEGLIGIBLE,
        }
    }

    fn level(&self, place: usize) -> usize {
        self.lowest + place - PADDING
    }
}

impl Chain for BirthDeath {
    fn start_sweep(&mut self, spell: &Spell, margin: usize) -> f64 {
        let used = self.kept.states();
        self.lowest = used.start.saturating_sub(margin);
        let end = (used.end + margin).min(spell.capacity.map_or(usize::MAX, |room| room + 1));
        for list in [
            &mut self.up,
            &mut self.stay,
            &mut self.down,
            &mut self.state,
            &mut self.next,
            &mut self.mixture,
            &mut self.dwelt,
        ] {
            list.clear();
            list.resize(end - self.lowest + 2 * PADDING, 0.0);
        }
        let mut rate = SLOWEST_CLOCK;
        for (place, n) in (PADDING..).zip(self.lowest..end) {
            (self.up[place], self.down[place]) = (spell.admitted(n), spell.departure_rate(n));
            self.state[place] = self.kept.at(n);
            rate = rate.max(self.up[place] + self.down[place]);
        }
        for ((up, down), stay) in self.up.iter_mut().zip(&mut self.down).zip(&mut self.stay) {
            (*up, *stay, *down) = (*up / rate, (rate - (*up + *down)) / rate, *down / rate);
        }
        self.window = used.start + PADDING - self.lowest..used.end + PADDING - self.lowest;
        rate
    }

    fn jump(&mut self) -> Option<Range<usize>> {
        let (from, size) = (self.window.start - 1, self.window.len() + 2);
        // The window has moved since these places were last written.
        for place in [from - 1, from, from + size - 1, from + size] {
            self.state[place] = 0.0;
        }
        let (below, up) = (&self.state[from - 1..][..size], &self.up[from - 1..][..size]);
        let (here, stay) = (&self.state[from..][..size], &self.stay[from..][..size]);
        let (above, down) = (&self.state[from + 1..][..size], &self.down[from + 1..][..size]);
        let next = &mut self.next[from..][..size];
        for i in 0..size {
            next[i] = below[i] * up[i] + here[i] * stay[i] + above[i] * down[i];
        }
        let used = at_least(self.negligible, next);
        self.window = from + used.start..from + used.end;
        std::mem::swap(&mut self.state, &mut self.next);
        let fits = self.window.start >= PADDING && self.window.end + PADDING <= self.state.len();
        fits.then(|| self.level(self.window.start)..self.level(self.window.end))
    }

    fn levels(&mut self) -> (usize, &[f64]) {
        (self.level(self.window.start), &self.state[self.window.clone()])
    }

    fn mix_in(&mut self, weight: f64) {
        add_scaled(&mut self.mixture[self.window.clone()], weight, &self.state[self.window.clone()]);
    }

    fn keep_mixture(&mut self) -> f64 {
        let used = at_least(self.negligible, &self.mixture);
        let mixed = Distribution::new(self.level(used.start), self.mixture[used].to_vec());
        let gained: f64 = mixed.listed().map(|(n, p)| (p - self.kept.at(n)).max(0.0)).sum();
        self.kept = mixed;
        2.0 * gained
    }

    fn state(&self) -> State {
        State::of_distribution(&self.kept)
    }

    fn dwell(&mut self, time: f64) {
        add_scaled(&mut self.dwelt[self.window.clone()], time, &self.state[self.window.clone()]);
    }

    fn neglect(&mut self, probability: f64) {
        self.negligible = probability;
    }

    fn dwelt(&self) -> State {
        let used = visited(&self.dwelt);
        State::plain(self.level(used.start), self.dwelt[used].to_vec())
    }

    fn seconds_per_jump(&self) -> f64 {
        SECONDS_PER_STATE * self.window.len() as f64
    }

    fn jumps_worth_sharing(&self) -> f64 {
        40.0
    }
}
