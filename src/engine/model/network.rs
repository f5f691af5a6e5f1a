//! Stations joined by routes.

use super::class::merged_service;
use super::{Arrivals, Feature, Features, InputError, Law, Name, Routing, Source, StateRates, Station, limits};

/// Rounds of the fixed point that finds how many customers get past stations that lose some.
const THINNING_ROUNDS: usize = 30;

#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    nodes: Vec<Node>,
    flows: Vec<Flow>,
    /// The most who are let in at once. The rest queue outside, in order of arrival.
    limit: Option<usize>,
    /// By flow and station.
    visits: Vec<Vec<f64>>,
    traffic: Vec<Traffic>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub name: Name,
    /// [`Network::new`] replaces its service law by that of a visitor of any class.
    pub station: Station,
    pub when_full: WhenFull,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WhenFull {
    #[default]
    Lose,
    /// The sender keeps the customer on its server. The first blocked is the first released. Arrivals from outside
    /// are never held.
    Block,
}

/// One class of customer in a network. The first has the highest priority.
#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    /// `None` where the network has no classes.
    pub name: Option<Name>,
    pub demand: Demand,
    pub routing: Routing,
    /// By station; `None` will do where the class never goes.
    pub services: Vec<Option<Law>>,
    /// The threshold of its service level, in place of the question's.
    pub within: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Demand {
    /// From outside. A population's members are away between passes, and it counts those of its own who are inside;
    /// any other rate by state counts everybody inside.
    Outside(Source),
    /// This many customers, each of whom starts a new pass in the move that ends the last.
    Circulating(usize),
}

/// What comes to a station in the long run, found without solving any queue.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Traffic {
    /// Visits per unit of time. For a closed class it is the most that its population and bottleneck allow.
    pub rate: f64,
    /// The servers that they would keep busy.
    pub demand: f64,
    /// The part of the demand that goes on coming however long the queue grows.
    pub open_demand: f64,
}

impl Flow {
    /// Whether it is closed, and with how many customers.
    pub fn population(&self) -> Option<usize> {
        match &self.demand {
            Demand::Outside(source) => source.population(),
            Demand::Circulating(size) => Some(*size),
        }
    }

    /// For a closed class, the mean time between the end of one pass and the start of the next.
    pub fn time_away(&self) -> f64 {
        match &self.demand {
            Demand::Outside(source) => source.population().map_or(0.0, |size| 1.0 / source.rate_at(size - 1, 0.0)),
            Demand::Circulating(_) => 0.0,
        }
    }

    /// Where those who are away queue for servers too, how many there are.
    pub fn away_servers(&self) -> Option<usize> {
        match self.source()?.arrivals {
            Arrivals::ByState(StateRates::Population { upstream_servers, .. }) => upstream_servers,
            _ => None,
        }
    }

    pub fn source(&self) -> Option<&Source> {
        if let Demand::Outside(source) = &self.demand { Some(source) } else { None }
    }

    /// The mean service time at a station; 0 where it has none.
    pub fn mean_service(&self, station: usize) -> f64 {
        self.services[station].as_ref().map_or(0.0, Law::mean)
    }

    /// Checks it, and gives its visits.
    fn validate(&self, nodes: &[Node]) -> Result<Vec<f64>, InputError> {
        match &self.demand {
            Demand::Outside(source) => source.arrivals.validate(None).map_err(|error| error.within("arrivals"))?,
            Demand::Circulating(size) => drop(InputError::count("arrivals.population", *size, 1, limits::CAPACITY)?),
        }
        self.within.map(|time| InputError::not_negative("report.within", time)).transpose()?;
        self.routing.validate(&nodes.iter().map(|node| node.name).collect::<Vec<_>>())?;
        let visits = self.routing.visits(&vec![1.0; nodes.len()]);
        for ((node, service), _) in nodes.iter().zip(&self.services).zip(&visits).filter(|(_, visits)| **visits > 0.0) {
            let wrong = |message| Err(InputError::new("service.mean", message).at_station(node.name));
            match (service, &node.station.service_schedule) {
                (None, _) => return wrong("is missing; give it, or the rate"),
                (Some(law), Some(schedule)) if (law.mean() / schedule.last() - 1.0).abs() > 1e-12 => {
                    return wrong("cannot stand beside the station's schedule of service times; keep one of them");
                }
                _ => {}
            }
        }
        Ok(visits)
    }
}

