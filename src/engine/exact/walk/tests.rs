use super::*;
use crate::engine::exact::embedded::{fixed_service, renewal_arrivals, single_server};
use crate::engine::exact::phase;
use crate::engine::model::SimulationOptions;
use crate::engine::testing::{assert_close, estimates, law, queue, value};

fn solved(solver: Steady, queue: &Queue) -> Estimates {
    (solver.evaluate)(&Question::new(queue.clone()).within(0.7).unwrap(), &Control::default()).unwrap()
}

/// Holds the walk to another solver, and gives the number of measures that both have.
#[track_caller]
fn compared(queue: &Queue, other: Steady, its_queue: &Queue) -> usize {
    let (got, want) = (solved(ALGORITHM, queue), solved(other, its_queue));
    let by_customer = |measure| !matches!(measure, Measure::L | Measure::Lq | Measure::Throughput | Measure::PEmpty);
    let pairs = want
        .values
        .iter()
        .filter(|want| by_customer(want.measure))
        .filter_map(|want| Some((got.value(want.measure)?, want)));
    let check = |(got, want): (f64, &crate::engine::model::Estimate)| {
        let tolerance = if want.measure.tail_share().is_some() { 2e-5 } else { 1e-6 };
        assert!((got - want.value).abs() <= tolerance * want.value + 1e-7, "{got} for {want:?} of {queue:?}");
    };
    pairs.map(check).count()
}

#[test]
fn it_agrees_with_the_solvers_for_special_laws() {
    let smooth = [Law::lognormal(1.0, 0.05), Law::lognormal(1.0, 8.0), Law::weibull(1.0, 3.0), Law::gamma(1.0, 2.5)];
    for (own, load) in smooth.into_iter().map(Result::unwrap).zip([0.5, 0.99, 0.3, 0.8]) {
        let [random_arrivals, random_service] = [queue(law(1.0), own.clone(), 1, load), queue(own, law(1.0), 1, load)];
        assert!(compared(&random_arrivals, single_server::ALGORITHM, &random_arrivals) >= 14);
        let count = compared(&random_service, renewal_arrivals::ALGORITHM, &random_service);
        assert!(count >= 11, "{count} for {random_service:?}");
    }
    let phases = queue(law(5.0), law(0.25), 1, 0.7);
    assert_eq!(compared(&phases, phase::ALGORITHM, &phases), 15);
    for cornered in [law(0.0), Law::uniform(1.0, 0.1).unwrap(), Law::empirical(&[0.3, 1.0, 2.9]).unwrap()] {
        let random_service = queue(cornered, law(1.0), 1, 0.8);
        assert!(compared(&random_service, renewal_arrivals::ALGORITHM, &random_service) >= 6);
    }
}

#[test]
fn erlang_gaps_into_fixed_service_wait_as_poisson_ones_at_more_servers() {
    let (regular, random) = (queue(law(1.0 / 3.0), law(0.0), 20, 0.93), queue(law(1.0), law(0.0), 60, 0.93));
    assert!(compared(&regular, fixed_service::ALGORITHM, &random) >= 12);
}

#[test]
fn a_walk_of_one_step_up_or_down_has_a_geometric_height() {
    let service = Law::empirical(&[1.0, 1.0, 3.0]).unwrap();
    let found = solved(ALGORITHM, &Queue::new(Law::deterministic(2.0).unwrap(), service, 1).unwrap());
    for (measure, want) in [(Measure::Wq, 1.0), (Measure::PWait, 0.5), (Measure::WqP90, 3.0)] {
        assert_close(found.value(measure).unwrap(), want, 1e-9);
    }
}

#[test]
fn simulation_confirms_laws_that_no_other_solver_takes() {
    let (uniform, lognormal) = (Law::uniform(1.0, 0.2).unwrap(), Law::lognormal(1.0, 0.6).unwrap());
    for queue in [
        queue(law(0.0), uniform.clone(), 1, 0.9),
        queue(lognormal.clone(), uniform, 1, 0.7),
        queue(lognormal, law(0.0), 4, 0.85),
    ] {
        let asked = Question { simulation: SimulationOptions::fixed(1, 400_000), ..Question::new(queue.clone()) };
        let (exact, seen) = (solved(ALGORITHM, &queue), estimates("simulation", &asked));
        for measure in [Measure::Wq, Measure::PWait] {
            let seen = seen.find(Default::default(), measure).unwrap();
            assert!(
                (exact.value(measure).unwrap() - seen.value).abs() < 1.6 * seen.half_width.unwrap(),
                "{seen:?} of {queue:?}"
            );
        }
    }
}

#[test]
fn where_nobody_can_wait_nobody_does() {
    let never = queue(law(0.0), Law::uniform(1.0, 0.05).unwrap(), 1, 0.7);
    assert_eq!((value("exact", &never, Measure::PWait), value("exact", &never, Measure::W)), (0.0, 1.0));
    assert!(value("exact", &queue(law(0.0), Law::uniform(1.0, 0.05).unwrap(), 1, 0.8), Measure::PWait) > 0.1);
}
