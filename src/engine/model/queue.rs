//! A station and the customers who come to it.

use super::{Arrivals, InputError, Law, StateRates, limits};

/// A first-come, first-served station with identical servers.
///
/// ```
/// use queuescope::{Law, Queue};
/// let queue = Queue::new(Law::exponential(0.25)?, Law::erlang(1.0, 2)?, 5)?.with_capacity(Some(10))?;
/// assert_eq!(queue.notation(), "M/E2/5/10");
/// assert_eq!(queue.load(), 0.8);
/// # Ok::<(), queuescope::InputError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Queue {
    arrivals: Arrivals,
    service: Law,
    servers: usize,
    capacity: Option<usize>,
    patience: Option<f64>,
}

/// A load this close to 1 is 1: `rate = 1/3, mean = 3` must not pass for stable by rounding.
const FULL_LOAD: f64 = 1.0 - 1e-14;

impl Queue {
    /// A queue with unlimited room and patient customers. It fails where `servers` is 0 or above the limit.
    pub fn new(between_arrivals: Law, service: Law, servers: usize) -> Result<Self, InputError> {
        Self::from_parts(Arrivals::Renewal(between_arrivals), service, servers, None, None)
    }

    pub(crate) fn from_parts(
        arrivals: Arrivals,
        service: Law,
        servers: usize,
        capacity: Option<usize>,
        patience: Option<f64>,
    ) -> Result<Self, InputError> {
        InputError::count("station.servers", servers, 1, limits::SERVERS)?;
        if let Some(capacity) = capacity {
            if capacity < servers {
                let message = format!(
                    "counts those in service, so it cannot be below the {servers} servers; raise it, or give waiting_room"
                );
                return Err(InputError::new("station.capacity", message));
            }
            InputError::count("station.capacity", capacity, servers, limits::CAPACITY)?;
        }
        patience.map(|mean| InputError::positive("station.patience", mean)).transpose()?;
        arrivals.validate(capacity).map_err(|error| error.within("arrivals"))?;
        Ok(Self { arrivals, service, servers, capacity, patience })
    }

    /// The same queue with this many places in all, those in service included. It fails below the number of servers.
    pub fn with_capacity(&self, capacity: Option<usize>) -> Result<Self, InputError> {
        Self::from_parts(self.arrivals.clone(), self.service.clone(), self.servers, capacity, self.patience)
    }

    /// The same queue where a waiting customer leaves after an exponential time of this mean, which must be positive.
    pub fn with_patience(&self, mean: Option<f64>) -> Result<Self, InputError> {
        Self::from_parts(self.arrivals.clone(), self.service.clone(), self.servers, self.capacity, mean)
    }

    pub(crate) fn with_arrivals(&self, arrivals: Arrivals) -> Result<Self, InputError> {
        Self::from_parts(arrivals, self.service.clone(), self.servers, self.capacity, self.patience)
    }

    pub(crate) fn with_service(&self, service: Law) -> Self {
        Self { service, ..self.clone() }
    }

    pub(crate) fn arrivals(&self) -> &Arrivals {
        &self.arrivals
    }

    /// The law of the service time.
    pub fn service(&self) -> &Law {
        &self.service
    }

    /// The number of servers.
    pub fn servers(&self) -> usize {
        self.servers
    }

    /// Places in all, those in service included; `None` where room is unlimited. A population caps it.
    pub fn capacity(&self) -> Option<usize> {
        match self.arrivals {
            Arrivals::ByState(StateRates::Population { size, .. }) => Some(self.capacity.unwrap_or(size).min(size)),
            _ => self.capacity,
        }
    }

    /// The mean time after which a waiting customer leaves.
    pub fn patience(&self) -> Option<f64> {
        self.patience
    }

    /// The most that can be present in the long run: the capacity, or less where arrivals stop sooner.
    pub(crate) fn top_state(&self) -> Option<usize> {
        let closed =
            if let Arrivals::ByState(rates) = &self.arrivals { rates.first_closed(self.capacity) } else { None };
        [self.capacity, closed].into_iter().flatten().min()
    }

    /// The rate at which each waiting customer gives up; 0 for patient customers.
    pub(crate) fn abandonment_rate(&self) -> f64 {
        self.patience.map_or(0.0, f64::recip)
    }

    /// The law of the time between arrivals, where they are renewal.
    pub(crate) fn between_arrivals(&self) -> Option<&Law> {
        if let Arrivals::Renewal(law) = &self.arrivals { Some(law) } else { None }
    }