impl Network {
    /// Each flow has a service and a route for each node.
    pub fn new(nodes: Vec<Node>, flows: Vec<Flow>) -> Result<Self, InputError> {
        InputError::count("stations", nodes.len(), 1, limits::STATIONS)?;
        InputError::count("classes", flows.len(), 1, limits::CLASSES)?;
        let checked = |Node { name, station, when_full }| {
            Ok(Node { name, when_full, station: station.validated().map_err(|error| error.at_station(name))? })
        };
        let nodes = nodes.into_iter().map(checked).collect::<Result<Vec<_>, InputError>>()?;
        let visits = |flow: &Flow| {
            flow.validate(&nodes).map_err(|error| flow.name.into_iter().fold(error, InputError::of_class))
        };
        let visits = flows.iter().map(visits).collect::<Result<Vec<_>, _>>()?;
        if let Some(unreached) = (0..nodes.len()).find(|&station| visits.iter().all(|own| own[station] == 0.0)) {
            let name = nodes[unreached].name;
            let message = format!("is never reached; name {name} in the `to` of another station, or remove it");
            return Err(InputError::new(format!("stations.{name}"), message));
        }
        let mut network = Self { nodes, flows, limit: None, visits, traffic: Vec::new() };
        network.check_room()?;
        network.merge_services()?;
        network.traffic = network.thinned_traffic();
        Ok(network)
    }

    /// The same network with a limit on those inside.
    pub fn with_limit(self, limit: Option<usize>) -> Result<Self, InputError> {
        const KEY: &str = "arrivals.limit";
        let Some(most) = limit else { return Ok(Self { limit, ..self }) };
        InputError::count(KEY, most, 1, limits::CAPACITY)?;
        if self.flows.iter().any(|flow| flow.source().is_none()) {
            return Err(InputError::new(KEY, "needs customers who come from outside; lower the population instead"));
        }
        let in_service: f64 = self.traffic.iter().map(|traffic| traffic.open_demand).sum();
        if in_service >= limits::FULL_LOAD * most as f64
            && self.nodes.iter().all(|node| node.station.eventual_pace() == 1.0)
        {
            let message = format!("is too low to keep up, since {in_service:.4} are in service on average; raise it");
            return Err(InputError::new(KEY, message));
        }
        Ok(Self { limit, ..self })
    }

    pub fn limit(&self) -> Option<usize> {
        self.limit
    }

    /// Customers who circulate have nowhere to be but in the stations.
    fn check_room(&self) -> Result<(), InputError> {
        let circulating: Vec<usize> =
            (0..self.flows.len()).filter(|&flow| matches!(self.flows[flow].demand, Demand::Circulating(_))).collect();
        let inside =
            self.flows.iter().fold(0usize, |sum, flow| sum.saturating_add(flow.population().unwrap_or(usize::MAX)));
        for group in circulating.chunks(1).chain([circulating.as_slice()]) {
            let customers: usize = group.iter().filter_map(|&flow| self.flows[flow].population()).sum();
            let visited =
                (0..self.nodes.len()).filter(|&station| group.iter().any(|&flow| self.visits[flow][station] > 0.0));
            let loses = |station: &usize| {
                let node = &self.nodes[*station];
                node.when_full == WhenFull::Lose && node.station.capacity().is_some_and(|places| places < inside)
            };
            if let Some(station) = visited.clone().find(loses) {
                let message =
                    "one who is lost here has nowhere to go; set it to block, or give arrivals.mean, a time away";
                return Err(InputError::new("when_full", message).at_station(self.nodes[station].name));
            }
            let places: Option<usize> = visited.map(|station| self.nodes[station].station.capacity()).sum();
            if let Some(places) = places.filter(|&places| places < customers) {
                let message = format!("{customers} customers do not fit in {places} places; lower it, or add room");
                return Err(InputError::new("arrivals.population", message));
            }
        }
        Ok(())
    }

