//! Inversion of Laplace transforms.
