//! 95% intervals for a ratio of sums, from batch means.

/// Where the streams differ this many times more, in variance, than their batches suggest, the batches are not
/// independent. Chance does that about once in 10,000 runs.
const DISAGREEMENT: f64 = 3.0;

/// One batch's part of the numerator and of the denominator.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub amount: f64,
    pub out_of: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub value: f64,
    pub half_width: f64,
    /// Whether the streams differ by more than their batches explain.
    pub streams_disagree: bool,
}

/// The ratio over all `parts`, of which each stream gave `per_stream` in a row. Streams are independent; their batches
/// count as such only where `long_batches`. `None` where the denominator is 0.
pub fn ratio(parts: &[Part], per_stream: usize, long_batches: bool) -> Option<Interval> {
    let out_of: f64 = parts.iter().map(|part| part.out_of).sum();
    let value = parts.iter().map(|part| part.amount).sum::<f64>() / out_of;
    let standard_error = |size: usize| {
        let residual =
            |group: &[Part]| group.iter().map(|part| part.amount - value * part.out_of).sum::<f64>() / out_of;
        let groups = (parts.len() / size) as f64;
        parts.chunks(size).map(residual).fold(0.0, f64::hypot) * (groups / (groups - 1.0)).sqrt()
    };
    let (by_batch, by_stream) = (standard_error(1), standard_error(per_stream));
    let streams_disagree = by_stream > DISAGREEMENT.sqrt() * by_batch && by_stream > 1e-9 * value.abs();
    let half_width = if long_batches && !streams_disagree {
        student_quantile(parts.len() - 1) * by_batch
    } else {
        student_quantile(parts.len() / per_stream - 1) * by_stream
    };
    // Sums of millions of terms are rounded, even where the queue leaves nothing to chance.
    let half_width = half_width.max(1e-10 * value.abs());
    (value.is_finite() && half_width.is_finite()).then_some(Interval { value, half_width, streams_disagree })
}

/// The 97.5% point of Student's t, by Fisher's expansion; good to three decimals from 7 degrees of freedom.
pub fn student_quantile(freedom: usize) -> f64 {
    let x = 1.0 / freedom as f64;
    1.959_964 + x * (2.372_272 + x * (2.822_50 + x * (2.555_85 + x * 1.589_5)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::distribution::{ContinuousCDF, StudentsT};

    #[test]
    fn the_expansion_matches_students_law() {
        for freedom in [7, 31, 1000] {
            let law = StudentsT::new(0.0, 1.0, freedom as f64).unwrap();
            assert!((law.cdf(student_quantile(freedom)) - 0.975).abs() < 1e-5);
        }
    }

    #[test]
    fn streams_that_stay_apart_widen_the_interval() {
        let parts = |amount: fn(u32) -> u32| (0..32).map(|i| Part { amount: amount(i).into(), out_of: 1.0 }).collect();
        let [apart, mixed]: [Vec<Part>; 2] = [parts(|i| i / 4), parts(|i| i * 3 % 8)];
        let (apart, mixed) = (ratio(&apart, 4, true).unwrap(), ratio(&mixed, 4, true).unwrap());
        assert!(apart.streams_disagree && !mixed.streams_disagree);
        assert!(apart.value == mixed.value && apart.half_width > 2.0 * mixed.half_width);
    }
}
