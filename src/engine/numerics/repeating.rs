//! An endless run of equal levels, each of which leads only to its neighbours: Neuts's matrix-geometric solution, by
//! Latouche and Ramaswami's logarithmic reduction.

use nalgebra::{DMatrix, DVector, Dyn, LU};

use super::Unconverged;
use super::linear::{Check, Matrix, add_scaled};

/// Each round doubles the levels taken in. Beyond these, the load is so near 1 that the sums would lose their digits.
const MOST_ROUNDS: usize = 32;

/// The rates from each phase of a level to each phase of the level above, of its own, and of the one below.
pub struct Blocks {
    pub up: Matrix,
    pub level: Matrix,
    pub down: Matrix,
}

pub struct Repeating {
    /// The rates between the phases of a level, directly or by way of the levels above.
    pub within_level: Matrix,
    /// Neuts's R: the chances of one level, times this, are those of the next.
    rate: Matrix,
    /// Of the transpose of I - R.
    factors: LU<f64, Dyn, Dyn>,
}

/// From each phase, the chance of each phase in which the level below is first reached.
fn first_passage<E: From<Unconverged>>(blocks: &Blocks, check: Check<E>) -> Result<Matrix, E> {
    let leaving = |up: &Matrix, down: &Matrix| {
        let mut sums = up.row_sums();
        add_scaled(&mut sums, 1.0, &down.row_sums());
        sums
    };
    let stays = blocks.level.clone().sojourns(&leaving(&blocks.up, &blocks.down), check)?;
    let (mut up, mut down) = (stays.times(&blocks.up, check)?, stays.times(&blocks.down, check)?);
    let (mut passage, mut climbed) = (down.clone(), up.clone());
    for _ in 0..MOST_ROUNDS {
        if climbed.row_sums().iter().all(|&chance| chance < 1e-15) {
            return Ok(passage);
        }
        let (twice_up, twice_down) = (up.times(&up, check)?, down.times(&down, check)?);
        let returning = up.times(&down, check)?.plus(&down.times(&up, check)?);
        let visits = returning.sojourns(&leaving(&twice_up, &twice_down), check)?;
        (up, down) = (visits.times(&twice_up, check)?, visits.times(&twice_down, check)?);
        passage = passage.plus(&climbed.times(&down, check)?);
        climbed = climbed.times(&up, check)?;
    }
    Err(Unconverged::Chain.into())
}

impl Repeating {
    /// It fails where the chain drifts upwards.
    pub fn new<E: From<Unconverged>>(blocks: Blocks, check: Check<E>) -> Result<Self, E> {
        let within_level = blocks.up.times(&first_passage(&blocks, check)?, check)?.plus(&blocks.level);
        let rate = blocks.up.times(&within_level.clone().sojourns(&blocks.down.row_sums(), check)?, check)?;
        let size = rate.rows();
        let factors = (DMatrix::identity(size, size) - DMatrix::from_column_slice(size, size, rate.values())).lu();
        Ok(Self { within_level, rate, factors })
    }

    pub fn next_level(&self, chances: &[f64]) -> Vec<f64> {
        self.rate.after(chances)
    }

    /// By phase, the sum over a level with these chances and all those above it.
    pub fn all_levels(&self, chances: &[f64]) -> Result<Vec<f64>, Unconverged> {
        let sums = self.factors.solve(&DVector::from_column_slice(chances)).ok_or(Unconverged::Chain)?;
        sums.iter().map(|&sum| if sum.is_finite() { Ok(sum.max(0.0)) } else { Err(Unconverged::Chain) }).collect()
    }
}
