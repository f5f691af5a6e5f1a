//! A model: one station and the customers who come to it, classes of them, or a network.

use std::sync::Arc;

use super::class::{self, Class};
use super::limits::{self, FULL_LOAD};
use super::{
    Arrivals, Batch, Discipline, Feature, Features, Flow, InputError, Law, Name, Network, Room, Scope, Servers, Source,
    StateRates, Station,
};

/// A station with identical servers, and the customers who come to it.
///
/// ```
/// use queuescope::{Law, Queue};
/// let queue = Queue::new(Law::exponential(0.25)?, Law::erlang(1.0, 2)?, 5)?.with_capacity(Some(10))?;
/// assert_eq!(queue.notation(), "M/E2/5/10");
/// assert_eq!(queue.load(), 0.8);
/// # Ok::<(), queuescope::InputError>(())
/// ```
///
/// One that comes from a [`Session`](crate::Session) can have classes, or be a network. Its service, servers, room and
/// load are then those of all classes together, or of the bottleneck.
#[derive(Clone, Debug, PartialEq)]
pub struct Queue {
    source: Source,
    station: Station,
    parts: Parts,
}

/// Where there are parts, the source and the station only sum them up.
#[derive(Clone, Debug, PartialEq)]
enum Parts {
    None,
    Classes(Arc<[Class]>),
    Network(Arc<Network>),
}

impl Queue {
    /// A queue with unlimited room and patient customers. It fails where `servers` is 0 or above the limit.
    pub fn new(between_arrivals: Law, service: Law, servers: usize) -> Result<Self, InputError> {
        Self::at_station(Arrivals::Renewal(between_arrivals).into(), Station::new(service, servers))
    }

    pub(crate) fn from_parts(
        arrivals: Arrivals,
        service: Law,
        servers: usize,
        capacity: Option<usize>,
        patience: Option<f64>,
    ) -> Result<Self, InputError> {
        Self::at_station(arrivals.into(), Station::new(service, servers))?
            .with_capacity(capacity)?
            .with_patience(patience)
    }

    pub(crate) fn at_station(source: Source, station: Station) -> Result<Self, InputError> {
        let station = station.validated()?;
        source.arrivals.validate(station.capacity()).map_err(|error| error.within("arrivals"))?;
        Ok(Self { source, station, parts: Parts::None })
    }

    /// The first class has the highest priority.
    pub(crate) fn of_classes(classes: Vec<Class>) -> Result<Self, InputError> {
        let classes = class::validated(classes)?;
        let source = class::merged_source(&classes.iter().map(|class| &class.source).collect::<Vec<_>>())?;
        let services: Vec<(f64, &Law)> =
            classes.iter().map(|class| (class.source.rate_at(0, f64::INFINITY), &class.station.service)).collect();
        let stations = || classes.iter().map(|class| &class.station);
        let roomiest = stations().max_by_key(|station| station.capacity().unwrap_or(usize::MAX));
        let station = Station {
            service: class::merged_service(&services)?,
            patience: stations().find_map(|station| station.patience.clone()),
            ..roomiest.unwrap_or(&classes[0].station).clone()
        };
        Ok(Self { source, station, parts: Parts::Classes(classes.into()) })
    }

    pub(crate) fn of_network(network: Network) -> Result<Self, InputError> {
        let bottleneck = network.bottleneck();
        let rate = network.traffic()[bottleneck].rate.clamp(2.0 / limits::MAGNITUDE, 0.5 * limits::MAGNITUDE);
        let station = network.nodes()[bottleneck].station.clone();
        Ok(Self { source: Source::poisson(rate)?, station, parts: Parts::Network(Arc::new(network)) })
    }

    /// The same queue with a change to its station, for every class. A network has no one station to change.
    pub(crate) fn with_station(&self, change: impl Fn(Station) -> Station) -> Result<Self, InputError> {
        match &self.parts {
            Parts::None => Self::at_station(self.source.clone(), change(self.station.clone())),
            Parts::Classes(classes) => Self::of_classes(
                classes.iter().map(|class| Class { station: change(class.station.clone()), ..class.clone() }).collect(),
            ),
            Parts::Network(_) => Err(InputError::new("stations", "this is a network; change one of its stations")),
        }
    }

    /// The same queue with this many places in all, those in service included. It fails below the number of servers.
    pub fn with_capacity(&self, capacity: Option<usize>) -> Result<Self, InputError> {
        self.with_station(|station| Station { room: capacity.map_or(Room::Unlimited, Room::Places), ..station })
    }

