//! The papers' tables, and each remaining method against an exact value.

use crate::engine::catalog;
use crate::engine::control::Control;
use crate::engine::method::Buffer;
use crate::engine::model::{Law, Measure, Question, Queue};
use crate::engine::testing::{assert_close, estimates, law, queue, value};

const KIMURA: [&str; 6] = ["kimura-ia", "kimura-ib", "kimura-iia", "kimura-iib", "kimura-harmonic", "page"];

/// Checks a row of percentage errors for Em/Ek/c. The paper's exact values have about four digits.
#[track_caller]
fn assert_errors(load: f64, [m, k, servers]: [usize; 3], printed: [f64; 6]) {
    let queue = queue(Law::erlang(1.0, m).unwrap(), Law::erlang(1.0, k).unwrap(), servers, load);
    let exact = value("exact", &queue, Measure::Wq);
    for (method, printed) in KIMURA.into_iter().zip(printed) {
        let error = 100.0 * (value(method, &queue, Measure::Wq) / exact - 1.0);
        assert!((error - printed).abs() <= 0.0151 + 1e-4 * printed.abs(), "{method}: {error} for {printed}");
    }
}

#[test]
fn kimuras_table_1() {
    // The rows M/H2/3 and M/E1,2/3 use laws that the paper does not define, so their exact values are left out.
    for (cs, servers, load, exact, approximations) in [
        (0.5, 2, 0.7, Some(1.020), [1.018, 1.018, 1.023]),
        (0.5, 2, 0.9, Some(5.773), [5.769, 5.769, 5.776]),
        (0.5, 10, 0.7, Some(0.4076), [0.4052, 0.4046, 0.4122]),
        (0.5, 10, 0.9, Some(4.576), [4.560, 4.559, 4.582]),
        (2.0, 3, 0.7, None, [1.696, 1.697, 1.650]),
        (2.0, 3, 0.9, None, [10.99, 10.99, 10.90]),
        (3.0, 3, 0.7, None, [2.244, 2.245, 2.111]),
        (3.0, 3, 0.9, None, [14.62, 14.62, 14.37]),
        (2.0, 5, 0.8, Some(3.170), [3.277, 3.278, 3.192]),
        (2.0, 10, 0.8, Some(2.267), [2.395, 2.397, 2.298]),
        (5.0, 5, 0.8, Some(5.923), [6.457, 6.462, 5.703]),
        (5.0, 10, 0.8, Some(4.036), [4.669, 4.681, 3.853]),
        (5.0, 10, 0.9, Some(16.53), [17.69, 17.70, 16.14]),
    ] {
        let queue = queue(law(1.0), law(cs), servers, load);
        let cells = ["kimura-ia", "kimura-iia", "kimura-harmonic"].into_iter().zip(approximations);
        for (method, printed) in cells.chain(exact.map(|exact| ("exact", exact))) {
            assert_close(value(method, &queue, Measure::Lq), printed, 5e-4);
        }
    }
}

#[test]
fn kimuras_table_2() {
    assert_errors(0.3, [4, 2, 5], [112.04, 337.27, -37.19, 144.92, -64.02, 1249.78]);
    assert_errors(0.5, [4, 2, 5], [2.67, 51.59, -10.61, 36.99, -16.47, 118.52]);
    assert_errors(0.7, [4, 2, 5], [-1.25, 13.19, -2.81, 11.68, -0.73, 26.02]);
    assert_errors(0.8, [4, 2, 5], [-0.81, 6.49, -1.25, 6.08, 0.90, 12.32]);
    assert_errors(0.9, [4, 2, 5], [-0.33, 2.52, -0.40, 2.46, 0.84, 4.67]);
    assert_errors(0.95, [4, 2, 5], [-0.14, 1.13, -0.16, 1.12, 0.48, 2.07]);
}

