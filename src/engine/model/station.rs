//! A station as a customer meets it: its servers, its room and its rules.

use std::sync::Arc;

use super::arrivals::checked_states;
use super::{Feature, Features, Formula, InputError, Law, Schedule, limits};

/// It is checked when it becomes part of a [`Queue`](super::Queue) or a [`Network`](super::Network).
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    /// Under a schedule, its mean is the last one.
    pub service: Law,
    /// The mean service time by time. A change speeds up or slows down the services under way too.
    pub service_schedule: Option<Schedule<f64>>,
    pub service_batch: ServiceBatch,
    pub servers: Servers,
    pub room: Room,
    pub discipline: Discipline,
    /// The time after which one who has not yet got a server gives up.
    pub patience: Option<Law>,
    /// A delay, counted as waiting, for a customer who finds a server idle. The server is kept for that customer.
    pub setup: Option<Law>,
    pub speed: Option<Speed>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Servers {
    Fixed(usize),
    /// Idle servers go off duty first. A busy one finishes the customer in hand, without counting as on duty.
    Scheduled(Schedule<usize>),
    Unlimited,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Room {
    Unlimited,
    /// Places in all, those in service included.
    Places(usize),
    /// One who cannot start at once is turned away where this many wait.
    Waiting(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Discipline {
    #[default]
    Fifo,
    /// The first class goes first, but no service is interrupted.
    Priority,
    /// A higher class interrupts the latest to start of the lowest class in service, who later resumes.
    Preemptive,
    /// With n present, each gets min(1, servers/n) of a server.
    Sharing,
}

/// A server takes up to `most` customers of one class at once, and waits until there are `least`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ServiceBatch {
    pub least: usize,
    pub most: usize,
}

impl ServiceBatch {
    pub const SINGLE: Self = Self { least: 1, most: 1 };
}

/// A busy server's speed with n present.
#[derive(Clone, Debug, PartialEq)]
pub enum Speed {
    /// From n = 0; the last entry repeats.
    List(Arc<[f64]>),
    /// A formula in n.
    Formula(Formula),
}

impl Speed {
    pub fn at(&self, n: usize) -> f64 {
        self.unclamped(n).clamp(1.0 / limits::MAGNITUDE, limits::MAGNITUDE)
    }

    fn unclamped(&self, n: usize) -> f64 {
        match self {
            Self::List(speeds) => speeds.get(n).or(speeds.last()).copied().unwrap_or(f64::NAN),
            Self::Formula(formula) => formula.value(&[n as f64]),
        }
    }

    /// The number present from which the speed no longer changes; unknown for a formula.
    pub fn constant_from(&self) -> Option<usize> {
        match self {
            Self::List(speeds) => Some(speeds.len().saturating_sub(1)),
            Self::Formula(formula) => (!formula.uses(0)).then_some(0),
        }
    }

    fn validate(&self, capacity: Option<usize>) -> Result<(), InputError> {
        let last = capacity.unwrap_or(usize::MAX).min(self.constant_from().map_or(usize::MAX, |from| from.max(1)));
        // Far out, a formula such as exp(-n) rounds to 0, and that is no fault of the user's.
        let is_wrong = |n: usize| {
            let speed = self.unclamped(n);
            speed.is_nan() || speed < 0.0 || (speed == 0.0 && (n == 1 || self.unclamped(n - 1) > 1e-100))
        };
        match checked_states().skip(1).take_while(|&n| n <= last).find(|&n| is_wrong(n)) {
            Some(n) => Err(InputError::new(
                "station.speed",
                format!("is not above zero with {n} present; keep it positive, as in max(0.1, 1 - n/20)"),
            )),
            None => Ok(()),
        }
    }
}

impl Servers {
    /// Unlimited servers count as the most that a station can have.
    pub fn at(&self, time: f64) -> usize {
        match self {
            Self::Fixed(count) => *count,
            Self::Scheduled(schedule) => schedule.at(time),
            Self::Unlimited => limits::SERVERS,
        }
    }

    pub fn most(&self) -> usize {
        match self {
            Self::Scheduled(schedule) => schedule.shifts().iter().map(|shift| shift.value).max().unwrap_or(0),
            _ => self.at(0.0),
        }
    }
}

impl Station {
    /// First come, first served, with unlimited room and patient customers.
    pub fn new(service: Law, servers: usize) -> Self {
        Self {
            service,
            service_schedule: None,
            service_batch: ServiceBatch::SINGLE,
            servers: Servers::Fixed(servers),
            room: Room::Unlimited,
            discipline: Discipline::Fifo,
            patience: None,
            setup: None,
            speed: None,
        }
    }

    /// A priority among one class is no feature, so the caller says whether there are several.
    pub fn features(&self, has_classes: bool) -> Features {
        // No `..`: a new field must be listed here before anything compiles.
        let Self { service: _, service_schedule, service_batch, servers, room, discipline, patience, setup, speed } =
            self;
        let listed = [
            service_schedule.as_ref().map(|_| Feature::ServiceSchedule),
            (*service_batch != ServiceBatch::SINGLE).then_some(Feature::BatchService),
            match servers {
                Servers::Fixed(_) => None,
                Servers::Scheduled(_) => Some(Feature::ServerSchedule),
                Servers::Unlimited => Some(Feature::UnlimitedServers),
            },
            match room {
                Room::Unlimited => None,
                Room::Places(_) | Room::Waiting(_) => Some(Feature::FiniteRoom),
            },
            match discipline {
                Discipline::Fifo => None,
                Discipline::Priority => has_classes.then_some(Feature::Priority),
                Discipline::Preemptive => has_classes.then_some(Feature::Preemption),
                Discipline::Sharing => Some(Feature::Sharing),
            },
            patience.as_ref().map(|_| Feature::Patience),
            patience.as_ref().filter(|law| !law.is_exponential()).map(|_| Feature::PatienceLaw),
            setup.as_ref().map(|_| Feature::Setup),
            speed.as_ref().map(|_| Feature::Speed),
        ];
        listed.into_iter().flatten().collect()
    }

    /// The same station in its plainest form. The error's key is in `station` or `service`.
    pub(super) fn validated(mut self) -> Result<Self, InputError> {
        let ServiceBatch { least, most } = self.service_batch;
        InputError::count("service.batch", most, 1, limits::BATCH)?;
        InputError::count("service.batch_min", least, 1, most)?;
        if let Some(schedule) = &self.service_schedule {
            schedule
                .shifts()
                .iter()
                .try_for_each(|shift| InputError::positive("service.schedule", shift.value).map(drop))?;
            self.service = self.service.with_mean(schedule.last())?;
        }
        if self.servers == Servers::Unlimited {
            match self.room {
                Room::Places(places) => self.servers = Servers::Fixed(places),
                _ => self.room = Room::Unlimited,
            }
        }
        let key = if matches!(self.servers, Servers::Scheduled(_)) { "station.schedule" } else { "station.servers" };
        let servers = InputError::count(key, self.servers.most(), 1, limits::SERVERS)?;
        match self.room {
            Room::Places(places) if places < servers => {
                let cure = "raise it, or give waiting_room";
                let message = format!("counts those in service, so it cannot be below the {servers} servers; {cure}");
                return Err(InputError::new("station.capacity", message));
            }
            Room::Places(places) => drop(InputError::count("station.capacity", places, least, limits::CAPACITY)?),
            Room::Waiting(places) => {
                InputError::count("station.waiting_room", places, least - 1, limits::CAPACITY - servers)?;
            }
            Room::Unlimited => {}
        }
        self.speed.as_ref().map_or(Ok(()), |speed| speed.validate(self.capacity()))?;
        self.speed.take_if(|speed| matches!(speed, Speed::List(speeds) if speeds.iter().all(|&speed| speed == 1.0)));
        Ok(self)
    }

    /// The servers of the long run, or under a schedule that ends with none, the most on duty.
    pub fn server_count(&self) -> usize {
        Some(self.servers.at(f64::INFINITY)).filter(|&last| last > 0).unwrap_or_else(|| self.servers.most())
    }

    /// The most that can be present, those in service included.
    pub fn capacity(&self) -> Option<usize> {
        match self.room {
            Room::Unlimited => None,
            Room::Places(places) => Some(places),
            Room::Waiting(places) => Some(self.servers.most() * self.service_batch.most + places),
        }
    }

    pub fn speed_with(&self, present: usize) -> f64 {
        self.speed.as_ref().map_or(1.0, |speed| speed.at(present))
    }

    /// How much faster than in the long run the schedule makes service at `time`.
    pub fn pace_at(&self, time: f64) -> f64 {
        self.service_schedule.as_ref().map_or(1.0, |schedule| schedule.last() / schedule.at(time))
    }

    /// The customers' worth of service that one server gives at once to a very long queue.
    pub fn eventual_pace(&self) -> f64 {
        self.service_batch.most as f64 * self.speed_with(1 << 52)
    }

    /// Whether its queue stays finite however many come.
    pub fn sheds_load(&self) -> bool {
        self.room != Room::Unlimited || (self.patience.is_some() && self.discipline != Discipline::Sharing)
    }

    /// The station that keeps for ever what its schedules have at `time`; `None` where nobody is then on duty.
    pub fn frozen_at(&self, time: f64) -> Option<Self> {
        let servers = match &self.servers {
            Servers::Scheduled(schedule) => Servers::Fixed(Some(schedule.at(time)).filter(|&count| count > 0)?),
            other => other.clone(),
        };
        let service = self.service.with_mean(self.service.mean() / self.pace_at(time)).ok()?;
        Some(Self { service, service_schedule: None, servers, ..self.clone() })
    }

    /// The times at which a schedule sets the servers or the service time.
    pub fn changes(&self) -> impl Iterator<Item = f64> + '_ {
        let servers = if let Servers::Scheduled(schedule) = &self.servers { Some(schedule) } else { None };
        servers.into_iter().flat_map(Schedule::times).chain(self.service_schedule.iter().flat_map(Schedule::times))
    }

    /// About how many customers it serves per unit of time, were its service exponential and `rate(n)` to come at random.
    pub(super) fn rough_throughput(&self, rate: impl Fn(usize) -> f64) -> f64 {
        const MOST_STATES: usize = 100_000;
        let servers = self.server_count() * self.service_batch.most;
        let serving = |n: usize| n.min(servers) as f64 * self.speed_with(n) / self.service.mean();
        // After Whitt: the j-th from the end of the line has waited for about j arrivals.
        let leaving = |n: usize| match (&self.patience, rate(n - 1)) {
            (Some(law), rate) if n > servers && rate > 0.0 => -rate * law.survival((n - servers) as f64 / rate).ln(),
            _ => 0.0,
        };
        if servers > MOST_STATES / 2 {
            return rate(0).min(serving(servers));
        }
        // The weights are kept summing to 1, so that none overflows.
        let (mut weight, mut throughput) = (1.0, 0.0);
        for n in 1..=self.capacity().unwrap_or(MOST_STATES).min(MOST_STATES) {
            weight *= rate(n - 1) / (serving(n) + leaving(n));
            throughput = (throughput + weight * serving(n)) / (1.0 + weight);
            weight /= 1.0 + weight;
            if weight < 1e-12 {
                break;
            }
        }
        throughput
    }
}