    /// The same queue where a waiting customer leaves after an exponential time of this mean, which must be positive.
    pub fn with_patience(&self, mean: Option<f64>) -> Result<Self, InputError> {
        let law = mean.map(|mean| Law::exponential(InputError::positive("station.patience", mean)?)).transpose()?;
        self.with_station(|station| Station { patience: law.clone(), ..station })
    }

    /// For a queue with no parts, or with one class, which is then dropped.
    pub(crate) fn with_arrivals(&self, arrivals: Arrivals) -> Result<Self, InputError> {
        if self.features().meets(Features::of(&[Feature::Classes, Feature::Network])) {
            return Err(InputError::new("arrivals", "each class and station has its own; change one of those"));
        }
        Self::at_station(Source { arrivals, batch: self.source.batch.clone() }, self.station.clone())
    }

    /// Every class gets this law. A network stays as it is.
    pub(crate) fn with_service(&self, service: Law) -> Self {
        self.with_station(|station| Station { service: service.clone(), ..station }).unwrap_or_else(|_| self.clone())
    }

    /// All that it has beyond a plain GI/G/c queue.
    pub(crate) fn features(&self) -> Features {
        // No `..`: a new field must be listed here before anything compiles.
        let Self { source, station, parts } = self;
        match parts {
            Parts::Network(network) => network.features(),
            Parts::Classes(classes) if classes.len() > 1 => {
                let of_class = |Class { name: _, source, station, within: _ }: &Class| {
                    source.features().union(station.features(true))
                };
                let partly = (1..classes.len()).contains(&self.coping_classes()).then_some(Feature::PartialOverload);
                let own = [Some(Feature::Classes), partly].into_iter().flatten().collect();
                classes.iter().map(of_class).fold(own, Features::union)
            }
            Parts::None | Parts::Classes(_) => source.features().union(station.features(false)),
        }
    }

