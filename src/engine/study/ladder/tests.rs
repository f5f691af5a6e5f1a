use proptest::prelude::*;

use super::*;
use crate::engine::model::Measure;
use crate::engine::testing::{assert_close, estimates, law, queue, seeded};

/// The paper's hyperexponential law, whose rarer branch has the chance 0.1.
const BURSTY: f64 = 1.0 / (2.0 * 0.1 * 0.9) - 1.0;

fn question(gaps: Law, load: f64, capacity: usize, weights: &str, weights_at: Epoch) -> Question {
    let queue = queue(gaps, law(1.0), 1, load).with_capacity(Some(capacity)).unwrap();
    let question = Question::new(queue).only_measures(&[Measure::Z]);
    Question { weights: Some(Weights::formula(weights).unwrap()), weights_at, ..question }
}

fn climbed(question: &Question) -> Ladder {
    climb(&LadderPlan::new(question).unwrap(), &Control::default()).unwrap()
}

fn ladder(scv: f64, load: f64, capacity: usize, weights: &str) -> Ladder {
    climbed(&question(law(scv), load, capacity, weights, Epoch::Arrival))
}

fn exact(question: &Question, capacity: usize) -> f64 {
    let question = question.about(question.queue.with_capacity(Some(capacity)).unwrap());
    estimates("exact", &question).value(Measure::Z).unwrap()
}

#[track_caller]
fn assert_within(got: f64, want: f64, absolute: f64) {
    assert!((got - want).abs() <= absolute, "{got} is not {want} to within {absolute}");
}

#[test]
fn the_ratios_are_those_of_table_1() {
    // The paper prints 3.169 for 3.619.
    for (scv, ratios) in [
        (0.2, [3.619, 5.668, 6.781, 7.334, 7.576, 7.669, 7.699, 7.705, 7.706, 7.706]),
        (1.0 / 3.0, [3.684, 5.252, 5.984, 6.328, 6.487, 6.556, 6.585, 6.597, 6.601, 6.603]),
        (1.0, [4.0; 10]),
        (BURSTY, [5.049, 3.118, 2.094, 1.784, 1.707, 1.689, 1.685, 1.684, 1.684, 1.684]),
    ] {
        for (level, ratio) in ladder(scv, 4.0, 10, "n").levels.iter().zip(ratios) {
            assert_within(level.ratio, ratio, 0.0011);
        }
    }
}

#[test]
fn the_bounds_are_those_of_table_2() {
    // By load: the ratios, the upper bounds of Z1, the lower bounds of Z2 and the upper bounds of Z3.
    #[rustfmt::skip]
    let table = [
        (0.8, [0.487, 0.639, 0.675, 0.681, 0.682], [1.792, 1.668, 1.517, 1.317, 0.840], [0.134, 0.270, 0.412, 0.562, 0.721], [1.950, 1.938, 1.930, 1.880, 1.561]),
        (2.0, [1.638, 2.430, 2.769, 2.891, 2.929], [1.839, 1.800, 1.778, 1.765, 1.756], [0.075, 0.119, 0.141, 0.152, 0.156], [1.950, 1.920, 1.919, 1.918, 1.913]),
        (4.0, [3.619, 5.668, 6.781, 7.333, 7.576], [1.865, 1.853, 1.851, 1.850, 1.850], [0.043, 0.056, 0.059, 0.060, 0.060], [1.950, 1.920, 1.910, 1.910, 1.910]),
        (10.0, [9.607, 15.603, 19.421, 21.810, 23.233], [1.884, 1.882, 1.882, 1.882, 1.882], [0.018, 0.021, 0.021, 0.021, 0.021], [1.950, 1.920, 1.904, 1.904, 1.904]),
    ];
    for (load, ratios, first, second, third) in table {
        let [z1, z2, z3] = ["n^0.4", "1 - 0.2*n", "n^0.4 + 1 - 0.2*n"].map(|z| ladder(0.2, load, 5, z).levels);
        for i in 0..5 {
            assert_within(z1[i].ratio, ratios[i], 0.002);
            // The paper's Z1 and Z3 are up to 0.004 low.
            assert_within(z1[i].upper, first[i] + 0.002, 0.0025);
            assert_within(z2[i].lower, second[i], 0.001);
            assert_within(z3[i].upper, third[i] + 0.002, 0.0025);
            let others = if i < 4 { [0.0, 1.0, 1.0] } else { [z1[i].upper, z2[i].lower, z3[i].upper] };
            assert_eq!([z1[i].lower, z2[i].upper, z3[i].lower], others);
        }
    }
}

