//! Marked customers on their way to a server. Those who come later do not hold them up, so only the servers matter.

use super::meter::Meter;
use super::phase::fastest;
use super::poisson::{PoissonWeights, SLOWEST_CLOCK};
use super::state::State;
use super::system::System;
use crate::engine::control::Skip;
use crate::engine::exact::phase::space::Space;
use crate::engine::numerics::linear::{add_scaled, dot, sum};
use crate::engine::outlook::spell::Spell;

/// An amount this far below the whole is not followed.
const NEGLIGIBLE: f64 = 1e-15;
const SECONDS_PER_AMOUNT: f64 = 4e-10;

/// How many wait, by the configuration of the servers and the number ahead. Every server on duty is busy.
#[derive(Clone, Debug, Default)]
pub struct Line {
    /// The number ahead in the first place.
    first: usize,
    places: usize,
    /// Configuration by configuration.
    amounts: Vec<f64>,
}

/// Those who come to a queue, given the chance of each state or the time spent in it.
#[derive(Clone, Debug, Default)]
pub struct Comers {
    pub offered: f64,
    pub turned_away: f64,
    pub at_once: f64,
    pub delayed: f64,
    pub line: Line,
}

/// What has become of a line so far. The rest have given up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fate {
    pub waiting: f64,
    pub served: f64,
}

impl Fate {
    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self { waiting: self.waiting + factor * other.waiting, served: self.served + factor * other.served }
    }
}

impl Comers {
    /// `rate` is that of Poisson arrivals with so many present.
    pub fn finding(system: &System, state: &State, spell: &Spell, rate: impl Fn(usize) -> f64) -> Self {
        let clock = system.phases.arrival.as_ref();
        let (mut comers, mut by_place) = (Self::default(), Vec::new());
        for (level, amounts) in state.each_level() {
            let poisson = [if clock.is_none() { rate(level) } else { 0.0 }];
            let rings = clock.map_or(&poisson[..], |law| law.exit());
            let flows =
                amounts.chunks(rings.len()).map(|phases| phases.iter().zip(rings).map(|(a, b)| a * b).sum::<f64>());
            let flow: f64 = flows.clone().sum();
            comers.offered += flow;
            if spell.capacity.is_some_and(|room| level >= room) {
                comers.turned_away += flow;
            } else if level < spell.servers {
                comers.at_once += flow;
            } else {
                comers.delayed += flow;
                by_place.extend(flows);
            }
        }
        let levels =
            state.levels().start.max(spell.servers)..state.levels().end.min(spell.capacity.unwrap_or(usize::MAX));
        comers.line = Line::by_place(levels.start - spell.servers, levels.len(), &by_place).trimmed(comers.admitted());
        comers
    }

    pub fn admitted(&self) -> f64 {
        self.at_once + self.delayed
    }
}

impl Line {
    fn by_place(first: usize, places: usize, amounts: &[f64]) -> Self {
        let rows = amounts.len() / places.max(1);
        let amounts = (0..rows).flat_map(|row| amounts[row..].iter().step_by(rows).copied()).collect();
        Self { first, places, amounts }
    }

    /// Everybody who waits in `state`.
    pub fn of_all(system: &System, state: &State, servers: usize) -> Self {
        let (places, clocks) = (state.levels().end.saturating_sub(servers + 1), system.phases.clock_phases());
        let rows = state.level(state.levels().end - 1).len() / clocks;
        let mut line = Self { first: 0, places, amounts: vec![0.0; rows * places] };
        for row in 0..rows {
            let mut longer = 0.0;
            for ahead in (0..places).rev() {
                longer += state.level(servers + 1 + ahead).chunks(clocks).nth(row).map_or(0.0, sum);
                line.amounts[row * places + ahead] = longer;
            }
        }
        line.trimmed(1.0)
    }

    pub fn total(&self) -> f64 {
        sum(&self.amounts)
    }

    pub fn is_empty(&self) -> bool {
        self.places == 0
    }

