//! The steady state of any finite Markov chain, given as a function from a state to its moves.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Unconverged;
use super::linear::{Band, Check, Factors, Sparse, add_scaled, normalize, scale, weighted_dot};

/// Up to this many operations, elimination is used, which keeps the digits of the smallest probabilities.
const MOST_ELIMINATION_WORK: f64 = 4e6;
/// A sweep may change no probability above the floor by more than this share of it.
const AIM: f64 = 1e-12;
const ACCEPTED: f64 = 1e-10;
const MOST_ROUNDS: usize = 12;
/// The room that a search starts with. Fresh memory is most of what a small chain costs, and growing takes more of it.
const FIRST_STATES: usize = 256;

/// The states that can be reached from a first one, in the order in which they were found.
pub struct Chain<S> {
    pub states: Vec<S>,
    /// The rates out of each state.
    moves: Sparse,
}

/// Why a chain gives no steady state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unsolved {
    #[error("its Markov chain has more than {0} states")]
    TooLarge(usize),
    #[error("its long run depends on how it starts")]
    Reducible,
}

impl<S: Clone + Eq + Hash> Chain<S> {
    /// `moves` tells its sink of each state that follows the given one, with the rate. It may stop the search.
    pub fn explore<E: From<Unsolved>>(
        first: S,
        most: usize,
        check: Check<E>,
        mut moves: impl FnMut(&S, &mut dyn FnMut(S, f64)) -> Result<(), E>,
    ) -> Result<Self, E> {
        let mut states = IndexSet::with_capacity_and_hasher(most.min(FIRST_STATES), FxBuildHasher);
        states.insert(first);
        let mut rates = Sparse::with_room(usize::MAX, FIRST_STATES, 8 * FIRST_STATES);
        while let Some(state) = states.get_index(rates.rows()).cloned() {
            let from = rates.rows();
            moves(&state, &mut |next, rate| {
                if rate > 0.0 {
                    let (place, _) = states.insert_full(next);
                    if place != from {
                        rates.add(place, rate);
                    }
                }
            })?;
            rates.end_row();
            if states.len() > most {
                return Err(Unsolved::TooLarge(most).into());
            }
            if from.is_multiple_of(4096) {
                check()?;
            }
        }
        Ok(Self { states: states.into_iter().collect(), moves: rates })
    }
}

/// The probability of each state.
pub struct SteadyState {
    pub chances: Vec<f64>,
    /// Sums of probabilities above this have six digits or more.
    pub resolution: f64,
}

impl<S> Chain<S> {
    /// From a row of rates for each state, with none from a state to itself.
    pub fn of_moves(states: Vec<S>, moves: Sparse) -> Self {
        Self { states, moves }
    }

    /// The rates out of each state.
    pub fn moves(&self) -> &Sparse {
        &self.moves
    }

    /// Probabilities below `floor` need not keep their digits. The lower it is, the longer a large chain takes.
    pub fn steady_state<E: From<Unsolved> + From<Unconverged>>(
        &self,
        floor: f64,
        check: Check<E>,
    ) -> Result<SteadyState, E> {
        let size = self.states.len();
        let reach =
            |(from, row): (usize, &[(usize, f64)])| row.iter().map(|&(to, _)| from.abs_diff(to)).max().unwrap_or(0);
        let work: f64 = self.moves.each_row().enumerate().map(|row| (reach(row) as f64).powi(2)).sum();
        let is_small = work <= MOST_ELIMINATION_WORK.max(400.0 * size as f64);
        let eliminated = |mut chances: Vec<f64>| {
            let is_sound = chances.iter().all(|chance| chance.is_finite()) && normalize(&mut chances).is_finite();
            is_sound.then_some(SteadyState { chances, resolution: 1e-280 })
        };
        // Where the band is nearly full, its plain loops are several times as quick.
        let band = is_small.then(|| Band::of(&self.moves)).filter(|band| band.work() * size as f64 <= 8.0 * work);
        if let Some(steady) =
            band.map(|band| band.weights(&self.moves, check)).transpose()?.flatten().and_then(eliminated)
        {
            return Ok(steady);
        }
        let balance = Balance::new(&self.moves);
        let recurrent = self.recurrent_state(&balance).ok_or(Unsolved::Reducible)?;
        if let Some(steady) = is_small.then(|| self.by_elimination(recurrent, check)).transpose()?.and_then(eliminated)
        {
            return Ok(steady);
        }
        Ok(SteadyState { chances: balance.solve(floor, check)?, resolution: 1e-3 * floor * (size as f64).sqrt() })
    }

