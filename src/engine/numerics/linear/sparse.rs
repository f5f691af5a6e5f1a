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
        Self::with_room(width, 0, 0)
    }

    /// The same, with memory set aside for this many rows and entries.
    pub fn with_room(width: usize, rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { width, starts, entries: Vec::with_capacity(entries) }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds to the row being built.
    #[inline]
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

    #[inline]
    pub fn each_row(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        self.starts.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
    }

    pub fn row_sum(&self, row: usize) -> f64 {
        self.row(row).iter().map(|(_, value)| value).sum()
    }

    /// The row vector `before` times this matrix.
    pub fn after(&self, before: &[f64]) -> Vec<f64> {
        let mut after = vec![0.0; self.width];
        self.add_after(before, &mut after);
        after
    }

    /// Adds the row vector `before` times this matrix to `sum`.
    pub fn add_after(&self, before: &[f64], sum: &mut [f64]) {
        for (row, weight) in self.each_row().zip(before) {
            row.iter().for_each(|&(column, value)| sum[column] += weight * value);
        }
    }
}
