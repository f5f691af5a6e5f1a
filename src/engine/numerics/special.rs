//! Special functions in forms that keep their digits at large arguments.

use std::f64::consts::{SQRT_2, TAU};

pub use statrs::function::gamma::ln_gamma;

/// What Stirling's formula leaves of `ln Γ(x)`, for `x >= 15`.
fn stirling_remainder(x: f64) -> f64 {
    let y = 1.0 / (x * x);
    (1.0 / 12.0 - y * (1.0 / 360.0 - y * (1.0 / 1260.0 - y * (1.0 / 1680.0 - y / 1188.0)))) / x
}

/// `ln(mean^k e^-mean / Γ(k + 1))` for any real `k > -1`.
pub fn ln_poisson(k: f64, mean: f64) -> f64 {
    if mean == 0.0 {
        return if k == 0.0 { 0.0 } else { f64::NEG_INFINITY * k.signum() };
    }
    if k < 15.0 {
        return k * mean.ln() - mean - ln_gamma(k + 1.0);
    }
    let excess = (mean - k) / k;
    let ln_ratio = if excess.abs() < 0.5 { excess.ln_1p() } else { (mean / k).ln() };
    k * (ln_ratio - excess) - 0.5 * (TAU * k).ln() - stirling_remainder(k)
}

/// `ln(r (r + 1) ... (r + k - 1) / r^k)`, which tends to 0 as `r` grows.
pub fn ln_rising_over_power(r: f64, k: f64) -> f64 {
    if r < 15.0 {
        return ln_gamma(r + k) - ln_gamma(r) - k * r.ln();
    }
    (r + k - 0.5) * (k / r).ln_1p() - k + stirling_remainder(r + k) - stirling_remainder(r)
}

/// The regularised upper incomplete gamma function Q(shape, x).
pub fn gamma_tail(shape: f64, x: f64) -> f64 {
    // statrs takes an x below 1e-15 for 0, though a gamma law of small shape has most of its mass there.
    match x {
        x if x <= 0.0 => 1.0,
        x if x < 1e-14 => -(shape * x.ln() - ln_gamma(shape + 1.0)).exp_m1(),
        x => statrs::function::gamma::checked_gamma_ur(shape, x).unwrap_or(0.0),
    }
}

/// P(Z > z) for a standard normal Z.
pub fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / SQRT_2)
}

/// Mills's ratio: P(Z > z) over the normal density at z.
pub fn mills_ratio(z: f64) -> f64 {
    if z < 30.0 {
        return normal_tail(z) * TAU.sqrt() * (0.5 * z * z).exp();
    }
    (1..=7).rev().fold(1.0, |rest, k| 1.0 - f64::from(2 * k - 1) * rest / (z * z)) / z
}

/// `(e^y - 1) / y`, and 1 at 0.
pub fn exp_m1_over(y: f64) -> f64 {
    if y == 0.0 { 1.0 } else { y.exp_m1() / y }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_probabilities_sum_to_one_at_a_large_mean() {
        let total: f64 = (990_000..1_010_000).map(|k| ln_poisson(f64::from(k), 1e6).exp()).sum();
        assert!((total - 1.0).abs() < 1e-12, "{total}");
        assert!((ln_poisson(2.0, 3.0).exp() - 4.5 * (-3f64).exp()).abs() < 1e-14);
    }

    #[test]
    fn rising_product_matches_its_terms() {
        for r in [0.3, 20.0, 1e12] {
            let direct: f64 = (0..40).map(|i| (f64::from(i) / r).ln_1p()).sum();
            assert!((ln_rising_over_power(r, 40.0) - direct).abs() < 1e-11);
        }
    }
}
