//! A model as the calendar runs it. One station with classes and a network come to the same shape.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::model::{
    Arrivals, Demand, Discipline, Law, Name, Network, Queue, Route, Routing, Servers, ServiceBatch, Shape, Source,
    Station, WhenFull,
};
use crate::engine::simulate::random::{Choice, Random};

/// The queue of a class that does not cope is cut off at this length, since it need only never run dry.
const ENDLESS_BACKLOG: usize = 4_000;

pub struct Layout {
    pub desks: Vec<Desk>,
    pub streams: Vec<Stream>,
    /// Desk by desk, and within a desk in the order of priority.
    pub stops: Vec<Stop>,
    pub is_network: bool,
    /// The most who are let in at once.
    pub limit: Option<usize>,
    /// The times after 0 at which some schedule changes.
    pub changes: Vec<f64>,
    /// Times this close are the same instant. It is above 0 only for laws under which events truly coincide.
    pub instant: f64,
    /// The clock is set back to 0 beyond this, so that a late wait keeps its digits.
    pub longest_clock: f64,
    /// What each slot of the agenda stands for.
    pub slots: Vec<Slot>,
}

/// A station.
pub struct Desk {
    pub name: Option<Name>,
    pub station: Station,
    pub blocks: bool,
    pub stops: Range<usize>,
    /// Whether a service under way can speed up or slow down.
    pub varies: bool,
    pub shares: bool,
    /// Whether it serves one at a time in order of arrival, so that the wait of one who came at any time is known.
    pub has_virtual_wait: bool,
    pub finish_slot: usize,
    pub timer_slot: Option<usize>,
}

/// A class of customer.
pub struct Stream {
    pub name: Option<Name>,
    pub demand: Demand,
    pub entry: Router,
    pub slot: usize,
}

/// A class at a station.
pub struct Stop {
    pub desk: usize,
    pub stream: usize,
    /// The station on this class's terms.
    pub terms: Station,
    pub onward: Router,
    /// Whether customers come straight to it from outside.
    pub is_entrance: bool,
    /// Mean visits in a pass.
    pub visits: f64,
    /// For a class that has no steady state, the length beyond which its queue is not followed.
    pub cut_off: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub event: Event,
    /// A part of an instant, which orders events that coincide.
    pub lag: f64,
}

#[derive(Clone, Copy)]
pub enum Event {
    /// A service ends at this desk.
    Finish(usize),
    /// Someone's patience or set-up ends at this desk.
    Timer(usize),
    Arrival(usize),
    Change,
}

/// Draws the next stop, or `None` for the end of a pass.
#[derive(Clone)]
pub struct Router(Arc<Choice<Option<usize>>>);

impl Router {
    fn always(stop: Option<usize>) -> Self {
        Self(Arc::new(Choice::new([(stop, 1.0)].into_iter())))
    }

    fn new(route: &Route, stop_at: impl Fn(usize) -> Option<usize>) -> Self {
        let hops = route.hops().iter().map(|hop| (stop_at(hop.to), hop.chance));
        Self(Arc::new(Choice::new(hops.chain([(None, route.exit())]))))
    }

    pub fn is_certain(&self) -> bool {
        self.0.outcomes().len() == 1
    }

    #[inline(always)]
    pub fn draw(&self, random: &mut Random) -> Option<usize> {
        self.0.draw(random)
    }
}

impl Stream {
    pub fn source(&self) -> Option<&Source> {
        if let Demand::Outside(source) = &self.demand { Some(source) } else { None }
    }

    pub fn population(&self) -> Option<usize> {
        match &self.demand {
            Demand::Outside(source) => source.population(),
            Demand::Circulating(size) => Some(*size),
        }
    }

    pub fn between_arrivals(&self) -> Option<&Law> {
        if let Arrivals::Renewal(law) = &self.source()?.arrivals { Some(law) } else { None }
    }
}

impl Desk {
    fn new(name: Option<Name>, station: &Station, blocks: bool, stops: Range<usize>) -> Self {
        let shares = station.discipline == Discipline::Sharing;
        Self {
            name,
            station: station.clone(),
            blocks,
            stops,
            varies: shares || station.speed.is_some() || station.service_schedule.is_some(),
            shares,
            has_virtual_wait: false,
            finish_slot: 0,
            timer_slot: None,
        }
    }
}

/// Whether two draws of the law can be equal.
pub fn has_atoms(law: &Law) -> bool {
    matches!(law.shape(), Shape::Deterministic | Shape::Empirical(_))
}

impl Layout {
    pub fn of(queue: &Queue) -> Self {
        let (desks, streams, stops) = queue.network().map_or_else(|| one_station(queue), network);
        let changes = queue.changes().into_iter().filter(|&time| time > 0.0).collect();
        let is_network = queue.network().is_some();
        let mut layout = Self {
            desks,
            streams,
            stops,
            is_network,
            limit: queue.network().and_then(Network::limit),
            changes,
            instant: 0.0,
            longest_clock: 0.0,
            slots: vec![],
        };
        let shortest = layout.laws().map(Law::mean).fold(f64::INFINITY, f64::min);
        let coincide = layout.laws().any(has_atoms);
        layout.instant = if coincide { 1e-8 * shortest } else { 0.0 };
        layout.longest_clock = match (layout.changes.is_empty(), coincide) {
            (false, _) => f64::INFINITY,
            (true, true) => 65_536.0 * shortest,
            (true, false) => 1.6e7 * shortest,
        };
        layout.assign_slots();
        layout
    }

