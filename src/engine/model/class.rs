//! Classes of customer at one station.

use super::{Arrivals, Discipline, InputError, Law, Name, Period, Source, Station, limits};

#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub name: Name,
    /// A population counts its own members present; any other rate by state counts everybody.
    pub source: Source,
    /// The station on this class's terms: its own service, patience, set-up and room. The room counts everybody.
    pub station: Station,
    /// The threshold of its service level, in place of the question's.
    pub within: Option<f64>,
}

impl Class {
    fn validated(self, first: &Station) -> Result<Self, InputError> {
        let station = self.station.validated()?;
        self.source.arrivals.validate(station.capacity()).map_err(|error| error.within("arrivals"))?;
        self.within.map(|time| InputError::not_negative("report.within", time)).transpose()?;
        // No `..`: a new field is either a class's own or shared.
        let Station {
            service: _,
            patience: _,
            setup: _,
            room: _,
            service_batch: _,
            servers,
            discipline,
            speed,
            service_schedule,
        } = &station;
        let shared = [
            ("station.servers", *servers == first.servers),
            ("station.discipline", *discipline == first.discipline),
            ("station.speed", *speed == first.speed),
            ("service.schedule", *service_schedule == first.service_schedule),
        ];
        match shared.into_iter().find(|(_, same)| !same) {
            Some((key, _)) => Err(InputError::new(key, "must be the same for every class; set it outside the classes")),
            None => Ok(Self { station, ..self }),
        }
    }

    /// The servers that it would keep busy behind a very long queue.
    fn eventual_demand(&self) -> f64 {
        self.source.eventual_rate() * self.station.service.mean() / self.station.eventual_pace()
    }
}

pub(super) fn validated(classes: Vec<Class>) -> Result<Vec<Class>, InputError> {
    InputError::count("classes", classes.len(), 1, limits::CLASSES)?;
    let first = classes[0].station.clone().validated().map_err(|error| error.of_class(classes[0].name))?;
    let checked = |class: Class| {
        let name = class.name;
        class.validated(&first).map_err(|error| error.of_class(name))
    };
    classes.into_iter().map(checked).collect()
}

/// Everybody's arrivals as one Poisson stream, at the rate into an empty station.
pub(super) fn merged_source(sources: &[&Source]) -> Result<Source, InputError> {
    if let [only] = sources {
        return Ok((*only).clone());
    }
    let rate = |time: f64| sources.iter().map(|source| source.rate_at(0, time)).sum();
    let times = in_order(sources.iter().flat_map(|source| source.changes()));
    if times.is_empty() {
        return Source::poisson(rate(0.0)).map_err(|error| error.within("arrivals"));
    }
    Ok(Arrivals::Schedule(times.into_iter().map(|from| Period { from, rate: rate(from) }).collect()).into())
}

/// The service time of a customer drawn at random, by two moments unless all have the same law.
pub(super) fn merged_service(weighted: &[(f64, &Law)]) -> Result<Law, InputError> {
    let first = weighted[0].1;
    if weighted.iter().all(|(_, law)| *law == first) {
        return Ok(first.clone());
    }
    let weight = |weight: f64| weight.max(f64::MIN_POSITIVE.sqrt());
    let total: f64 = weighted.iter().map(|(own, _)| weight(*own)).sum();
    let mean_of = |moment: fn(&Law) -> f64| weighted.iter().map(|(own, law)| weight(*own) / total * moment(law)).sum();
    let (mean, second): (f64, f64) = (mean_of(Law::mean), mean_of(Law::second_moment));
    Law::general(mean, (second / (mean * mean) - 1.0).clamp(1.0 / limits::SCV, limits::SCV))
}

pub(super) fn in_order(times: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut times: Vec<f64> = times.collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

/// For each class, the servers needed to keep its queue finite: its own demand, and that of all who can hold it up.
pub(super) fn demands(classes: &[Class]) -> Vec<f64> {
    let persistent = |class: &Class| if class.station.sheds_load() { 0.0 } else { class.eventual_demand() };
    if !matches!(classes[0].station.discipline, Discipline::Priority | Discipline::Preemptive) {
        return vec![classes.iter().map(persistent).sum(); classes.len()];
    }
    let mut ahead = 0.0;
    let mut needed = 0.0f64;
    let demand = |class: &Class| {
        let own = persistent(class);
        if own > 0.0 {
            needed = ahead + own;
        }
        // A long queue of lower classes shuts out one with finite room, but not one that is impatient or few.
        let rate = |n: usize| match class.source.population() {
            Some(_) => class.source.rate_at(n, f64::INFINITY),
            None => class.source.eventual_rate(),
        };
        ahead += match class.station.capacity() {
            Some(_) => 0.0,
            None if own > 0.0 => own,
            None => class.station.rough_throughput(rate) * class.station.service.mean() / class.station.eventual_pace(),
        };
        needed
    };
    classes.iter().map(demand).collect()
}