    /// Whether arrivals are Poisson, at a fixed rate or one that varies.
    pub(crate) fn has_poisson_arrivals(&self) -> bool {
        self.between_arrivals().is_none_or(Law::is_exponential)
    }

    /// The mean rate of arrivals, admitted or not, with `n` present at time `t`.
    pub(crate) fn arrival_rate_at(&self, n: usize, t: f64) -> f64 {
        match &self.arrivals {
            Arrivals::Renewal(law) => 1.0 / law.mean(),
            Arrivals::ByState(rates) => rates.at(n),
            Arrivals::Schedule(periods) => periods[periods.partition_point(|period| period.from <= t).max(1) - 1].rate,
        }
    }

    /// The mean rate of arrivals with `n` present, in the long run.
    pub(crate) fn arrival_rate(&self, n: usize) -> f64 {
        self.arrival_rate_at(n, f64::INFINITY)
    }

    /// The rate at which customers leave with `n` present, were service exponential.
    pub(crate) fn departure_rate(&self, n: usize) -> f64 {
        n.min(self.servers) as f64 / self.service.mean()
            + n.saturating_sub(self.servers) as f64 * self.abandonment_rate()
    }

    /// Arrival rate x mean service time / servers. Where the rate varies, it is that into an empty station, or the last
    /// of a schedule.
    pub fn load(&self) -> f64 {
        let between = self.between_arrivals().map_or_else(|| 1.0 / self.arrival_rate(0), Law::mean);
        self.service.mean() / (between * self.servers as f64)
    }

    /// The servers that a very long queue would keep busy.
    fn eventual_demand(&self) -> f64 {
        match &self.arrivals {
            Arrivals::ByState(rates) => rates.eventual() * self.service.mean(),
            _ => self.load() * self.servers as f64,
        }
    }

    /// Whether the queue settles to a steady state.
    pub fn is_stable(&self) -> bool {
        if self.top_state().is_some() {
            return true;
        }
        match (&self.arrivals, self.patience) {
            (Arrivals::ByState(StateRates::Formula(formula)), Some(_)) => {
                formula.value(&[1e15]) < FULL_LOAD * self.departure_rate(1_000_000_000_000_000)
            }
            (_, Some(_)) => true,
            (_, None) => self.eventual_demand() < FULL_LOAD * self.servers as f64,
        }
    }

    /// The fewest servers that keep up with unlimited room and patient customers; `None` where no number would.
    pub(crate) fn min_servers(&self) -> Option<u64> {
        let demand = self.eventual_demand() / FULL_LOAD;
        (demand < 1e14).then(|| demand.floor() as u64 + 1)
    }

    /// The queue whose steady state this one reaches: itself, or for a schedule the queue at the last rate. `None` where
    /// that rate is 0.
    pub(crate) fn long_run(&self) -> Option<Self> {
        match &self.arrivals {
            Arrivals::Schedule(_) => self.at_poisson_rate(self.arrival_rate(0)),
            _ => Some(self.clone()),
        }
    }

    /// The same station with Poisson arrivals at a fixed rate; `None` where that is 0.
    pub(crate) fn at_poisson_rate(&self, rate: f64) -> Option<Self> {
        Some(Self { arrivals: Arrivals::Renewal(Law::exponential(1.0 / rate).ok()?), ..self.clone() })
    }

    /// The queue in Kendall notation, such as `M/E2/5/10`.
    pub fn notation(&self) -> String {
        let (arrivals, sources) = match &self.arrivals {
            Arrivals::Renewal(law) => (law.symbol(), None),
            Arrivals::ByState(StateRates::Population { size, upstream_servers: None, .. }) => ("M".into(), Some(*size)),
            Arrivals::ByState(_) => ("M(n)".into(), None),
            Arrivals::Schedule(_) => ("M(t)".into(), None),
        };
        let room = match (self.capacity(), sources) {
            (Some(capacity), Some(size)) if capacity < size => format!("/{capacity}/{size}"),
            (_, Some(size)) => format!("//{size}"),
            (Some(capacity), None) => format!("/{capacity}"),
            (None, None) => String::new(),
        };
        let patience = if self.patience.is_some() { "+M" } else { "" };
        format!("{arrivals}/{}/{}{room}{patience}", self.service.symbol(), self.servers)
    }
}