    /// A state that all the others lead to.
    fn recurrent_state(&self, balance: &Balance) -> Option<usize> {
        // Whatever leads to an earlier candidate is struck off, so the last is in a class that nothing leaves.
        let (mut struck, mut last) = (vec![false; self.states.len()], 0);
        for candidate in 0..struck.len() {
            if !struck[candidate] {
                balance.mark_sources(candidate, &mut struck);
                last = candidate;
            }
        }
        if last != 0 {
            struck.fill(false);
            balance.mark_sources(last, &mut struck);
        }
        struck.iter().all(|&leads| leads).then_some(last)
    }

    /// The time in each state from one visit to `recurrent` until the next.
    fn by_elimination<E>(&self, recurrent: usize, check: Check<E>) -> Result<Vec<f64>, E> {
        let size = self.states.len();
        let (mut rates, mut leaks) = (Sparse::with_room(size, size, self.moves.len()), vec![0.0; size]);
        for (row, leak) in self.moves.each_row().zip(&mut leaks) {
            row.iter().for_each(|&(to, rate)| if to == recurrent { *leak += rate } else { rates.add(to, rate) });
            rates.end_row();
        }
        let mut times = vec![0.0; size];
        times[recurrent] = 1.0;
        if !self.moves.row(recurrent).is_empty() {
            Factors::new(&rates, &leaks, check)?.spread(&mut times);
        }
        Ok(times)
    }
}

/// The balance equations: each state's probability as a weighted sum of those that lead to it.
struct Balance {
    starts: Vec<usize>,
    sources: Vec<u32>,
    weights: Vec<f64>,
}

