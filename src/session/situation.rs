//! The situations of the picker: presets, each a way to recast a session.

use super::fitted::STAND_IN_LOAD;
use super::law_field::Timing;
use super::{Key, LawName, Part, Place, Raw, Scenario, Session, Side, examples};
use crate::engine::model::{Arrivals, Feature, Servers, StateRates};
use crate::input::unit::TimeUnit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Situation {
    General,
    FiniteRoom,
    OneServerBuffer,
    Loss,
    CallCentre,
    RepairShop,
    Cycle,
    Balking,
    Admission,
    RushHour,
    Triage,
    WorkerPool,
    Inference,
    VoiceAndData,
    ServiceChain,
    ProductionLine,
    CentralServer,
    Clinic,
}

use Situation::*;

const PATTERNS: [Key; 5] = [Key::Population, Key::Upstream, Key::ByState, Key::Thresholds, Key::Schedule];
const ROOM: [Key; 2] = [Key::Capacity, Key::WaitingRoom];

impl Situation {
    pub const ALL: [Self; 18] = [
        General,
        FiniteRoom,
        OneServerBuffer,
        Loss,
        CallCentre,
        RepairShop,
        Cycle,
        Balking,
        Admission,
        RushHour,
        Triage,
        WorkerPool,
        Inference,
        VoiceAndData,
        ServiceChain,
        ProductionLine,
        CentralServer,
        Clinic,
    ];

    fn card(self) -> [&'static str; 3] {
        match self {
            General => ["General", "GI/G/c", "Any arrivals, any service times, and room for everyone."],
            FiniteRoom => ["Finite room", "M/G/c/K", "Random arrivals, turned away when every place is taken."],
            OneServerBuffer => {
                ["Single buffer", "G/M/1/N", "Any arrivals into a finite buffer with one exponential server."]
            }
            Loss => ["Loss system", "G/G/c/c", "No waiting: whoever finds every server busy is lost."],
            CallCentre => ["Call centre", "M/M/c+M", "Callers who wait too long hang up."],
            RepairShop => {
                ["Repair shop", "M/G/c//N", "A fixed number of machines, which break down and queue for repair."]
            }
            Cycle => {
                ["Two-node cycle", "M(n)/G/c", "A fixed number of jobs go round between this station and another."]
            }
            Balking => ["Balking", "M(n)/G/c", "The longer the queue, the fewer join it."],
            Admission => [
                "Admission ctrl",
                "M(n)/G/c",
                "Admission control: past set thresholds, arrivals are let in more slowly.",
            ],
            RushHour => ["Rush hour", "M(t)/G/c", "The arrival rate follows a schedule."],
            Triage => ["Triage", "classes", "Classes of customer share the servers, and the urgent go first."],
            WorkerPool => ["Worker pool", "M/M/c+D", "A request that waits beyond its timeout is dropped."],
            Inference => ["Batch inference", "batches", "A server takes several requests at once."],
            VoiceAndData => {
                ["Voice and data", "classes", "One class is lost when every server is busy; the other waits."]
            }
            ServiceChain => ["Service chain", "network", "Requests pass from one pool of servers to the next."],
            ProductionLine => {
                ["Production line", "network", "Machines in series, where a full buffer stops the one before it."]
            }
            CentralServer => {
                ["Central server", "network", "A fixed number of users, whose jobs go round a processor and disks."]
            }
            Clinic => ["Clinic", "network", "Classes of customer take their own routes through the stations."],
        }
    }