#[test]
fn kimuras_table_3() {
    for (load, m, k, [a, b, harmonic, page]) in [
        (0.5, 2, 2, [8.99, 14.25, -19.57, 21.76]),
        (0.5, 3, 2, [4.19, 12.84, -12.97, 34.76]),
        (0.5, 4, 2, [-0.99, 9.84, -5.44, 43.10]),
        (0.5, 9, 2, [-15.13, 0.25, 20.41, 59.88]),
        (0.5, 2, 3, [7.42, 15.76, -17.10, 30.56]),
        (0.5, 3, 3, [-1.34, 12.70, -6.97, 52.47]),
        (0.5, 4, 3, [-10.19, 7.50, 4.41, 68.66]),
        (0.9, 2, 2, [1.35, 1.77, -0.66, 1.85]),
        (0.9, 3, 2, [0.95, 1.62, 0.06, 2.74]),
        // B is misprinted as 1.02.
        (0.9, 4, 2, [0.40, 1.23, 0.75, 3.25]),
        (0.9, 9, 2, [-1.40, -0.20, 2.65, 4.17]),
        (0.9, 2, 3, [1.25, 1.91, -0.26, 2.75]),
        (0.9, 3, 3, [0.45, 1.56, 0.85, 4.20]),
        (0.9, 4, 3, [-0.54, 0.88, 1.85, 5.08]),
    ] {
        assert_errors(load, [m, k, 2], [a, b, a, b, harmonic, page]);
    }
}

#[test]
fn kimuras_table_4() {
    assert_errors(0.5, [2, 2, 4], [14.80, 28.88, 7.65, 24.47, -33.78, 42.65]);
    assert_errors(0.5, [3, 2, 4], [8.24, 34.23, 0.05, 27.88, -23.80, 70.13]);
    assert_errors(0.5, [4, 2, 4], [-0.74, 34.25, -7.51, 27.22, -12.74, 88.04]);
    assert_errors(0.5, [9, 2, 4], [-31.47, 26.85, -27.54, 20.62, 26.68, 120.64]);
    assert_errors(0.5, [2, 2, 8], [46.69, 75.00, 3.79, 46.44, -58.86, 101.43]);
    assert_errors(0.9, [2, 2, 4], [1.28, 2.39, 1.24, 2.36, -0.92, 2.53]);
    assert_errors(0.9, [3, 2, 4], [0.66, 2.44, 0.61, 2.41, -0.03, 3.65]);
    assert_errors(0.9, [4, 2, 4], [-0.12, 2.12, -0.16, 2.08, 0.82, 4.23]);
    assert_errors(0.9, [9, 2, 4], [-2.62, 0.64, -2.61, 0.61, 3.11, 5.10]);
    assert_errors(0.9, [2, 2, 8], [1.22, 3.40, 1.01, 3.27, -1.45, 3.62]);
    // The two rows of E3/E2/8 rest on a wrong exact value; these are the corrected errors of IIA.
    for (load, corrected) in [(0.5, -8.40), (0.9, 0.05)] {
        let queue = queue(Law::erlang(1.0, 3).unwrap(), law(0.5), 8, load);
        let error = 100.0 * (value("kimura-iia", &queue, Measure::Wq) / value("exact", &queue, Measure::Wq) - 1.0);
        assert!((error - corrected).abs() < 0.006, "{error}");
    }
}

/// Smith's queues: Poisson arrivals, and above scv 1 a service law with the third moment of a gamma law.
fn smiths_queue(cs: f64, servers: usize, load: f64, room: usize) -> Queue {
    let service = if cs > 1.0 { Law::hyperexponential_like_gamma(1.0, cs).unwrap() } else { law(cs) };
    queue(law(1.0), service, servers, load).with_capacity(Some(servers + room)).unwrap()
}

#[test]
fn smiths_table_5() {
    let columns = [(0.5, 6), (0.5, 7), (0.5, 10), (0.8, 6), (0.8, 7), (0.8, 10), (1.5, 6), (1.5, 10)];
    for (cs, method, row) in [
        (0.0, "smith-modified", [0.0277, 0.0113, 0.00079, 0.1211, 0.0791, 0.0265, 0.3870, 0.3369]),
        (0.0, "smith", [0.0228, 0.0077, 0.00031, 0.1051, 0.0616, 0.0156, 0.3674, 0.3338]),
        (0.5, "exact", [0.0314, 0.0137, 0.0010, 0.1318, 0.0895, 0.0314, 0.4000, 0.3400]),
        (0.5, "smith-modified", [0.0309, 0.0140, 0.0013, 0.1302, 0.0899, 0.0347, 0.3971, 0.3408]),
        // The paper prints 0.3900 for 0.3909.
        (0.5, "smith", [0.0289, 0.0123, 0.0009, 0.1245, 0.0831, 0.0294, 0.3909, 0.3381]),
        // 0.4046 is misprinted as 0.0405.
        (1.0, "exact", [0.0337, 0.0166, 0.0020, 0.1374, 0.0990, 0.0425, 0.4046, 0.3453]),
        (2.0, "exact", [0.0366, 0.0206, 0.0044, 0.1435, 0.1103, 0.0587, 0.4092, 0.3537]),
        // The paper prints 0.0569 for 0.0565.
        (2.0, "smith-modified", [0.0382, 0.0213, 0.0038, 0.1481, 0.1134, 0.0565, 0.4149, 0.3547]),
        (2.0, "smith", [0.0406, 0.0240, 0.0051, 0.1532, 0.1207, 0.0645, 0.4195, 0.3604]),
    ] {
        for ((load, capacity), printed) in columns.into_iter().zip(row) {
            let blocking = value(method, &smiths_queue(cs, 5, load, capacity - 5), Measure::PBlock);
            assert!((blocking - printed).abs() < 1e-4, "{method}, {cs}, {load}, {capacity}: {blocking}");
        }
    }
}

