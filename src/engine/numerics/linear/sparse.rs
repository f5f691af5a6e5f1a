//! Sparse matrices of rates or chances.

/// A matrix kept row by row, and built the same way.
#[derive(Clone, Debug)]
pub struct Sparse {
    width: usize,
    /// Row i is `starts[i]..starts[i + 1]` of `entries`.
    starts: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Sparse {
    /// A matrix with no rows yet.
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], entries: Vec::new() }
    }

    /// Adds to the row being built.
    pub fn add(&mut self, column: usize, value: f64) {
        if value != 0.0 {
            self.entries.push((column, value));
        }
    }

    pub fn end_row(&mut self) {
        self.starts.push(self.entries.len());
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The columns and values of a row.
    #[inline]
    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn row_sum(&self, row: usize) -> f64 {
        self.row(row).iter().map(|(_, value)| value).sum()
    }

    /// The row vector `before` times this matrix.
    pub fn after(&self, before: &[f64]) -> Vec<f64> {
        let mut after = vec![0.0; self.width];
        for (row, weight) in before.iter().enumerate() {
            self.row(row).iter().for_each(|&(column, value)| after[column] += weight * value);
        }
        after
    }
}
