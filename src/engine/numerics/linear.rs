//! Linear algebra for Markov chains. Vectors are rows, and the eliminations never subtract.

mod sparse;

pub use sparse::Sparse;