    fn merge_services(&mut self) -> Result<(), InputError> {
        let rates: Vec<f64> = (0..self.flows.len()).map(|flow| self.pass_rate(flow)).collect();
        for (station, node) in self.nodes.iter_mut().enumerate() {
            let visitors =
                self.flows.iter().zip(&self.visits).zip(&rates).filter(|((_, visits), _)| visits[station] > 0.0);
            let weighted: Vec<(f64, &Law)> = visitors
                .filter_map(|((flow, visits), rate)| Some((rate * visits[station], flow.services[station].as_ref()?)))
                .collect();
            node.station.service = merged_service(&weighted)?;
        }
        Ok(())
    }

    /// Passes begun per unit of time in the long run; for a closed class, its asymptotic bound.
    pub fn pass_rate(&self, place: usize) -> f64 {
        let flow = &self.flows[place];
        let Some(size) = flow.population() else {
            return flow.source().map_or(0.0, |source| source.rate_at(0, f64::INFINITY));
        };
        let work = |station: usize| self.visits[place][station] * flow.mean_service(station);
        let per_server = |station: usize| work(station) / self.nodes[station].station.server_count() as f64;
        let cycle = flow.time_away() + (0..self.nodes.len()).map(work).sum::<f64>();
        (size as f64 / cycle).min(1.0 / (0..self.nodes.len()).map(per_server).fold(0.0, f64::max))
    }

    fn traffic_of(&self, visits: &[Vec<f64>]) -> Vec<Traffic> {
        let mut traffic = vec![Traffic::default(); self.nodes.len()];
        for (place, (flow, visits)) in self.flows.iter().zip(visits).enumerate() {
            let (rate, eventual) = (self.pass_rate(place), flow.source().map_or(0.0, Source::eventual_rate));
            for (station, traffic) in traffic.iter_mut().enumerate() {
                let work = visits[station] * flow.mean_service(station);
                traffic.rate += rate * visits[station];
                traffic.demand += rate * work;
                traffic.open_demand += eventual * work;
            }
        }
        traffic
    }