    /// For a run of limited length, in which even a class that does not cope is followed in full.
    pub fn over_time(queue: &Queue) -> Self {
        let mut layout = Self::of(queue);
        layout.stops.iter_mut().for_each(|stop| stop.cut_off = None);
        layout
    }

    /// Every law from which a time is drawn.
    pub fn laws(&self) -> impl Iterator<Item = &Law> {
        let at_stops = self.stops.iter().flat_map(|stop| {
            [Some(&stop.terms.service), stop.terms.patience.as_ref(), stop.terms.setup.as_ref()].into_iter().flatten()
        });
        at_stops.chain(self.streams.iter().filter_map(Stream::between_arrivals))
    }

    /// Within an instant services end first, downstream before upstream. Then come a change of shift, those who give
    /// up, and last the arrivals.
    fn assign_slots(&mut self) {
        let (instant, count) = (self.instant, self.desks.len() as f64);
        let mut slot = |event, share: f64| {
            self.slots.push(Slot { event, lag: share * instant });
            self.slots.len() - 1
        };
        for (place, desk) in self.desks.iter_mut().enumerate() {
            let all =
                |holds: fn(&Station) -> bool| self.stops[desk.stops.clone()].iter().all(|stop| holds(&stop.terms));
            desk.finish_slot = slot(Event::Finish(place), 0.5 * (1.0 - (place + 1) as f64 / count));
            if !all(|terms| terms.patience.is_none() && terms.setup.is_none()) {
                desk.timer_slot = Some(slot(Event::Timer(place), 0.8));
            }
            desk.has_virtual_wait = (desk.station.discipline == Discipline::Fifo || desk.stops.len() == 1)
                && !desk.shares
                && !matches!(desk.station.servers, Servers::Scheduled(_))
                && all(|terms| terms.setup.is_none() && terms.service_batch == ServiceBatch::SINGLE);
        }
        for (place, stream) in self.streams.iter_mut().enumerate() {
            stream.slot = slot(Event::Arrival(place), 1.0);
        }
        if !self.changes.is_empty() {
            slot(Event::Change, 0.6);
        }
    }
}

fn one_station(queue: &Queue) -> (Vec<Desk>, Vec<Stream>, Vec<Stop>) {
    let classes: Vec<_> = match queue.classes() {
        [] => vec![(None, queue.source(), queue.station())],
        classes => classes.iter().map(|class| (Some(class.name), &class.source, &class.station)).collect(),
    };
    let coping = Some(queue.coping_classes()).filter(|&coping| coping > 0).unwrap_or(classes.len());
    let roomiest = classes.iter().filter_map(|(.., station)| station.capacity()).max().unwrap_or(0);
    let (mut streams, mut stops) = (Vec::new(), Vec::new());
    for (stream, &(name, source, station)) in classes.iter().enumerate() {
        streams.push(Stream {
            name,
            demand: Demand::Outside(source.clone()),
            entry: Router::always(Some(stream)),
            slot: 0,
        });
        let cut_off = (stream >= coping).then_some(ENDLESS_BACKLOG + roomiest);
        stops.push(Stop {
            desk: 0,
            stream,
            terms: station.clone(),
            onward: Router::always(None),
            is_entrance: true,
            visits: 1.0,
            cut_off,
        });
    }
    (vec![Desk::new(None, queue.station(), false, 0..stops.len())], streams, stops)
}

fn network(network: &Network) -> (Vec<Desk>, Vec<Stream>, Vec<Stop>) {
    let (nodes, flows) = (network.nodes(), network.flows());
    let (mut desks, mut stops) = (Vec::new(), Vec::new());
    let mut stop_of = vec![vec![None; nodes.len()]; flows.len()];
    for (desk, node) in nodes.iter().enumerate() {
        let first = stops.len();
        for (stream, flow) in flows.iter().enumerate() {
            let visits = network.visits(stream)[desk];
            let Some(service) = flow.services[desk].clone().filter(|_| visits > 0.0) else { continue };
            stop_of[stream][desk] = Some(stops.len());
            let terms = Station { service, ..node.station.clone() };
            stops.push(Stop {
                desk,
                stream,
                terms,
                onward: Router::always(None),
                is_entrance: false,
                visits,
                cut_off: None,
            });
        }
        desks.push(Desk::new(Some(node.name), &node.station, node.when_full == WhenFull::Block, first..stops.len()));
    }
    let router = |stream: usize, route: &Route| Router::new(route, |desk| stop_of[stream][desk]);
    let streams: Vec<Stream> = (0..flows.len())
        .map(|stream| {
            let flow = &flows[stream];
            Stream {
                name: flow.name,
                demand: flow.demand.clone(),
                entry: router(stream, flow.routing.entry()),
                slot: 0,
            }
        })
        .collect();
    for stream in streams.iter().filter(|stream| stream.source().is_some()) {
        stream.entry.0.outcomes().iter().flatten().for_each(|&stop| stops[stop].is_entrance = true);
    }
    for stop in &mut stops {
        stop.onward = match &flows[stop.stream].routing {
            Routing::Anywhere(_) => streams[stop.stream].entry.clone(),
            routes => router(stop.stream, routes.after(stop.desk)),
        };
    }
    (desks, streams, stops)
}
