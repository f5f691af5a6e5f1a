//! The formula to make best, and what its names stand for.

use crate::engine::model::{Estimates, Formula, Measure, Queue, Scope, Servers, Source, Station};
use crate::engine::study::metric::Metric;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    Measure(Measure),
    Servers,
    Capacity,
    WaitingRoom,
    ArrivalRate,
    ServiceRate,
    Population,
}

const PARAMETERS: [(&str, Term); 6] = [
    ("servers", Term::Servers),
    ("capacity", Term::Capacity),
    ("waiting_room", Term::WaitingRoom),
    ("arrival_rate", Term::ArrivalRate),
    ("service_rate", Term::ServiceRate),
    ("population", Term::Population),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    pub formula: Formula,
    pub maximize: bool,
    /// What each variable of the formula is, where it is used.
    terms: Vec<Option<(Scope, Term)>>,
}

impl Objective {
    /// The formula may name the measures and parameters of any of `scopes`, as in `app.wq`.
    pub fn parse(text: &str, maximize: bool, scopes: &[Scope]) -> Result<Self, String> {
        let plain = Measure::ALL
            .iter()
            .flat_map(|&measure| measure.spellings().map(move |name| (name, Term::Measure(measure))));
        let plain: Vec<_> = plain.chain(PARAMETERS).collect();
        let lowered = text.to_lowercase();
        let named = scopes.iter().filter(|scope| lowered.contains(&scope.to_string().to_lowercase()));
        let (names, terms): (Vec<String>, Vec<_>) = named
            .flat_map(|&scope| plain.iter().map(move |&(id, term)| (format!("{scope}{id}"), (scope, term))))
            .unzip();
        let formula = Formula::parse(text, &names.iter().map(String::as_str).collect::<Vec<_>>())?;
        let terms = terms.into_iter().enumerate().map(|(place, term)| formula.uses(place).then_some(term)).collect();
        Ok(Self { formula, maximize, terms })
    }

    /// What a formula may name beside the measures.
    pub fn parameter_names() -> impl Iterator<Item = &'static str> {
        PARAMETERS.into_iter().map(|(name, _)| name)
    }

    pub fn metrics(&self) -> Vec<Metric> {
        let metric = |&(scope, term): &(Scope, Term)| {
            if let Term::Measure(measure) = term { Some(Metric { scope, measure }) } else { None }
        };
        self.terms.iter().flatten().filter_map(metric).collect()
    }

    /// `spare_room` is the fraction of a place that a relaxed room has beyond that of `queue`.
    pub fn value(&self, estimates: &Estimates, queue: &Queue, spare_room: f64) -> f64 {
        let value = |&(scope, term): &(Scope, Term)| match term {
            Term::Measure(measure) => estimates.find(scope, measure).map(|estimate| estimate.value),
            Term::Capacity | Term::WaitingRoom => parameter(queue, scope, term).map(|room| room + spare_room),
            _ => parameter(queue, scope, term),
        };
        self.formula
            .value(&self.terms.iter().map(|term| term.as_ref().and_then(value).unwrap_or(f64::NAN)).collect::<Vec<_>>())
    }
}

fn of_station(station: &Station, capacity: Option<usize>, term: Term) -> f64 {
    let (servers, capacity) = (station.server_count() as f64, capacity.map_or(f64::INFINITY, |places| places as f64));
    match term {
        _ if station.servers == Servers::Unlimited && term != Term::ServiceRate => f64::INFINITY,
        Term::Servers => servers,
        Term::Capacity => capacity,
        Term::WaitingRoom => capacity - servers,
        _ => 1.0 / station.service.mean(),
    }
}

/// Of a whole network, servers and places are summed over the stations at which they are limited.
fn parameter(queue: &Queue, scope: Scope, term: Term) -> Option<f64> {
    let is_named = |name| scope.class.is_none() || name == scope.class;
    let rate = |source: &Source| source.rate_at(0, f64::INFINITY);
    let Some(network) = queue.network() else {
        let class = queue.classes().iter().find(|class| Some(class.name) == scope.class);
        let (source, station, capacity) = class.map_or((queue.source(), queue.station(), queue.capacity()), |class| {
            (&class.source, &class.station, class.station.capacity())
        });
        return match term {
            Term::ArrivalRate => Some(rate(source)),
            Term::Population => source.population().map(|size| size as f64),
            _ => Some(of_station(station, capacity, term)),
        };
    };
    let mut flows = network.flows().iter().enumerate().filter(|(_, flow)| is_named(flow.name));
    let place = network.nodes().iter().position(|node| Some(node.name) == scope.station);
    let at =
        |place: usize| of_station(&network.nodes()[place].station, network.nodes()[place].station.capacity(), term);
    match (term, place) {
        (Term::Population, _) => Some(flows.filter_map(|(_, flow)| flow.population()).sum::<usize>() as f64),
        (Term::ArrivalRate, _) => {
            let visits = |flow: usize| place.map_or(1.0, |place| network.visits(flow)[place]);
            Some(flows.filter_map(|(own, flow)| Some(rate(flow.source()?) * visits(own))).sum())
        }
        (Term::ServiceRate, Some(place)) if scope.class.is_some() => {
            flows.next().map(|(_, flow)| 1.0 / flow.mean_service(place))
        }
        (_, Some(place)) => Some(at(place)),
        (_, None) => Some((0..network.nodes().len()).map(at).filter(|amount| amount.is_finite()).sum()),
    }
}
