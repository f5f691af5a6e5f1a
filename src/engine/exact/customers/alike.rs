//! Classes that come at random and are served in order of arrival, and differ in their service alone.
//!
//! Nobody's class matters until their service starts. So they wait as one class would whose law is the mixture.

use super::{is_poisson, out_of_range};
use crate::engine::control::{Control, Cost, Skip, require};
use crate::engine::exact::METHOD;
use crate::engine::exact::gaps::warn_of_gaps;
use crate::engine::method::Steady;
use crate::engine::model::{Class, Estimates, Kind, Law, Measure, PhaseType, Question, Queue, Scope, Station};

pub const ALGORITHM: Steady = Steady { plan, evaluate };

/// The mixture as phases. Where some law has none, the queue's own summary, which is right to two moments.
fn mixed_service(queue: &Queue) -> Result<Law, Skip> {
    let phased: Option<Vec<PhaseType>> = queue.classes().iter().map(|class| class.station.service.phases()).collect();
    let Some(laws) = phased.filter(|_| !queue.service().is_known()) else { return Ok(queue.service().clone()) };
    let size = laws.iter().map(PhaseType::phases).sum();
    let (mut initial, mut generator) = (Vec::new(), Vec::new());
    for (law, class) in laws.iter().zip(queue.classes()) {
        for from in 0..law.phases() {
            let mut row = vec![0.0; size];
            (0..law.phases()).for_each(|to| row[initial.len() + to] = law.rate(from, to));
            generator.push(row);
        }
        initial
            .extend(law.initial().iter().map(|chance| chance * class.source.eventual_rate() / queue.arrival_rate(0)));
    }
    Law::phase_type(&initial, &generator).map_err(out_of_range)
}

/// The question about everybody as one class, with every measure that the rows by class rest on.
fn merged(question: &Question) -> Result<Question, Skip> {
    let queue = &question.queue;
    let station = Station { service: mixed_service(queue)?, ..queue.station().clone() };
    let is_alike = |class: &Class| {
        is_poisson(class) && Station { service: station.service.clone(), ..class.station.clone() } == station
    };
    require(
        queue.classes().len() > 1 && queue.classes().iter().all(is_alike),
        "needs classes that differ in service alone",
    )?;
    let mut merged = question.about(Queue::at_station(queue.source().clone(), station).map_err(out_of_range)?);
    if !merged.measures.is_empty() {
        merged.measures.extend([Measure::Wq, Measure::Lq, Measure::Throughput, Measure::PAbandon]);
    }
    Ok(Question { within: question.within_for(Some(queue.classes()[0].name)), ..merged })
}

fn plan(question: &Question) -> Result<Cost, Skip> {
    METHOD.plan(&merged(question)?)
}

fn evaluate(question: &Question, control: &Control) -> Result<Estimates, Skip> {
    let (queue, merged) = (&question.queue, merged(question)?);
    let whole = METHOD.evaluate(&merged, control)?;
    let mut estimates = Estimates { warnings: Vec::new(), ..whole.clone() };
    estimates.values.retain(|row| row.measure != Measure::ServiceLevel);
    let mut all_in_time = Some(0.0);
    for class in queue.classes() {
        let (share, service) = (class.source.eventual_rate() / queue.arrival_rate(0), &class.station.service);
        let within = question.within_for(Some(class.name)).filter(|_| question.wants(Measure::ServiceLevel));
        let in_time = match within {
            Some(_) if within != merged.within => {
                let own =
                    Question { within, wait_tail: false, ..merged.clone() }.only_measures(&[Measure::ServiceLevel]);
                METHOD.evaluate(&own, control).ok().and_then(|own| own.value(Measure::ServiceLevel))
            }
            _ => within.and(whole.value(Measure::ServiceLevel)),
        };
        all_in_time = all_in_time.zip(in_time).map(|(sum, own)| sum + share * own);
        let busy = whole.value(Measure::Throughput).map(|rate| share * rate * service.mean());
        let own = |measure: Measure| match measure {
            Measure::Wq | Measure::PWait | Measure::PBlock | Measure::PAbandon => whole.value(measure),
            Measure::Lq | Measure::Throughput => Some(share * whole.value(measure)?),
            Measure::W => Some(whole.value(Measure::Wq)? + (1.0 - whole.value(Measure::PAbandon)?) * service.mean()),
            Measure::L => Some(share * whole.value(Measure::Lq)? + busy?),
            Measure::Utilization => Some(busy? / queue.servers() as f64),
            Measure::ServiceLevel => in_time,
            _ if Measure::WAIT_PERCENTILES.contains(&measure) => whole.value(measure),
            _ => whole.value(measure).filter(|_| measure.tail_share().is_some() && service == queue.service()),
        };
        for (measure, value) in Measure::ALL.iter().filter_map(|&measure| Some((measure, own(measure)?))) {
            estimates.add(Scope::of_class(class.name), measure, Kind::Exact, value);
        }
    }
    all_in_time.into_iter().for_each(|share| estimates.push(Measure::ServiceLevel, Kind::Exact, share));
    warn_of_gaps(&mut estimates, question);
    Ok(estimates)
}
