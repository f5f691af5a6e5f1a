use super::*;
use crate::engine::model::{Arrivals, Measure, Period, Snapshot};
use crate::engine::numerics::special::ln_poisson;
use crate::engine::testing::{assert_close, law, queue, value};

fn exact(queue: &Queue, start: usize, times: &[f64]) -> Vec<Snapshot> {
    let (question, horizon) = (Question::new(queue.clone()), Horizon { start, times: times.to_vec() });
    assert!(plan(&question, &horizon).unwrap().seconds < 1.0);
    let series = evaluate(&question, &horizon, &Control::default()).unwrap();
    assert_eq!(series.snapshots.len(), times.len());
    series.snapshots.into_iter().map(Result::unwrap).collect()
}

#[test]
fn patience_equal_to_service_gives_the_poisson_law_of_infinitely_many_servers() {
    let periods = [(0.0, 300.0), (2.0, 0.0), (3.0, 40.0)].map(|(from, rate)| Period { from, rate });
    let station = queue(law(1.0), law(1.0), 10, 1.0).with_patience(Some(1.0)).unwrap();
    let station = station.with_arrivals(Arrivals::Schedule(periods.to_vec())).unwrap();
    let times = [0.0, 1e-3, 0.01, 0.011, 2.0, 2.5, 2.5, 4.0, 1e9];
    for (at, t) in exact(&station, 0, &times).iter().zip(times) {
        let left = |from: f64| (-(t - from).max(0.0)).exp();
        let mean = 300.0 * (left(2.0) - left(0.0)) + 40.0 * (1.0 - left(3.0));
        assert_close(at.mean, mean, 1e-9);
        for (n, p) in at.distribution.as_ref().unwrap().listed() {
            assert!((p - ln_poisson(n as f64, mean).exp()).abs() < 1e-10, "state {n} at {t}");
        }
    }
}

#[test]
fn a_large_backlog_drains_and_an_overload_grows_at_the_net_rate() {
    assert_close(exact(&queue(law(1.0), law(1.0), 2, 0.5), 1_000_000, &[3000.0])[0].mean, 997_000.0, 1e-12);
    let growing = exact(&queue(law(1.0), law(1.0), 1, 2.0), 0, &[2000.0]);
    assert_close(growing[0].mean, 2001.0, 1e-11);
}

#[test]
fn a_very_long_horizon_ends_in_the_steady_state() {
    let station = queue(law(1.0), law(1.0), 3, 0.8);
    assert_close(exact(&station, 50, &[1e25])[0].mean, value("exact", &station, Measure::L), 1e-9);
}