fn buffer(method: &str, queue: &Queue, target: f64) -> Buffer {
    catalog::find(method).unwrap().buffer.unwrap()(queue, target, &Control::default()).unwrap()
}

/// The least room that meets the target, searched for from Smith's.
fn exact_room(cs: f64, servers: usize, load: f64, target: f64) -> usize {
    let meets = |room| value("exact", &smiths_queue(cs, servers, load, room), Measure::PBlock) <= target;
    let enough =
        (buffer("smith", &smiths_queue(cs, servers, load, 0), target).places..).find(|&room| meets(room)).unwrap();
    (0..enough).rev().take_while(|&room| meets(room)).last().unwrap_or(enough)
}

#[test]
fn smiths_table_1() {
    // Capacities at loads 0.1 to 0.9 for the targets 1e-2 to 1e-7. The paper prints 4.011 as 4.001, 24.981 as
    // 24.908, 1.955 as 1.950, 22.672 as 22.670 and 6.954 as 6.957.
    let fixed = [
        ([2, 3, 3, 4, 4, 5, 6, 8, 13], [1.804, 2.338, 2.839, 3.376, 4.011, 4.830, 6.002, 7.966, 12.392]),
        ([3, 4, 4, 5, 6, 7, 10, 13, 23], [2.645, 3.449, 4.225, 5.090, 6.150, 7.575, 9.725, 13.582, 23.495]),
        ([4, 5, 5, 7, 8, 10, 13, 19, 35], [3.487, 4.559, 5.614, 6.808, 8.297, 10.336, 13.475, 19.278, 34.943]),
        ([4, 5, 7, 8, 10, 12, 16, 24, 46], [4.329, 5.669, 7.002, 8.526, 10.444, 13.097, 17.230, 24.981, 46.426]),
        ([5, 6, 8, 9, 12, 15, 20, 29, 57], [5.171, 6.780, 8.391, 10.245, 12.592, 15.859, 20.985, 30.684, 57.913]),
        ([6, 7, 9, 11, 13, 17, 23, 35, 68], [6.013, 7.891, 9.779, 11.963, 14.739, 18.620, 24.740, 36.389, 69.401]),
    ];
    let exponential = [
        ([2, 3, 4, 5, 6, 8, 10, 14, 23], [1.955, 2.724, 3.532, 4.476, 5.658, 7.251, 9.600, 13.600, 22.672]),
        ([3, 5, 6, 7, 9, 12, 16, 24, 44], [2.954, 4.154, 5.442, 6.981, 8.967, 11.732, 15.998, 23.762, 43.794]),
        ([4, 6, 8, 10, 13, 17, 23, 35, 66], [3.954, 5.584, 7.354, 9.494, 12.288, 16.237, 22.447, 34.065, 65.571]),
        ([5, 8, 10, 13, 16, 21, 29, 45, 88], [4.954, 7.014, 9.266, 12.007, 15.610, 20.744, 28.903, 44.382, 87.418]),
        ([6, 9, 12, 15, 19, 26, 36, 55, 110], [5.954, 8.445, 11.179, 14.520, 18.931, 25.252, 35.358, 54.700, 109.272]),
        ([7, 10, 14, 18, 23, 30, 42, 66, 132], [6.954, 9.876, 13.091, 17.033, 22.253, 29.759, 41.814, 65.019, 131.126]),
    ];
    for (cs, rows) in [(0.0, fixed), (1.0, exponential)] {
        for (digits, (exact, continuous)) in (2..).zip(rows) {
            for column in 0..9 {
                let (load, target) = (0.1 * (column + 1) as f64, 0.1f64.powi(digits));
                let smith = 1.0 + buffer("smith", &smiths_queue(cs, 1, load, 0), target).continuous.unwrap();
                assert!((smith - continuous[column]).abs() < 1.1e-3, "{cs}, {load}, {target}: {smith}");
                assert_eq!(1 + exact_room(cs, 1, load, target), exact[column], "{cs}, {load}, {target}");
            }
        }
    }
}