    pub fn end(&self) -> usize {
        self.first + self.places
    }

    fn rows(&self) -> std::slice::Chunks<'_, f64> {
        self.amounts.chunks(self.places.max(1))
    }

    /// Without the places at either end that are nothing beside `whole`.
    fn trimmed(self, whole: f64) -> Self {
        let matters = |&place: &usize| self.rows().any(|row| row[place] > NEGLIGIBLE * whole);
        let Some(start) = (0..self.places).find(matters) else { return Self::default() };
        let end = (start..self.places).rfind(matters).map_or(start, |last| last + 1);
        let amounts = self.rows().flat_map(|row| &row[start..end]).copied().collect();
        Self { first: self.first + start, places: end - start, amounts }
    }

    /// The line after a change of servers, and how many of it the new ones take.
    pub fn handed_over(self, system: &System, before: usize, after: usize) -> (Self, f64) {
        if before == after || self.is_empty() {
            return (self, 0.0);
        }
        let joining = after.saturating_sub(before);
        let taken = joining.saturating_sub(self.first).min(self.places);
        let (served, places) = (self.rows().map(|row| sum(&row[..taken])).sum(), self.places - taken);
        if places == 0 {
            return (Self::default(), served);
        }
        let left = self.rows().flat_map(|row| &row[taken..]).copied().collect();
        let amounts = system.crew(before.max(after)).changed(left, before, after, places);
        (Self { first: self.first + taken - joining, places, amounts }, served)
    }

    /// The total wait still to come where service is exponential and nothing changes again.
    pub fn drained(&self, serving: f64, giving_up: f64) -> f64 {
        // With j ahead the mean wait is (j + 1) / (serving + (j + 1) giving_up).
        let waits = (self.first + 1..).map(|count| count as f64 / (serving + count as f64 * giving_up));
        self.amounts.iter().zip(waits).map(|(amount, wait)| amount * wait).sum()
    }
}

#[derive(Clone, Copy)]
struct Step {
    from: usize,
    to: usize,
    chance: f64,
}

/// The ticks of a clock as fast as anything can happen to a line in one spell.
pub struct Ticker {
    pub rate: f64,
    /// Ticks that leave the place as it is, and those at which a service ends.
    keeping: Vec<Step>,
    advancing: Vec<Step>,
    /// The chance that a tick takes away a given customer.
    giving_up: f64,
}

impl Ticker {
    /// For lines that [`Line::end`] by `end`.
    pub fn new(system: &System, spell: &Spell, end: usize) -> Self {
        let (service, busy, giving_up) = (&system.phases.service, spell.servers, spell.queue.abandonment_rate());
        let serving = busy as f64 * spell.pace * fastest(service);
        let rate = (serving + end as f64 * giving_up).max(SLOWEST_CLOCK);
        let mut ticker = Self { rate, keeping: Vec::new(), advancing: Vec::new(), giving_up: giving_up / rate };
        if service.phases() == 1 {
            ticker.keeping.push(Step { from: 0, to: 0, chance: 1.0 - serving / rate });
            ticker.advancing.push(Step { from: 0, to: 0, chance: serving / rate });
            return ticker;
        }
        let space = Space::new(service, busy);
        let (moves, restarts) = (space.moves(busy), space.restarts(busy));
        for from in 0..moves.rows() {
            let step = |&(to, own): &(usize, f64)| Step { from, to, chance: own * spell.pace / rate };
            let leaving = (moves.row_sum(from) + restarts.row_sum(from)) * spell.pace / rate;
            ticker.keeping.push(Step { from, to: from, chance: (1.0 - leaving).max(0.0) });
            ticker.keeping.extend(moves.row(from).iter().map(step));
            ticker.advancing.extend(restarts.row(from).iter().map(step));
        }
        ticker
    }

