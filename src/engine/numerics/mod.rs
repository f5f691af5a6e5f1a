//! Numerical tools that know nothing of queues.

pub mod laplace;
pub mod linear;
pub mod quadrature;
pub mod roots;
pub mod special;