impl Balance {
    fn new(moves: &Sparse) -> Self {
        let mut starts = vec![0; moves.rows() + 2];
        moves.each_row().flatten().for_each(|&(to, _)| starts[to + 2] += 1);
        (2..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let stays: Vec<f64> = (0..moves.rows()).map(|state| 1.0 / moves.row_sum(state)).collect();
        let (mut sources, mut weights) = (vec![0; moves.len()], vec![0.0; moves.len()]);
        for (from, row) in moves.each_row().enumerate() {
            for &(to, rate) in row {
                (sources[starts[to + 1]], weights[starts[to + 1]]) = (from as u32, rate * stays[to]);
                starts[to + 1] += 1;
            }
        }
        starts.pop();
        Self { starts, sources, weights }
    }

    fn mark_sources(&self, state: usize, marked: &mut [bool]) {
        let mut open = vec![state];
        marked[state] = true;
        while let Some(state) = open.pop() {
            let sources = self.sources[self.starts[state]..self.starts[state + 1]].iter().map(|&from| from as usize);
            open.extend(sources.filter(|&from| !std::mem::replace(&mut marked[from], true)));
        }
    }

    /// Gauss-Seidel, forwards and then backwards.
    fn sweep(&self, x: &mut [f64]) {
        let states = x.len();
        let mut update = |state: usize| {
            let span = self.starts[state]..self.starts[state + 1];
            x[state] = self.sources[span.clone()]
                .iter()
                .zip(&self.weights[span])
                .map(|(&from, weight)| weight * x[from as usize])
                .sum();
        };
        (0..states).for_each(&mut update);
        (0..states).rev().for_each(&mut update);
    }

    /// Sets `change` to what a sweep takes from `x`.
    fn unbalance(&self, x: &[f64], change: &mut [f64]) {
        change.copy_from_slice(x);
        self.sweep(change);
        change.iter_mut().zip(x).for_each(|(change, x)| *change = x - *change);
    }

    /// Each round measures the errors against the probabilities found so far, and so reaches rarer states than the last.
    fn solve<E: From<Unconverged>>(&self, floor: f64, check: Check<E>) -> Result<Vec<f64>, E> {
        let size = self.starts.len() - 1;
        let (mut x, mut change) = (vec![1.0 / size as f64; size], vec![0.0; size]);
        let mut worst = f64::INFINITY;
        for round in 0..=MOST_ROUNDS {
            x.iter_mut().for_each(|chance| *chance = chance.abs());
            (0..3).for_each(|_| self.sweep(&mut x));
            normalize(&mut x);
            let least = if round == 0 { 1.0 / size as f64 } else { floor };
            let emphasis: Vec<f64> = x.iter().map(|chance| 1.0 / chance.max(least)).collect();
            self.unbalance(&x, &mut change);
            worst = change.iter().zip(&x).map(|(change, chance)| change.abs() / chance.max(floor)).sum::<f64>()
                / (size as f64).sqrt();
            if worst <= AIM || (round > 1 && worst <= ACCEPTED) || round == MOST_ROUNDS || worst.is_nan() {
                break;
            }
            self.accelerate(&mut x, &change, &emphasis, check)?;
        }
        if worst <= ACCEPTED { Ok(x) } else { Err(Unconverged::Chain.into()) }
    }

    /// Van der Vorst's BiCGSTAB on the fixed point of the sweep, with each state's error weighted by `emphasis`. It ends
    /// at the best point that it passed.
    fn accelerate<E>(&self, best: &mut [f64], change: &[f64], emphasis: &[f64], check: Check<E>) -> Result<(), E> {
        let size = best.len();
        let squares: Vec<f64> = emphasis.iter().map(|weight| weight * weight).collect();
        let inner = |a: &[f64], b: &[f64]| weighted_dot(a, b, &squares);
        let (mut x, mut residual) = (best.to_vec(), change.to_vec());
        scale(&mut residual, -1.0);
        let (shadow, mut direction) = (residual.clone(), residual.clone());
        let (mut along, mut across) = (vec![0.0; size], vec![0.0; size]);
        let mut overlap = inner(&shadow, &residual);
        let (mut least, mut since_least) = (overlap, 0);
        let enough = (1e-28 * overlap).max(0.04 * AIM * AIM);
        while least > enough && since_least < 60 + 4 * size.isqrt() {
            check()?;
            self.unbalance(&direction, &mut along);
            let step = overlap / inner(&shadow, &along);
            add_scaled(&mut residual, -step, &along);
            self.unbalance(&residual, &mut across);
            let smoothing = inner(&across, &residual) / inner(&across, &across);
            if !(step * smoothing).is_normal() {
                break;
            }
            add_scaled(&mut x, step, &direction);
            add_scaled(&mut x, smoothing, &residual);
            add_scaled(&mut residual, -smoothing, &across);
            let (error, next_overlap) = (inner(&residual, &residual), inner(&shadow, &residual));
            since_least += 1;
            if error < least {
                (least, since_least) = (error, 0);
                best.copy_from_slice(&x);
            }
            let carried = next_overlap / overlap * step / smoothing;
            for ((direction, residual), along) in direction.iter_mut().zip(&residual).zip(&along) {
                *direction = residual + carried * (*direction - smoothing * along);
            }
            overlap = next_overlap;
        }
        Ok(())
    }
}

/// About the seconds and the bytes that a chain takes. `moves` is per state, and `length` the steps from one end of it
/// to the other.
pub fn effort(states: f64, moves: f64, length: f64) -> [f64; 2] {
    let by_sweeps = 1.5e-8 * (moves + 3.0) * (30.0 + 3.0 * length);
    let by_elimination = 3e-9 * (states / length).powi(2);
    [
        states * (1.5e-7 * moves + if states / length < 20.0 { by_elimination } else { by_sweeps }),
        states * (180.0 + 30.0 * moves),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::control::Skip;
    use crate::engine::testing::assert_close;

    /// Independent queues of room 39 at loads 0.9, 0.5 and 0.25, as far as there are `queues`.
    fn independent(queues: usize) -> Chain<[u8; 3]> {
        let moves = |state: &[u8; 3], sink: &mut dyn FnMut([u8; 3], f64)| {
            for (queue, load) in [0.9, 0.5, 0.25].into_iter().enumerate().take(queues) {
                let with =
                    |present: u8| std::array::from_fn(|other| if other == queue { present } else { state[other] });
                sink(with((state[queue] + 1).min(if queue == 2 { 9 } else { 39 })), load);
                sink(with(state[queue].saturating_sub(1)), 1.0);
            }
            Ok::<(), Skip>(())
        };
        Chain::explore([0; 3], 100_000, &|| Ok(()), moves).unwrap()
    }

    #[test]
    fn elimination_and_iteration_keep_the_digits_of_rare_states() {
        for queues in [1, 3] {
            let chain = independent(queues);
            let found = chain.steady_state::<Skip>(1e-24, &|| Ok(())).unwrap();
            assert_eq!(found.resolution < 1e-100, queues == 1);
            for (state, chance) in chain.states.iter().zip(&found.chances) {
                let weight: f64 = state.iter().zip([0.9f64, 0.5, 0.25]).map(|(&n, load)| load.powi(n.into())).product();
                assert_close(*chance, weight * found.chances[0], 1e-7);
            }
        }
    }

    #[test]
    fn a_start_that_is_left_for_good_does_no_harm_but_two_endings_do() {
        let solve = |second_ending: f64| {
            let moves = |&state: &u8, sink: &mut dyn FnMut(u8, f64)| {
                match state {
                    0 => [(1, 1.0), (3, second_ending)].into_iter().for_each(|(next, rate)| sink(next, rate)),
                    1 | 2 => sink(3 - state, f64::from(state)),
                    _ => {}
                }
                Ok::<(), Skip>(())
            };
            Chain::explore(0, 10, &|| Ok(()), moves)?.steady_state::<Skip>(1e-20, &|| Ok(()))
        };
        assert_close(solve(0.0).unwrap().chances[1], 2.0 / 3.0, 1e-12);
        assert_eq!(solve(1.0).err(), Some(Unsolved::Reducible.into()));
    }
}