/// Waiting rooms for the targets 1e-10, 1e-8, ..., 1e-2.
struct Rooms {
    exact: [usize; 5],
    smith: [f64; 5],
    gelenbe: Option<[f64; 5]>,
    kimura: [usize; 5],
    tijms: [usize; 5],
}

#[track_caller]
fn assert_rooms(cs: f64, servers: usize, load: f64, printed: Rooms) {
    let (queue, targets) = (smiths_queue(cs, servers, load, 0), [1e-10, 1e-8, 1e-6, 1e-4, 1e-2]);
    let row = |method| targets.map(|target| buffer(method, &queue, target));
    assert_eq!(targets.map(|target| exact_room(cs, servers, load, target)), printed.exact);
    assert_eq!(row("kimura-buffer").map(|buffer| buffer.places), printed.kimura);
    assert_eq!(row("tijms-buffer").map(|buffer| buffer.places), printed.tijms);
    for (method, printed) in [("smith", printed.smith)].into_iter().chain(printed.gelenbe.map(|row| ("gelenbe", row))) {
        for (buffer, printed) in row(method).into_iter().zip(printed) {
            assert!((buffer.continuous.unwrap() - printed).abs() < 0.08, "{method}: {buffer:?} for {printed}");
        }
    }
}

#[test]
#[rustfmt::skip]
fn smiths_tables_2_and_3() {
    assert_rooms(0.5, 1, 0.5, Rooms {
        exact: [25, 20, 15, 9, 4], kimura: [26, 21, 15, 10, 4], tijms: [25, 20, 15, 10, 4],
        smith: [25.7, 20.2, 14.8, 9.3, 3.8], gelenbe: Some([21.6, 17.0, 12.4, 7.8, 3.2]),
    });
    assert_rooms(0.5, 1, 0.8, Rooms {
        exact: [73, 57, 41, 26, 10], kimura: [74, 58, 42, 26, 10], tijms: [73, 57, 41, 26, 10],
        smith: [73.7, 57.7, 41.7, 25.7, 9.8], gelenbe: Some([68.9, 53.9, 38.9, 23.9, 9.1]),
    });
    assert_rooms(2.0, 1, 0.5, Rooms {
        exact: [45, 35, 26, 16, 7], kimura: [43, 34, 24, 16, 7], tijms: [46, 36, 25, 17, 7],
        smith: [42.2, 33.3, 24.3, 15.3, 6.3], gelenbe: Some([54.1, 42.6, 31.1, 19.6, 8.1]),
    });
    assert_rooms(2.0, 1, 0.8, Rooms {
        exact: [141, 110, 80, 49, 19], kimura: [137, 109, 78, 49, 19], tijms: [140, 111, 80, 50, 19],
        smith: [137.5, 107.6, 77.7, 47.8, 18.2], gelenbe: Some([148.3, 116.1, 83.9, 51.7, 19.7]),
    });
}

#[test]
#[rustfmt::skip]
fn smiths_tables_6_and_7() {
    assert_rooms(0.5, 10, 0.5, Rooms {
        exact: [23, 17, 12, 7, 1], kimura: [23, 17, 12, 7, 1], tijms: [23, 17, 13, 7, 1],
        smith: [22.6, 17.1, 11.6, 6.2, 0.7], gelenbe: None,
    });
    assert_rooms(0.5, 10, 0.8, Rooms {
        exact: [71, 55, 39, 24, 8], kimura: [71, 56, 40, 24, 8], tijms: [71, 55, 39, 24, 8],
        smith: [71.4, 55.4, 39.4, 23.4, 7.5], gelenbe: None,
    });
    assert_rooms(2.0, 10, 0.5, Rooms {
        exact: [39, 29, 20, 10, 1], kimura: [38, 28, 20, 11, 1], tijms: [39, 29, 20, 10, 1],
        smith: [37.1, 28.1, 19.1, 10.2, 1.2], gelenbe: None,
    });
    assert_rooms(2.0, 10, 0.8, Rooms {
        exact: [135, 105, 74, 44, 14], kimura: [133, 104, 74, 45, 14], tijms: [135, 106, 75, 45, 14],
        smith: [133.1, 103.2, 73.4, 43.5, 13.9], gelenbe: None,
    });
}

