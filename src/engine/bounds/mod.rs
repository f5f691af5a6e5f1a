//! Proven bounds, one method or family a file.

mod closed_forms;
mod lower;
mod partial_moments;
mod tail;
#[cfg(test)]
mod tests;

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[
    &closed_forms::KINGMAN_UPPER,
    &closed_forms::DALEY_UPPER,
    &closed_forms::CYCLIC_UPPER,
    &closed_forms::KINGMAN_MULTI_UPPER,
    &tail::KINGMAN_TAIL,
    &tail::ROSS_UPPER,
    &tail::ROSS_LOWER,
    &lower::MARSHALL_LOWER,
    &lower::KINGMAN_LOWER,
    &lower::BRUMELLE_LOWER,
    &closed_forms::MARCHAL_LOWER,
    &lower::LIGHT_TRAFFIC_LOWER,
    &closed_forms::SOBEL_HEYMAN,
];