    /// Those who are turned away or give up bring no work to later stations. Their share is taken as in a Markov queue.
    fn thinned_traffic(&self) -> Vec<Traffic> {
        let mut traffic = self.traffic_of(&self.visits);
        let entered = |station: usize| {
            self.flows
                .iter()
                .any(|flow| flow.source().is_some() && flow.routing.entry().hops().iter().any(|hop| hop.to == station))
        };
        let loses = |station: usize| {
            let Node { station: own, when_full, .. } = &self.nodes[station];
            own.sheds_load() && (*when_full == WhenFull::Lose || own.patience.is_some() || entered(station))
        };
        let losing: Vec<usize> = (0..self.nodes.len()).filter(|&station| loses(station)).collect();
        let mut passing = vec![1.0; self.nodes.len()];
        for _ in 0..THINNING_ROUNDS {
            let mut change = 0.0f64;
            for &station in losing.iter().filter(|&&station| traffic[station].rate > 0.0) {
                let rate = traffic[station].rate;
                let share = (self.nodes[station].station.rough_throughput(|_| rate) / rate).min(1.0);
                let share = if share > 1.0 - 1e-9 { 1.0 } else { share };
                change = change.max((share - passing[station]).abs());
                passing[station] = share;
            }
            if change < 1e-9 {
                break;
            }
            traffic = self.traffic_of(&self.flows.iter().map(|flow| flow.routing.visits(&passing)).collect::<Vec<_>>());
        }
        traffic
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    /// The mean visits to each station in a pass of this flow, were nobody lost.
    pub fn visits(&self, flow: usize) -> &[f64] {
        &self.visits[flow]
    }

    pub fn traffic(&self) -> &[Traffic] {
        &self.traffic
    }

    /// The share of a station's servers that its traffic asks for.
    pub fn load(&self, station: usize) -> f64 {
        let own = &self.nodes[station].station;
        self.traffic[station].demand / (own.server_count() * own.service_batch.most) as f64
    }

    /// The servers that a station needs to keep its queue finite.
    pub(super) fn eventual_demand(&self, station: usize) -> f64 {
        let own = &self.nodes[station].station;
        let closes = |flow: &Flow| match flow.source().map(|source| &source.arrivals) {
            Some(Arrivals::ByState(rates)) => rates.first_closed(None).is_some(),
            other => other.is_none(),
        };
        if own.sheds_load() || self.flows.iter().all(closes) {
            return 0.0;
        }
        self.traffic[station].open_demand / own.eventual_pace()
    }

    /// The station that is most overloaded, or else has the highest load. Of equals it is the first.
    pub fn bottleneck(&self) -> usize {
        let strain = |station: usize| {
            let overload = self.eventual_demand(station) / self.nodes[station].station.server_count() as f64;
            if overload >= limits::FULL_LOAD { 1e100 * overload } else { self.load(station) }
        };
        let strains: Vec<f64> = (0..self.nodes.len()).map(strain).collect();
        let highest = strains.iter().copied().fold(0.0, f64::max);
        strains.iter().position(|&strain| strain >= highest * (1.0 - 1e-12)).unwrap_or(0)
    }

    /// Its own features, and those of all its stations and sources.
    pub fn features(&self) -> Features {
        // No `..`: a new field must be listed here before anything compiles.
        let Self { nodes, flows, limit, visits: _, traffic: _ } = self;
        let of_node = |Node { name: _, station, when_full }: &Node| {
            let own = station.features(flows.len() > 1);
            match when_full {
                WhenFull::Block if station.capacity().is_some() => own.and(&[Feature::Blocking]),
                WhenFull::Block | WhenFull::Lose => own,
            }
        };
        let of_flow = |Flow { name: _, demand, routing: _, services: _, within: _ }: &Flow| match demand {
            Demand::Outside(source) => source.features(),
            Demand::Circulating(_) => Features::of(&[Feature::Population]),
        };
        let own = [
            Some(Feature::Network),
            limit.map(|_| Feature::AdmissionLimit),
            (flows.len() > 1).then_some(Feature::Classes),
        ]
        .into_iter()
        .flatten()
        .collect();
        nodes.iter().map(of_node).chain(flows.iter().map(of_flow)).fold(own, Features::union)
    }

    /// The network that keeps for ever what its schedules have at `time`; `None` where some part of it is then closed.
    pub fn frozen_at(&self, time: f64) -> Option<Self> {
        let node = |node: &Node| Some(Node { station: node.station.frozen_at(time)?, ..*node });
        let flow = |flow: &Flow| {
            let demand = match &flow.demand {
                Demand::Outside(source) => Demand::Outside(source.frozen_at(time)?),
                closed => closed.clone(),
            };
            let paced = |(law, node): (&Option<Law>, &Node)| {
                law.as_ref().and_then(|law| law.with_mean(law.mean() / node.station.pace_at(time)).ok())
            };
            Some(Flow { demand, services: flow.services.iter().zip(&self.nodes).map(paced).collect(), ..flow.clone() })
        };
        Self::new(self.nodes.iter().map(node).collect::<Option<_>>()?, self.flows.iter().filter_map(flow).collect())
            .and_then(|frozen| frozen.with_limit(self.limit))
            .ok()
    }
}