#[track_caller]
fn assert_near_exact(method: &str, queue: &Queue, measure: Measure, tolerance: f64) {
    assert_close(value(method, queue, measure), value("exact", queue, measure), tolerance);
}

#[test]
fn each_method_is_exact_where_its_theory_says_so() {
    assert_near_exact("cosmetatos", &queue(law(0.0), law(1.0), 7, 0.8), Measure::Wq, 1e-10);
    assert_near_exact("cosmetatos", &queue(Law::lognormal(1.0, 2.0).unwrap(), law(1.0), 1, 0.8), Measure::Wq, 1e-10);
    assert_near_exact("tijms", &smiths_queue(1.0, 5, 0.8, 4), Measure::PBlock, 1e-10);
    let bursty = queue(law(4.0), law(1.0), 12, 0.9).with_capacity(Some(12)).unwrap();
    assert_near_exact("kuczura", &bursty, Measure::PBlock, 1e-10);
    assert_near_exact("light-traffic-lower", &queue(law(1.0), law(0.5), 3, 1e-5), Measure::Wq, 1e-4);
    assert_near_exact("light-traffic-lower", &queue(law(0.5), law(0.5), 1, 1e-3), Measure::Wq, 1e-4);
}

#[test]
fn kimuras_ratios_come_closer_from_more_servers() {
    let from = |method, station: &Queue, base| {
        let question = Question { base_servers: Some(base), ..Question::new(station.clone()) };
        estimates(method, &question).value(Measure::Wq).unwrap()
    };
    let station = queue(law(0.25), law(0.5), 5, 0.7);
    for method in ["kimura-ratio-a", "kimura-ratio-b"] {
        let errors =
            [1, 4].map(|base| (from(method, &station, base) / value("exact", &station, Measure::Wq) - 1.0).abs());
        assert!(errors[1] < 0.5 * errors[0], "{errors:?}");
        for special in [queue(law(1.0), law(3.0), 5, 0.7), queue(law(0.25), law(1.0), 5, 0.7)] {
            assert_close(from(method, &special, 1), value("cosmetatos", &special, Measure::Wq), 1e-9);
        }
    }
}

#[test]
fn each_method_is_close_where_it_is_meant_to_be() {
    for measure in [Measure::PWait, Measure::WqP99] {
        assert_near_exact("cosmetatos", &queue(law(0.25), law(1.0), 5, 0.8), measure, 0.02);
        assert_near_exact("cosmetatos", &queue(law(0.0), law(1.0), 5, 0.8), measure, 1e-9);
    }
    assert_near_exact("cosmetatos", &queue(law(0.5), law(1.0), 5, 0.8), Measure::Wq, 0.02);
    assert_near_exact("cosmetatos", &queue(law(1.0), law(0.5), 5, 0.8), Measure::Wq, 0.01);
    assert_near_exact("tijms", &smiths_queue(0.5, 5, 0.8, 5), Measure::PBlock, 0.05);
    for measure in [Measure::Wq, Measure::PWait, Measure::WqP95] {
        for ca in [0.0, 3.0] {
            assert_near_exact("halfin-whitt", &queue(law(ca), law(1.0), 2500, 0.98), measure, 0.05);
        }
        for (ca, cs, servers) in [(1.0, 0.0, 4), (0.5, 2.0, 4), (2.25, 1.0, 4)] {
            assert_near_exact("whitt", &queue(law(ca), law(cs), servers, 0.9), measure, 0.06);
        }
    }
    for arrivals in [law(4.0), Law::gamma(1.0, 3.0).unwrap(), Law::lognormal(1.0, 3.0).unwrap()] {
        let bursty = queue(arrivals, law(1.0), 12, 0.9).with_capacity(Some(12)).unwrap();
        assert_near_exact("wilkinson", &bursty, Measure::PBlock, 0.04);
        assert_near_exact("kuczura", &bursty, Measure::PBlock, 0.01);
    }
}
