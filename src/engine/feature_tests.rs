//! Every method against every feature: it is refused, or it takes notice.

use super::catalog::METHODS;
use super::control::{Control, Skip};
use super::exact::network::tests::{away, flow, line, nodes, open, routed, station};
use super::model::*;
use super::testing::{assert_simulation_confirms, law};

fn single(source: Source, station: Station) -> Queue {
    Queue::at_station(source, station).unwrap()
}

fn steps<T: Copy>(first: T, second: T) -> Schedule<T> {
    Schedule::new(vec![Shift { from: 0.0, value: first }, Shift { from: 1.0, value: second }]).unwrap()
}

/// A model with the feature, and what a method that overlooked it would solve. There is no `_`, so that a new feature
/// must be given its pair.
fn with_and_without(feature: Feature) -> [Queue; 2] {
    let (random, plain) = (Source::poisson(1.4).unwrap(), station(1.0, 1.0, 2));
    let at = |own: Station| [single(random.clone(), own), single(random.clone(), plain.clone())];
    let fed = |arrivals: Arrivals| [single(arrivals.into(), plain.clone()), single(random.clone(), plain.clone())];
    let classes = |discipline, second_rate: f64| {
        let class = |name: &str, rate, mean| Class {
            name: name.into(),
            source: Source::poisson(rate).unwrap(),
            station: Station { discipline, ..station(mean, 1.0, 1) },
            within: None,
        };
        Queue::of_classes(vec![class("a", 0.6, 0.3), class("b", second_rate, 2.0)]).unwrap()
    };
    let summed_up = |queue: Queue| [queue.clone(), single(queue.source().clone(), queue.station().clone())];
    let stations = [station(0.6, 1.0, 1), station(0.5, 1.0, 1)];
    let finite = stations.clone().map(|own| Station { room: Room::Places(2), ..own });
    match feature {
        Feature::Network => summed_up(line(open(1.0, 1.0), &stations).queue),
        Feature::Blocking => [WhenFull::Block, WhenFull::Lose]
            .map(|rule| routed(open(1.0, 1.0), Routing::series(2), &finite, rule).queue),
        Feature::AdmissionLimit => [Some(2), None].map(|limit| {
            let network = Network::new(
                nodes(&stations, WhenFull::Lose),
                vec![flow(open(0.8, 1.0), Routing::series(2), &stations)],
            );
            Queue::of_network(network.unwrap().with_limit(limit).unwrap()).unwrap()
        }),
        Feature::Classes => summed_up(classes(Discipline::Fifo, 0.25)),
        Feature::Priority => [Discipline::Priority, Discipline::Fifo].map(|discipline| classes(discipline, 0.25)),
        Feature::Preemption => {
            [Discipline::Preemptive, Discipline::Priority].map(|discipline| classes(discipline, 0.25))
        }
        Feature::PartialOverload => [1.0, 0.25].map(|rate| classes(Discipline::Priority, rate)),
        Feature::Sharing => [Discipline::Sharing, Discipline::Fifo]
            .map(|discipline| single(random.clone(), Station { discipline, ..station(1.0, 5.0, 2) })),
        Feature::Modulation => fed(Arrivals::Modulated(
            Modulation::of_modes(&[2.6, 0.2], &[vec![-0.3, 0.3], vec![0.3, -0.3]]).unwrap().into(),
        )),
        Feature::BatchArrivals => [Source { batch: Batch::Fixed(2), ..Source::poisson(0.7).unwrap() }, random.clone()]
            .map(|source| single(source, plain.clone())),
        Feature::BatchService => at(Station { service_batch: ServiceBatch { least: 1, most: 3 }, ..plain.clone() }),
        Feature::Setup => at(Station { setup: Some(law(1.0)), ..plain.clone() }),
        Feature::Speed => at(Station { speed: Some(Speed::List([1.0, 1.0, 2.0].into())), ..plain.clone() }),
        Feature::UnlimitedServers => at(Station { servers: Servers::Unlimited, ..plain.clone() }),
        Feature::ServerSchedule => at(Station { servers: Servers::Scheduled(steps(1, 2)), ..plain.clone() }),
        Feature::ServiceSchedule => at(Station { service_schedule: Some(steps(1.3, 1.0)), ..plain.clone() }),
        Feature::ArrivalSchedule => {
            fed(Arrivals::Schedule(vec![Period { from: 0.0, rate: 0.3 }, Period { from: 1.0, rate: 1.4 }]))
        }
        Feature::Population => match away(4, 4.0 / 1.4) {
            Demand::Outside(source) => fed(source.arrivals),
            Demand::Circulating(_) => unreachable!(),
        },
        Feature::RateByState => fed(Arrivals::ByState(StateRates::List(vec![1.4, 0.5]))),
        Feature::PatienceLaw => {
            [0.0, 1.0].map(|scv| single(random.clone(), Station { patience: Some(law(scv)), ..plain.clone() }))
        }
        Feature::Patience => at(Station { patience: Some(law(1.0)), ..plain.clone() }),
        Feature::FiniteRoom => at(Station { room: Room::Places(3), ..plain.clone() }),
    }
}

#[test]
fn every_method_refuses_a_feature_or_takes_notice_of_it() {
    let (control, horizon) = (Control::default(), Horizon::even(4, 2.0, 4));
    for &feature in Feature::ALL {
        let ask = |queue| Question { simulation: SimulationOptions::fixed(1, 4_000), ..Question::new(queue) };
        let [with, without] = with_and_without(feature).map(ask);
        assert!(with.queue.has(feature) && !without.queue.has(feature), "{feature:?}");
        for method in METHODS {
            let steady = |question| method.evaluate(question, &control).map(|found| found.values);
            let over_time = |question| method.evolve(question, &horizon, &control).map(|found| found.snapshots);
            let is_refused = |skip: Option<Skip>| matches!(skip, Some(Skip::Unhandled(_)));
            if method.steady.is_some() && !method.handles.has(feature) {
                assert!(is_refused(steady(&with).err()), "{} takes {feature:?}", method.id);
            } else if let (Ok(found), false) = (steady(&with), method.kind.is_bound()) {
                assert_ne!(Ok(found), steady(&without), "{} overlooks {feature:?}", method.id);
            }
            if method.transient.is_some_and(|solver| !solver.handles.has(feature)) {
                assert!(is_refused(over_time(&with).err()), "{} takes {feature:?} over time", method.id);
            } else if let (Ok(found), true) =
                (over_time(&with), Features::SCHEDULES.has(feature) || method.steady.is_some())
            {
                assert_ne!(Ok(found), over_time(&without), "{} overlooks {feature:?} over time", method.id);
            }
            if !method.handles.has(feature) {
                assert!(
                    method.buffer_for(&with.queue, 0.01, &control).is_none_or(|room| is_refused(room.err())),
                    "{}",
                    method.id
                );
            }
        }
    }
}

#[test]
fn simulation_confirms_the_exact_answer_for_every_feature_that_has_one() {
    let questions =
        Feature::ALL.iter().map(|&feature| Question::new(with_and_without(feature)[0].clone()).within(0.4).unwrap());
    let solvable: Vec<Question> = questions.filter(|question| super::exact::METHOD.plan(question).is_ok()).collect();
    assert!(solvable.len() >= 7);
    solvable.iter().for_each(|question| assert_simulation_confirms(question, 150_000));
}