    pub fn name(self) -> &'static str {
        self.card()[0]
    }

    pub fn notation(self) -> &'static str {
        self.card()[1]
    }

    pub fn help(self) -> &'static str {
        self.card()[2]
    }

    /// The example that it starts from, where no other queue can be recast as it.
    pub fn example(self) -> Option<Session> {
        let name = match self {
            Triage => "triage",
            WorkerPool => "worker-pool",
            Inference => "batched-inference",
            VoiceAndData => "voice-and-data",
            ServiceChain => "service-chain",
            ProductionLine => "production-line",
            CentralServer => "central-server",
            Clinic => "clinic",
            _ => return None,
        };
        Session::from_toml(examples::find(name)?).ok()
    }

    /// The situation that a queue is an instance of.
    pub fn of(scenario: &Scenario) -> Self {
        let queue = &scenario.question.queue;
        match queue.arrivals() {
            _ if queue.network().is_some() => {
                let marks = [
                    (Feature::Classes, Clinic),
                    (Feature::Blocking, ProductionLine),
                    (Feature::Population, CentralServer),
                ];
                marks
                    .into_iter()
                    .find(|&(feature, _)| queue.has(feature))
                    .map_or(ServiceChain, |(_, situation)| situation)
            }
            _ if queue.classes().iter().any(|class| class.station.capacity() == Some(queue.servers())) => VoiceAndData,
            _ if !queue.classes().is_empty() => Triage,
            _ if queue.has(Feature::BatchService) => Inference,
            Arrivals::Schedule(_) => RushHour,
            Arrivals::ByState(StateRates::Population { upstream_servers: None, .. }) => RepairShop,
            Arrivals::ByState(StateRates::Population { .. }) => Cycle,
            Arrivals::ByState(StateRates::Thresholds { .. }) => Admission,
            Arrivals::ByState(_) => Balking,
            Arrivals::Renewal(_) | Arrivals::Modulated(_) => match queue.capacity() {
                _ if queue.has(Feature::PatienceLaw) => WorkerPool,
                _ if queue.patience().is_some() => CallCentre,
                None => General,
                Some(room) if room == queue.servers() => Loss,
                Some(_) if queue.servers() == 1 && queue.service().is_exponential() => OneServerBuffer,
                Some(_) => FiniteRoom,
            },
        }
    }

    /// `session` recast as this situation, with every number that still applies.
    pub fn applied_to(self, session: &Session, scenario: &Scenario) -> Session {
        let (queue, unit) = (&scenario.question.queue, scenario.unit);
        if let Some(example) = self.example() {
            let mut next = session.clone();
            next.take_values_of(&example);
            session.get(Key::View).into_iter().for_each(|view| next.put(Key::View, view.clone()));
            return next;
        }
        if session.has_parts() || queue.has(Feature::UnlimitedServers) {
            let plain = summed_up(session, scenario);
            return plain.scenario().map_or_else(|_| session.clone(), |scenario| self.applied_to(&plain, &scenario));
        }
        let (servers, mean) = (queue.servers(), queue.service().mean());
        let mut next = session.clone();
        let put = |next: &mut Session, key: Key, value: f64| next.put(key, session.written_to(3, key, value, unit));
        // A pattern's own rate means something else, so the whole station's rate at a typical moment stands in for it.
        let rate = if queue.between_arrivals().is_some() {
            queue.arrival_rate(0)
        } else {
            queue.arrival_rate_at(servers, 0.0)
        };
        let rate = if rate > 0.0 { rate / queue.source().batch.mean() } else { 0.8 * servers as f64 / mean };
        let keeps_pattern = Self::of(scenario) == self
            || matches!((Self::of(scenario), self), (RepairShop | Cycle, RepairShop | Cycle));
        if !keeps_pattern && session.first_of(&PATTERNS).is_some() {
            next.remove(&PATTERNS);
            if !session.has(Key::Thresholds) {
                put(&mut next, Key::ArrivalRate, rate);
            }
        }
        if !matches!(self, General | OneServerBuffer | Loss) && !queue.has_poisson_arrivals() {
            Side::ARRIVALS.change_law(&mut next, LawName::Exponential);
        }
        next.remove(&[Key::ServiceBatch, Key::ServiceBatchMin]);
        if self == CallCentre && queue.has(Feature::PatienceLaw) {
            Side::of(Timing::Patience, Place::WHOLE).change_law(&mut next, LawName::Exponential);
        } else if self != CallCentre {
            next.remove(&Side::of(Timing::Patience, Place::WHOLE).keys());
        }
        let rate_of = |factor: f64| session.written_to(3, Key::ArrivalRate, factor * rate, unit);
        let pair = |from: Raw, rate: Raw| [from, rate].into_iter().collect::<Raw>();
        match self {
            General => next.remove(&ROOM),
            FiniteRoom | OneServerBuffer
                if queue.capacity().is_none_or(|room| room == servers) || session.first_of(&ROOM).is_none() =>
            {
                next.put(Key::Capacity, if self == FiniteRoom { (2 * servers).max(5) } else { 10 });
            }
            Loss => next.put(Key::WaitingRoom, 0usize),
            CallCentre if !session.has(Key::Patience) => put(&mut next, Key::Patience, 2.0 * mean),
            RepairShop | Cycle if !keeps_pattern => {
                let population = 4 * servers;
                next.put(Key::Population, population);
                put(&mut next, Key::ArrivalRate, rate / (population - servers) as f64);
            }
            Balking if !keeps_pattern => {
                // A formula is in bare numbers, so their unit must be declared.
                if let Some(unit) = unit.map(TimeUnit::symbol) {
                    next.put(Key::Unit, unit);
                }
                next.put(Key::ByState, format!("{}/(1 + n/{})", Raw::rounded(1.5 * rate, 3), 2 * servers).as_str());
            }
            Admission if !keeps_pattern => {
                let steps = [pair((2 * servers).into(), rate_of(0.5)), pair((3 * servers).into(), 0usize.into())];
                next.put(Key::Thresholds, steps.into_iter().collect::<Raw>());
            }
            RushHour if !keeps_pattern => {
                let at = |means: f64| session.written_to(2, Key::Until, means * mean, unit);
                let periods =
                    [pair(0usize.into(), rate_of(0.7)), pair(at(10.0), rate_of(1.4)), pair(at(20.0), rate_of(0.7))];
                next.put(Key::Schedule, periods.into_iter().collect::<Raw>());
            }
            _ => {}
        }
        match self {
            OneServerBuffer => {
                Side::SERVICE.change_law(&mut next, LawName::Exponential);
                next.put(Key::Servers, 1usize);
                if servers > 1 && !next.has(Key::Load) {
                    put(&mut next, Key::ArrivalRate, rate / servers as f64);
                }
            }
            RepairShop => next.remove(&[Key::Upstream]),
            Cycle if !next.has(Key::Upstream) => next.put(Key::Upstream, 3 * servers),
            _ => {}
        }
        // A starting backlog or a list of weights may no longer fit the room.
        for key in [Key::Start, Key::Weights] {
            if next.scenario().is_err_and(|error| Key::blamed_by(&error) == Some(key)) {
                next.remove(&[key]);
            }
        }
        next
    }
}

/// One station with one class: all the classes together, or the bottleneck of a network.
fn summed_up(session: &Session, scenario: &Scenario) -> Session {
    let (queue, mut plain) = (&scenario.question.queue, session.clone());
    let (rate, service) = (queue.arrival_rate_at(0, 0.0).max(queue.arrival_rate(0)), queue.service());
    let busy = (rate * service.mean() / STAND_IN_LOAD).ceil();
    let servers = if queue.station().servers == Servers::Unlimited { busy } else { queue.servers() as f64 };
    plain.values.retain(|key| !key.describes_the_queue() || matches!(key, Key::Unit | Key::Within));
    for part in Part::BOTH {
        session.names(part).iter().for_each(|&name| plain.drop_studies_of(part, name, session));
        plain.values.set_names(part, []);
    }
    let spread = Some((Key::ServiceScv, service.scv())).filter(|_| !service.is_exponential());
    let numbers = [(Key::ArrivalRate, rate), (Key::ServiceMean, service.mean()), (Key::Servers, servers)];
    for (key, value) in numbers.into_iter().chain(spread) {
        plain.put(key, session.written_to(3, key, value, scenario.unit));
    }
    plain
}