#[test]
fn the_inflation_is_that_of_the_table_of_d() {
    // The rows that the scan keeps. Its first has 1.008 twice; the third level's is 1.024.
    let rows: [(f64, f64, &[f64]); 9] = [
        (0.2, 2.0, &[1.241, 1.074, 1.024, 1.008, 1.002, 1.000]),
        (0.2, 4.0, &[1.044, 1.006, 1.000]),
        (0.2, 10.0, &[1.006, 1.000]),
        (1.0, 2.0, &[1.332]),
        (1.0, 4.0, &[1.066, 1.015, 1.003]),
        (1.0, 10.0, &[1.010]),
        (BURSTY, 2.0, &[1.416]),
        (BURSTY, 4.0, &[1.112, 1.056, 1.031]),
        (BURSTY, 10.0, &[1.021]),
    ];
    for (scv, load, row) in rows {
        for (level, d) in ladder(scv, load, 10, "n").levels.iter().zip(row) {
            assert_within(level.inflation().unwrap(), d + 0.0005, 0.0006);
        }
    }
}

#[test]
fn the_mean_deviations_are_those_of_tables_3_to_6() {
    // DEV(I) from I = 2, each the mean over 100 lists of uniform weights. Table 4's row at load 1 is mostly lost.
    let rows: [(f64, f64, usize, &[f64]); 21] = [
        (BURSTY, 1.0, 10, &[0.1006, 0.0790, 0.0638, 0.0516, 0.0432, 0.0305, 0.0240, 0.0175]),
        (BURSTY, 3.0, 10, &[0.0209, 0.0117, 0.0073, 0.0045, 0.0029, 0.0018, 0.0010, 0.0005]),
        (BURSTY, 5.0, 10, &[0.0082, 0.0040, 0.0022, 0.0010, 0.0005, 0.0002, 0.0001, 0.0001]),
        (BURSTY, 10.0, 10, &[0.0017, 0.0006, 0.0002, 0.0001, 0.0]),
        (1.0, 1.0, 10, &[0.1190]),
        (1.0, 3.0, 10, &[0.0088, 0.0028, 0.0010, 0.0003, 0.0001, 0.0]),
        (1.0, 5.0, 10, &[0.0020, 0.0005, 0.0001, 0.0]),
        (1.0, 10.0, 10, &[0.0003, 0.0]),
        (0.5, 1.0, 10, &[0.1232, 0.0966, 0.0776, 0.0602, 0.0510, 0.0439, 0.0342, 0.0228]),
        (0.5, 3.0, 10, &[0.0054, 0.0015, 0.0004, 0.0001, 0.0]),
        (0.5, 5.0, 10, &[0.0014, 0.0002, 0.0]),
        (0.5, 10.0, 10, &[0.0002, 0.0]),
        (0.5, 3.0, 5, &[0.0060, 0.0013, 0.0003]),
        (0.5, 5.0, 5, &[0.0013, 0.0002, 0.0]),
        (0.5, 10.0, 5, &[0.0002, 0.0, 0.0]),
        (1.0, 3.0, 5, &[0.0083, 0.0025, 0.0009]),
        (1.0, 5.0, 5, &[0.0022, 0.0004, 0.0001]),
        (1.0, 10.0, 5, &[0.0003, 0.0, 0.0]),
        (BURSTY, 3.0, 5, &[0.0186, 0.0096, 0.0050]),
        (BURSTY, 5.0, 5, &[0.0081, 0.0037, 0.0013]),
        (BURSTY, 10.0, 5, &[0.0019, 0.0006, 0.0002]),
    ];
    for (scv, load, capacity, row) in rows {
        let plan = LadderPlan::new(&question(law(scv), load, capacity, "n", Epoch::Arrival)).unwrap();
        let trial = try_random_weights(&plan, 4000, 1, &Control::default()).unwrap();
        for (found, &printed) in trial.levels[1..].iter().zip(row) {
            assert_within(found.absolute.mean, printed, 3.0 * (found.absolute.variance / 100.0).sqrt() + 0.00005);
        }
    }
}

#[test]
fn the_bounds_find_a_narrow_best_that_the_thinned_curve_steps_over() {
    let curve = ladder(1.0, 2.0, 50_000, "sqrt(N - n) - 5*(N == 43210)").curve.unwrap();
    assert_eq!((curve.best.unwrap().capacity, curve.edge()), (43_210, None));
    assert!(curve.thinned_beyond.is_some() && curve.levels_climbed.unwrap() < 1_000_000);
}

