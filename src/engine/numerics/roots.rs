//! Roots of functions of one variable.

/// The root of `f` between `low` and `high`, to about 13 digits, by Chandrupatla's mix of bisection and inverse
/// quadratic interpolation. `None` where the ends have the same sign or `f` gives NaN.
pub fn root(mut f: impl FnMut(f64) -> f64, low: f64, high: f64) -> Option<f64> {
    let (mut a, mut b) = (low, high);
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 {
        return Some(if fa == 0.0 { a } else { b });
    }
    if fa.is_nan() || fb.is_nan() || (fa > 0.0) == (fb > 0.0) {
        return None;
    }
    let mut share = 0.5;
    for _ in 0..1200 {
        let x = a + share * (b - a);
        let fx = f(x);
        if fx.is_nan() {
            return None;
        }
        let (c, fc) = if (fx > 0.0) == (fa > 0.0) { (a, fa) } else { (b, fb) };
        if (fx > 0.0) != (fa > 0.0) {
            (b, fb) = (a, fa);
        }
        (a, fa) = (x, fx);
        let best = if fa.abs() < fb.abs() { a } else { b };
        let least_share = (2e-14 * best.abs() + f64::MIN_POSITIVE) / (b - a).abs();
        if fx == 0.0 || least_share > 0.5 {
            return Some(best);
        }
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        let smooth = phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi;
        share = if smooth {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
        share = share.clamp(least_share, 1.0 - least_share);
    }
    None
}

/// The least `t >= 0` at which the non-increasing `tail` is at most `level`. `scale` is a first guess at it.
pub fn quantile(mut tail: impl FnMut(f64) -> f64, level: f64, scale: f64) -> Option<f64> {
    if tail(0.0) <= level {
        return Some(0.0);
    }
    let (mut low, mut high) = (0.0, scale.max(1e-300));
    while tail(high) > level {
        (low, high) = (high, 2.0 * high);
        if !high.is_finite() {
            return None;
        }
    }
    root(|t| tail(t) - level, low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_smooth_root_in_few_steps() {
        let mut calls = 0;
        let cube = |x: f64| {
            calls += 1;
            x * x * x - 2.0
        };
        assert!((root(cube, 0.0, 5.0).unwrap() - 2f64.cbrt()).abs() < 1e-13);
        assert!(calls < 16, "{calls} calls");
        assert_eq!(root(|x| x * x + 1.0, -1.0, 1.0), None);
    }

    #[test]
    fn quantiles_of_smooth_and_stepped_tails() {
        assert!((quantile(|t| (-t).exp(), 0.01, 1e-3).unwrap() - 100f64.ln()).abs() < 1e-12);
        assert!((quantile(|t| if t < 3.0 { 1.0 } else { 0.0 }, 0.5, 1.0).unwrap() - 3.0).abs() < 1e-12);
        assert_eq!(quantile(|t| 0.3 * (-t).exp(), 0.5, 1.0), Some(0.0));
    }
}
