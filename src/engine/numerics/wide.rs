//! The hottest loops, each compiled for wider vectors too, which are used where the processor has them. Sums keep their order
//! and no product is fused, so every processor gives the same digits.

use multiversion::multiversion;

/// The numbers that the loops take at a time, which fill a cache line.
pub const LANES: usize = 8;

/// Zeros that begin on a cache line, and fill a whole number of vectors.
#[derive(Default)]
pub struct Aligned {
    values: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let mut values = vec![0.0; length.next_multiple_of(LANES) + LANES];
        let start = values.as_ptr().align_offset(size_of::<[f64; LANES]>()).min(LANES);
        values.truncate(start + length.next_multiple_of(LANES));
        Self { values, start }
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values[self.start..]
    }
}

impl std::ops::DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

/// `sum += factor * term`.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// Sets each of `next` to a weighted sum of three neighbours in `around`, which is longer by one at each end.
#[multiversion(targets("x86_64+avx2"))]
pub fn blend_neighbours(next: &mut [f64], around: &[f64], weights: [&[f64]; 3]) {
    let length = next.len();
    let (below, here, above) = (&around[..length], &around[1..][..length], &around[2..][..length]);
    let (rising, staying, falling) = (&weights[0][..length], &weights[1][..length], &weights[2][..length]);
    for i in 0..length {
        next[i] = below[i] * rising[i] + here[i] * staying[i] + above[i] * falling[i];
    }
}

/// The product of matrices kept row by row, of which the second is at least a vector wide.
#[multiversion(targets("x86_64+avx2"))]
pub fn multiply(product: &mut [f64], left: &[f64], right: &[f64], width: usize) {
    let inner = right.len() / width;
    // The last vector of a row overlaps the one before, and an odd last row is done twice.
    for (product, left) in product.chunks_mut(2 * width).zip(left.chunks(2 * inner)) {
        let (second_left, second_product) = (left.len() - inner, product.len() - width);
        for column in (0..width).step_by(LANES).map(|column| column.min(width - LANES)) {
            let (mut first, mut second) = ([0.0; LANES], [0.0; LANES]);
            for ((row, a), b) in right.chunks_exact(width).zip(left).zip(&left[second_left..]) {
                let row = &row[column..][..LANES];
                first = std::array::from_fn(|i| first[i] + a * row[i]);
                second = std::array::from_fn(|i| second[i] + b * row[i]);
            }
            product[column..][..LANES].copy_from_slice(&first);
            product[second_product + column..][..LANES].copy_from_slice(&second);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_of_any_shape_is_the_plain_sum() {
        for (rows, inner, width) in [(1, 1, 8), (5, 3, 11), (4, 9, 16), (7, 22, 22)] {
            let filled = |length: usize| (0..length).map(|place| (place as f64).sin()).collect::<Vec<f64>>();
            let (left, right, mut product) = (filled(rows * inner), filled(inner * width), vec![0.0; rows * width]);
            multiply(&mut product, &left, &right, width);
            for (place, &found) in product.iter().enumerate() {
                let terms = (0..inner).map(|k| left[place / width * inner + k] * right[k * width + place % width]);
                assert_eq!(found, terms.sum::<f64>());
            }
        }
    }
}