#[test]
fn a_best_at_the_edge_of_the_range_is_told() {
    let edge = |load, weights| ladder(1.0, load, 100, weights).curve.unwrap().edge();
    assert_eq!([edge(0.9, "n"), edge(0.9, "n == N")], [Some(Edge::Smallest), Some(Edge::Largest)]);
    assert_eq!([edge(2.0, "n == N"), edge(0.9, READY_WEIGHTS[2].formula)], [Some(Edge::Level), None]);
}

#[test]
fn long_ladders_do_not_overflow() {
    for (scv, load, epoch) in
        [(0.2, 0.5, Epoch::Arrival), (0.0, 1.0, Epoch::Time), (4.0, 3.0, Epoch::Time), (0.0, 1e6, Epoch::Time)]
    {
        let question = question(law(scv), load, 100_000, READY_WEIGHTS[2].formula, epoch);
        let found = climbed(&question);
        assert_close(found.exact, exact(&question, 100_000), 1e-8);
        let curve = found.curve.unwrap();
        assert_eq!((curve.points.len(), curve.thinned_beyond), (101_000, None));
        assert_close(curve.points[99_999].z, found.exact, 1e-9);
        for level in found.levels.iter().chain(&found.mirror) {
            assert!([level.ratio, level.lower, level.upper, level.log10_inflation].iter().all(|x| x.is_finite()));
        }
    }
    // In M/M/1/N at load 1/2, d at the first level is (2^(N+1) - 1)/3.
    let first = ladder(1.0, 0.5, 100_000, "n").levels[0];
    assert_close(first.log10_inflation, 100_001.0 * 2f64.log10() - 3f64.log10(), 1e-10);
    assert_eq!(first.inflation(), None);
}

#[test]
fn a_thinned_curve_says_so_and_still_finds_the_best_capacity() {
    let found = ladder(1.0, 2.0, 50_000, "(n - 31416)^2 + sqrt(N - n)");
    let curve = found.curve.unwrap();
    // At load 2 one place is free on average.
    assert_eq!(curve.best.unwrap().capacity, 31_417);
    assert!(curve.thinned_beyond.is_some() && found.warnings[0].contains("thinned"));
}

#[test]
fn other_queues_are_told_what_the_ladder_needs() {
    let key = |gaps, service, servers, capacity| {
        LadderPlan::new(&Question::new(queue(gaps, service, servers, 0.5).with_capacity(capacity).unwrap()))
            .unwrap_err()
            .key
    };
    assert_eq!(key(law(1.0), law(1.0), 2, Some(5)), "station.servers");
    assert_eq!(key(law(1.0), law(0.5), 1, Some(5)), "service.law");
    assert_eq!(key(law(1.0), law(1.0), 1, None), "station.capacity");
    assert_eq!(key(Law::general(1.0, 2.0).unwrap(), law(1.0), 1, Some(5)), "arrivals.law");
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_bounds_close_on_the_exact_solver_and_the_curve_follows_it(
        gaps in prop::sample::select(vec![
            law(0.0), law(0.2), law(1.0), law(9.0), Law::lognormal(1.0, 2.0).unwrap(), Law::uniform(1.0, 0.3).unwrap(),
            Law::empirical(&[0.1, 0.1, 0.2, 9.0]).unwrap(),
        ]),
        ln_load in prop_oneof![-0.3..0.3f64, -5.0..5.0f64, Just(0.0)],
        capacity in prop_oneof![1..12usize, 1..300usize],
        weights in prop::sample::select(vec!["n^0.4", "n == N", "n == 0", "2 + sin(n)", "N - n/2", "(N - n)^2", "n/N"]),
        epoch in prop::sample::select(vec![Epoch::Arrival, Epoch::Time]),
    ) {
        let question = question(gaps, ln_load.exp(), capacity, weights, epoch);
        let (found, z) = (climbed(&question), exact(&question, capacity));
        let slack = |z: f64| 1e-8 * z + 1e-200;
        for levels in [&found.levels, &found.mirror] {
            prop_assert!(levels.iter().all(|level| level.lower <= z + slack(z) && level.upper >= z - slack(z)));
            prop_assert!(levels.is_sorted_by(|a, b| b.guaranteed_error() <= a.guaranteed_error() + 1e-10));
            assert_within(levels[capacity - 1].midpoint(), z, slack(z));
        }
        let Curve { points, best, levels_climbed, .. } = found.curve.unwrap();
        let least = points.iter().map(|point| point.z).fold(f64::INFINITY, f64::min);
        prop_assert!(levels_climbed.is_some());
        assert_within(best.unwrap().z, least, slack(least));
        for point in [points[0], points[capacity / 2], points[points.len() - 1]] {
            assert_within(point.z, exact(&question, point.capacity), slack(point.z));
        }
    }
}
