//! The steady state of a chain whose moves all lead to states nearby in its order.

use super::{Check, Sparse, add_scaled, sum};

/// The furthest that a move leads back, and on.
#[derive(Clone, Copy)]
pub struct Band {
    back: usize,
    on: usize,
}

impl Band {
    pub fn of(moves: &Sparse) -> Self {
        let mut band = Self { back: 0, on: 0 };
        for (from, row) in moves.each_row().enumerate() {
            for &(to, _) in row {
                band = Self { back: band.back.max(from.saturating_sub(to)), on: band.on.max(to.saturating_sub(from)) };
            }
        }
        band
    }

    /// The multiplications that each state takes.
    pub fn work(self) -> f64 {
        self.back as f64 * self.on as f64
    }

    /// The weight of each state beside the first; `None` unless all lead to that. States are eliminated from the last.
    pub fn weights<E>(self, moves: &Sparse, check: Check<E>) -> Result<Option<Vec<f64>>, E> {
        let (size, width) = (moves.rows(), self.back + self.on + 1);
        let place = |from: usize, to: usize| from * width + to + self.back - from;
        let mut rates = vec![0.0; size * width];
        for (from, row) in moves.each_row().enumerate() {
            row.iter().for_each(|&(to, rate)| rates[place(from, to)] += rate);
        }
        for state in (1..size).rev() {
            if state % 1024 == 0 {
                check()?;
            }
            let lowest = state.saturating_sub(self.back);
            let (earlier, own) = rates.split_at_mut(place(state, lowest));
            let own = &own[..state - lowest];
            let stay = sum(own).recip();
            if !stay.is_finite() {
                return Ok(None);
            }
            for from in state.saturating_sub(self.on)..state {
                earlier[place(from, state)] *= stay;
                let time = earlier[place(from, state)];
                if time > 0.0 {
                    add_scaled(&mut earlier[place(from, lowest)..][..own.len()], time, own);
                }
            }
        }
        let mut weights = vec![1.0; size];
        for state in 1..size {
            weights[state] =
                (state.saturating_sub(self.on)..state).map(|from| weights[from] * rates[place(from, state)]).sum();
        }
        Ok(Some(weights))
    }
}