    pub(crate) fn has(&self, feature: Feature) -> bool {
        self.features().has(feature)
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn station(&self) -> &Station {
        &self.station
    }

    /// The classes of a single station; empty where there are none.
    pub(crate) fn classes(&self) -> &[Class] {
        if let Parts::Classes(classes) = &self.parts { classes } else { &[] }
    }

    pub(crate) fn network(&self) -> Option<&Network> {
        if let Parts::Network(network) = &self.parts { Some(network) } else { None }
    }

    /// For a network whose one station everybody visits once, that station as a queue, and its name.
    pub(crate) fn lone_station(&self) -> Option<(Name, Self)> {
        let network = self.network().filter(|network| network.limit().is_none())?;
        let [node] = network.nodes() else { return None };
        let class = |flow: &Flow| {
            let visits_once = flow.routing.entry().exit() == 0.0 && flow.routing.after(0).hops().is_empty();
            let station =
                Station { service: flow.services[0].clone().filter(|_| visits_once)?, ..node.station.clone() };
            Some(Class {
                name: flow.name.unwrap_or(node.name),
                source: flow.source()?.clone(),
                station,
                within: flow.within,
            })
        };
        let classes: Vec<Class> = network.flows().iter().map(class).collect::<Option<_>>()?;
        let queue = match network.flows()[0].name {
            Some(_) => Self::of_classes(classes),
            None => Self::at_station(classes[0].source.clone(), classes[0].station.clone()),
        };
        Some((node.name, queue.ok()?))
    }

    pub(crate) fn class_names(&self) -> Vec<Name> {
        let in_network = self.network().into_iter().flat_map(Network::flows).filter_map(|flow| flow.name);
        self.classes().iter().map(|class| class.name).chain(in_network).collect()
    }

    /// The whole, each class, and then each station followed by each class that visits it.
    pub(crate) fn scopes(&self) -> Vec<Scope> {
        let mut scopes = vec![Scope::WHOLE];
        scopes.extend(self.class_names().into_iter().map(Scope::of_class));
        let Some(network) = self.network() else { return scopes };
        for (place, node) in network.nodes().iter().enumerate() {
            let visitors = network.flows().iter().enumerate().filter(|(flow, _)| network.visits(*flow)[place] > 0.0);
            let classes = visitors.filter_map(|(_, flow)| flow.name).map(Some);
            scopes
                .extend([None].into_iter().chain(classes).map(|class| Scope { class, ..Scope::of_station(node.name) }));
        }
        scopes
    }

    pub(crate) fn arrivals(&self) -> &Arrivals {
        &self.source.arrivals
    }

    /// The law of the service time.
    pub fn service(&self) -> &Law {
        &self.station.service
    }

    /// The number of servers. Under a schedule it is the last, and unlimited servers count as 10,000,000.
    pub fn servers(&self) -> usize {
        self.station.server_count()
    }

    /// Places in all, those in service included; `None` where room is unlimited. A population caps it.
    pub fn capacity(&self) -> Option<usize> {
        [self.station.capacity(), self.source.population()].into_iter().flatten().min()
    }

    /// The mean time after which a waiting customer leaves.
    pub fn patience(&self) -> Option<f64> {
        self.station.patience.as_ref().map(Law::mean)
    }

    /// The most that can be present in the long run: the capacity, or less where arrivals stop sooner.
    pub(crate) fn top_state(&self) -> Option<usize> {
        let capacity = self.station.capacity();
        let closed = if let Arrivals::ByState(rates) = self.arrivals() { rates.first_closed(capacity) } else { None };
        // A batch can carry the queue past a state in which nobody arrives, but not past a population.
        let closed = if self.source.batch == Batch::SINGLE { closed } else { self.source.population() };
        [capacity, closed].into_iter().flatten().min()
    }

    /// The rate at which each waiting customer gives up; 0 for patient customers.
    pub(crate) fn abandonment_rate(&self) -> f64 {
        self.patience().map_or(0.0, f64::recip)
    }

    /// The law of the time between arrivals, where they are renewal.
    pub(crate) fn between_arrivals(&self) -> Option<&Law> {
        if let Arrivals::Renewal(law) = self.arrivals() { Some(law) } else { None }
    }

    /// Whether arrivals are Poisson, at a fixed rate or one that follows the state or the clock.
    pub(crate) fn has_poisson_arrivals(&self) -> bool {
        self.arrivals().is_poisson()
    }

    /// The mean rate of customers, admitted or not, with `n` present at time `t`.
    pub(crate) fn arrival_rate_at(&self, n: usize, t: f64) -> f64 {
        self.source.rate_at(n, t)
    }

    /// The mean rate of customers with `n` present, in the long run.
    pub(crate) fn arrival_rate(&self, n: usize) -> f64 {
        self.arrival_rate_at(n, f64::INFINITY)
    }

    /// The rate at which customers leave with `n` present, were service exponential and one at a time.
    pub(crate) fn departure_rate(&self, n: usize) -> f64 {
        let servers = self.servers();
        n.min(servers) as f64 * self.station.speed_with(n) / self.service().mean()
            + n.saturating_sub(servers) as f64 * self.abandonment_rate()
    }

    /// Arrival rate x mean service time / servers. Where the rate varies, it is that into an empty station, or the last
    /// of a schedule. A server that takes batches counts once for each customer that it can take.
    pub fn load(&self) -> f64 {
        let between =
            self.between_arrivals().map_or_else(|| 1.0 / self.arrivals().rate_at(0, f64::INFINITY), Law::mean);
        let places = self.servers() as f64 * self.station.service_batch.most as f64;
        self.source.batch.mean() * self.service().mean() / (between * places)
    }

    /// The servers that a very long queue would keep busy.
    fn eventual_demand(&self) -> f64 {
        match (&self.parts, self.arrivals()) {
            (Parts::Network(network), _) => network.eventual_demand(network.bottleneck()),
            (Parts::Classes(classes), _) if classes.len() > 1 => {
                class::demands(classes).into_iter().fold(0.0, f64::max)
            }
            (_, Arrivals::ByState(_)) => {
                self.source.eventual_rate() * self.service().mean() / self.station.eventual_pace()
            }
            _ => self.load() * self.servers() as f64 / self.station.speed_with(1 << 52),
        }
    }

    /// Whether the queue settles to a steady state.
    pub fn is_stable(&self) -> bool {
        let copes = || self.eventual_demand() < FULL_LOAD * self.servers() as f64;
        match self.arrivals() {
            _ if self.network().is_some() || self.classes().len() > 1 => copes(),
            _ if self.top_state().is_some() => true,
            Arrivals::ByState(StateRates::Formula(formula)) if self.station.sheds_load() => {
                self.source.batch.mean() * formula.value(&[1e15])
                    < FULL_LOAD * self.departure_rate(1_000_000_000_000_000)
            }
            _ => self.station.sheds_load() || copes(),
        }
    }

    /// How many of a station's classes, from the first, have a steady state. Only a priority shields some from overload.
    pub(crate) fn coping_classes(&self) -> usize {
        if self.classes().len() < 2 {
            return self.classes().len() * usize::from(self.is_stable());
        }
        class::demands(self.classes()).iter().take_while(|&&demand| demand < FULL_LOAD * self.servers() as f64).count()
    }

    /// The fewest servers that keep up with unlimited room and patient customers; `None` where no number would.
    pub(crate) fn min_servers(&self) -> Option<u64> {
        let demand = self.eventual_demand() / FULL_LOAD;
        (demand < 1e14).then(|| demand.floor() as u64 + 1)
    }

    /// The times at which some schedule sets a value, rising from 0; empty where there is no schedule.
    pub(crate) fn changes(&self) -> Vec<f64> {
        let Some(network) = self.network() else {
            return class::in_order(self.source.changes().chain(self.station.changes()));
        };
        let sources = network.flows().iter().filter_map(|flow| flow.source()).flat_map(Source::changes);
        class::in_order(sources.chain(network.nodes().iter().flat_map(|node| node.station.changes())))
    }

    /// The queue that keeps for ever what the schedules have at `time`, without the classes that do not then come.
    /// `None` where nobody comes, or nobody is on duty.
    pub(crate) fn frozen_at(&self, time: f64) -> Option<Self> {
        let class = |class: &Class| {
            Some(Class { source: class.source.frozen_at(time)?, station: class.station.frozen_at(time)?, ..*class })
        };
        match &self.parts {
            _ if !self.features().meets(Features::SCHEDULES) => Some(self.clone()),
            Parts::None => Some(Self {
                source: self.source.frozen_at(time)?,
                station: self.station.frozen_at(time)?,
                parts: Parts::None,
            }),
            Parts::Classes(classes) => Self::of_classes(classes.iter().filter_map(class).collect()).ok(),
            Parts::Network(network) => Self::of_network(network.frozen_at(time)?).ok(),
        }
    }

    /// The queue whose steady state this one reaches: itself, or the one that its schedules end with.
    pub(crate) fn long_run(&self) -> Option<Self> {
        self.frozen_at(f64::INFINITY)
    }

    /// The same station with Poisson arrivals at a fixed rate; `None` where that is 0, or it has classes or stations.
    pub(crate) fn at_poisson_rate(&self, rate: f64) -> Option<Self> {
        self.with_arrivals(Arrivals::Renewal(Law::exponential(self.source.batch.mean() / rate).ok()?)).ok()
    }

    /// The queue in Kendall notation, such as `M/E2/5/10`. A network is told by its size.
    pub fn notation(&self) -> String {
        if let Some(network) = self.network() {
            let closed = network.flows().iter().filter(|flow| flow.population().is_some()).count();
            let kind = match closed {
                0 => "open",
                _ if closed == network.flows().len() => "closed",
                _ => "mixed",
            };
            return format!("{}-station {kind} network", network.nodes().len());
        }
        let all_poisson = self.classes().iter().all(|class| class.source.arrivals.is_poisson());
        let (arrivals, sources) = match self.arrivals() {
            _ if self.classes().len() > 1 && !all_poisson => ("G".into(), None),
            Arrivals::Renewal(law) => (law.symbol(), None),
            Arrivals::ByState(StateRates::Population { size, upstream_servers: None, .. }) => ("M".into(), Some(*size)),
            Arrivals::ByState(_) => ("M(n)".into(), None),
            Arrivals::Schedule(_) => ("M(t)".into(), None),
            Arrivals::Modulated(_) => ("MAP".into(), None),
        };
        let batches = |feature, mark| if self.has(feature) { mark } else { "" };
        let (arriving, served) = (batches(Feature::BatchArrivals, "[X]"), batches(Feature::BatchService, "[b]"));
        let servers = match &self.station.servers {
            Servers::Fixed(count) => count.to_string(),
            Servers::Scheduled(_) => "c(t)".into(),
            Servers::Unlimited => "inf".into(),
        };
        let room = match (self.capacity(), sources) {
            (Some(capacity), Some(size)) if capacity < size => format!("/{capacity}/{size}"),
            (_, Some(size)) => format!("//{size}"),
            (Some(capacity), None) => format!("/{capacity}"),
            (None, None) => String::new(),
        };
        let patience = self.station.patience.as_ref().map_or(String::new(), |law| format!("+{}", law.symbol()));
        let sharing = if self.station.discipline == Discipline::Sharing { "-PS" } else { "" };
        format!("{arrivals}{arriving}/{}{served}/{servers}{room}{patience}{sharing}", self.service().symbol())
    }
}
