//! The exponential of one matrix at many times.

use std::cell::RefCell;

use super::{Check, Matrix, add_scaled, scale};

/// Terms of Taylor's series, enough for a matrix of norm 1/2.
const TERMS: usize = 14;

/// Keeps the exponential at 1, 2, 4, ... steps, so that each further time costs only products with a vector.
pub struct Exponential {
    /// The generator times the step.
    one_step: Matrix,
    step: f64,
    doublings: RefCell<Vec<Matrix>>,
}

impl Exponential {
    pub fn new(mut generator: Matrix) -> Self {
        let norm = (0..generator.rows()).map(|row| generator.row(row).iter().map(|rate| rate.abs()).sum::<f64>());
        let step = 0.5 / norm.fold(0.0, f64::max);
        scale(generator.values_mut(), step);
        Self { one_step: generator, step, doublings: RefCell::default() }
    }

    /// `start` times the exponential of `t` times the generator.
    pub fn advance<E>(&self, start: &[f64], t: f64, check: Check<E>) -> Result<Vec<f64>, E> {
        let steps = (t / self.step).min(1e30);
        let (mut sum, mut term) = (start.to_vec(), start.to_vec());
        for k in 1..=TERMS {
            check()?;
            term = self.one_step.after(&term);
            scale(&mut term, steps.fract() / k as f64);
            add_scaled(&mut sum, 1.0, &term);
        }
        let (whole, mut doublings) = (steps as u128, self.doublings.borrow_mut());
        for bit in 0..(u128::BITS - whole.leading_zeros()) as usize {
            if bit == doublings.len() {
                let next = doublings.last().map_or_else(|| self.first(check), |last| last.times(last, check))?;
                doublings.push(next);
            }
            if whole >> bit & 1 == 1 {
                check()?;
                sum = doublings[bit].after(&sum);
            }
        }
        Ok(sum)
    }

    fn first<E>(&self, check: Check<E>) -> Result<Matrix, E> {
        let identity = Matrix::identity(self.one_step.rows());
        (1..=TERMS).rev().try_fold(identity.clone(), |rest, k| {
            let mut product = self.one_step.times(&rest, check)?;
            scale(product.values_mut(), 1.0 / k as f64);
            Ok(product.plus(&identity))
        })
    }
}