    /// The line after a number of ticks with the chances `weights`, and its fate after each tick until none is left.
    pub fn run(
        &self,
        line: &Line,
        weights: &PoissonWeights,
        whole: f64,
        meter: &Meter,
    ) -> Result<(Line, Vec<Fate>), Skip> {
        let rows = line.rows().len();
        // Column 0 takes those who reach a server, so column i has `base + i - 1` ahead.
        let base = line.first.saturating_sub(weights.end());
        let (mut window, width) = (line.first - base + 1..line.end() - base + 1, line.end() - base + 1);
        meter.spend(2e-7 + SECONDS_PER_AMOUNT * (10 * rows * width) as f64)?;
        let [mut now, mut next, mut mixed] = [(); 3].map(|()| vec![0.0; rows * width]);
        now.chunks_mut(width).zip(line.rows()).for_each(|(row, own)| row[window.clone()].copy_from_slice(own));
        let impatient: Vec<f64> = (base..base + width).map(|count| count as f64 * self.giving_up).collect();
        let (mut fates, mut served, mut unchecked) = (Vec::with_capacity(weights.end()), 0.0, 0.0);
        for count in 0..weights.end() {
            fates.push(Fate { waiting: now.chunks(width).map(|row| sum(&row[window.clone()])).sum(), served });
            if window.is_empty() {
                break;
            }
            if let Some(weight) = weights.at(count) {
                let pairs = mixed.chunks_mut(width).zip(now.chunks(width));
                pairs.for_each(|(mixed, row)| add_scaled(&mut mixed[window.clone()], weight, &row[window.clone()]));
            }
            let (start, size) = (window.start, window.len());
            next.chunks_mut(width).for_each(|row| row[start - 1..window.end].fill(0.0));
            for (steps, onto) in [(&self.keeping, start), (&self.advancing, start - 1)] {
                for step in steps.iter().filter(|step| step.chance > 0.0) {
                    add_scaled(
                        &mut next[step.to * width + onto..],
                        step.chance,
                        &now[step.from * width + start..][..size],
                    );
                }
            }
            if self.giving_up > 0.0 {
                for (next, row) in next.chunks_mut(width).zip(now.chunks(width)) {
                    give_up(&mut next[start - 1..window.end], &row[window.clone()], &impatient[start - 1..window.end]);
                }
            }
            std::mem::swap(&mut now, &mut next);
            let column = |column: usize| now.iter().skip(column).step_by(width).sum::<f64>();
            if start == 1 {
                served += column(0)
            } else {
                window.start -= 1
            }
            while !window.is_empty() && column(window.end - 1) <= NEGLIGIBLE * whole {
                window.end -= 1;
            }
            while window.len() > 1 && column(window.start) <= 1e-3 * NEGLIGIBLE * whole {
                window.start += 1;
            }
            unchecked += 3e-8
                + SECONDS_PER_AMOUNT * ((size + 8) * (self.keeping.len() + self.advancing.len() + 2 * rows)) as f64;
            if unchecked > 1e-3 {
                meter.spend(std::mem::take(&mut unchecked))?;
            }
        }
        meter.spend(unchecked)?;
        let amounts = mixed.chunks(width).flat_map(|row| &row[1..]).copied().collect();
        Ok((Line { first: base, places: width - 1, amounts }.trimmed(whole), fates))
    }

    /// The total wait in a run, from its fates.
    pub fn waited(&self, fates: &[Fate], weights: &PoissonWeights) -> f64 {
        dot(&fates.iter().map(|fate| fate.waiting).collect::<Vec<_>>(), &weights.beyond()) / self.rate
    }
}

/// `next` and `impatient` begin one place before `row`. Each place loses its own customer, and moves up for one ahead.
fn give_up(next: &mut [f64], row: &[f64], impatient: &[f64]) {
    next[1..].iter_mut().zip(row).zip(&impatient[1..]).for_each(|((next, own), chance)| *next -= own * chance);
    next.iter_mut().zip(row).zip(impatient).for_each(|((next, own), chance)| *next += own * chance);
}
