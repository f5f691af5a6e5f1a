//! Steady-state approximations, one method or family a file.

pub mod blocking;
mod interpolation;
pub mod moments;
mod overflow;
pub mod phase_fit;
#[cfg(test)]
mod tests;
mod tijms;
mod two_moment;
mod whitt;

use crate::engine::method::Method;

pub const METHODS: &[&Method] = &[
    &interpolation::KIMURA_IIA,
    &interpolation::KIMURA_IIB,
    &interpolation::KIMURA_IA,
    &interpolation::KIMURA_IB,
    &interpolation::KIMURA_HARMONIC,
    &interpolation::PAGE,
    &interpolation::COSMETATOS,
    &whitt::WHITT,
    &whitt::HALFIN_WHITT,
    &two_moment::KLB,
    &two_moment::ALLEN_CUNNEEN,
    &two_moment::SAKASEGAWA,
    &two_moment::NOZAKI_ROSS,
    &two_moment::MAALOE,
    &two_moment::MARCHAL,
    &two_moment::BHAT,
    &two_moment::HEAVY_TRAFFIC,
    &blocking::SMITH,
    &blocking::SMITH_MODIFIED,
    &blocking::GELENBE,
    &blocking::MARKOV,
    &tijms::TIJMS,
    &tijms::TIJMS_BUFFER,
    &tijms::KIMURA_BUFFER,
    &overflow::WILKINSON,
    &overflow::KUCZURA,
];
