//! One simulated queue: its arrivals, its station and, where the number present matters, an event loop over departures.

use super::source::{Seeds, Source};
use super::station::{Agenda, Station, Visit, later};
use crate::engine::control::{Control, Skip};
use crate::engine::model::{Arrivals, Queue, StateRates};

/// The clock is set back to 0 after this many mean services, so that a late wait keeps its digits.
const LONGEST_CLOCK: f64 = 65_536.0;
const REMEMBERED_RATES: usize = 512;

/// How fast the time to the next arrival runs down. Poisson arrivals owe an exponential amount of mean 1.
enum Pace<'a> {
    Fixed(f64),
    /// A formula is slow, so recent rates are remembered, each in the place that its state falls on.
    ByState {
        rates: &'a StateRates,
        recent: Vec<Remembered>,
    },
}

#[derive(Clone, Copy)]
struct Remembered {
    present: usize,
    rate: f64,
}

impl Pace<'_> {
    #[inline(always)]
    fn with(&mut self, present: usize) -> f64 {
        match self {
            Self::Fixed(pace) => *pace,
            Self::ByState { rates, recent } => {
                let place = &mut recent[present % REMEMBERED_RATES];
                if place.present != present {
                    *place = Remembered { present, rate: rates.at(present) };
                }
                place.rate
            }
        }
    }
}

pub struct World<'a> {
    queue: &'a Queue,
    station: Station,
    gaps: Source,
    pace: Pace<'a>,
    /// What is left of the gap before the next arrival.
    owed: f64,
    now: f64,
    /// When each customer present will leave. The recursion alone does not keep it up.
    departures: Agenda,
    last_departure: f64,
    room: usize,
    longest_clock: f64,
}

/// The time from one arrival to the next, and what becomes of the second.
pub struct Step {
    pub gap: f64,
    /// The part of the gap in which the station is empty.
    pub empty: f64,
    pub visit: Visit,
}

impl<'a> World<'a> {
    /// An empty station at time 0.
    pub fn new(queue: &'a Queue, mut seeds: Seeds) -> Self {
        let mut gaps = match queue.between_arrivals() {
            Some(law) => Source::new(law, &mut seeds),
            None => Source::exponential(1.0, &mut seeds),
        };
        let pace = match queue.arrivals() {
            Arrivals::Renewal(_) | Arrivals::Modulated(_) => Pace::Fixed(1.0),
            Arrivals::Schedule(periods) => Pace::Fixed(periods[0].rate),
            Arrivals::ByState(rates) => {
                Pace::ByState { rates, recent: vec![Remembered { present: 0, rate: rates.at(0) }; REMEMBERED_RATES] }
            }
        };
        Self {
            queue,
            station: Station::new(queue, &mut seeds),
            owed: gaps.draw(),
            gaps,
            pace,
            now: 0.0,
            departures: Agenda::default(),
            last_departure: 0.0,
            room: queue.capacity().unwrap_or(usize::MAX),
            longest_clock: LONGEST_CLOCK * queue.service().mean(),
        }
    }

    /// Starts again at time 0 with `present` customers, whose services and the arrival clock start then.
    pub fn restart(&mut self, present: usize) {
        self.station.clear();
        self.departures.clear();
        (self.now, self.last_departure, self.owed) = (0.0, 0.0, self.gaps.draw());
        for _ in 0..present {
            self.arrive();
        }
    }

    /// Fills an empty station as if it had long been running, with its services part of the way through.
    pub fn resume(&mut self, present: usize, control: &Control) -> Result<(), Skip> {
        let busy = present.min(self.queue.servers());
        for end in self.station.resume_services(busy) {
            control.check()?;
            self.departures.add(end);
            self.last_departure = later(self.last_departure, end);
        }
        for _ in busy..present {
            control.check()?;
            self.arrive();
        }
        Ok(())
    }

    /// Takes up the rate that a schedule has at `time`.
    pub fn follow_schedule(&mut self, time: f64) {
        if matches!(self.queue.arrivals(), Arrivals::Schedule(_)) {
            self.pace = Pace::Fixed(self.queue.arrival_rate_at(0, time));
        }
    }

    pub fn present(&self) -> usize {
        self.departures.len()
    }

    /// The next customer by the recursion alone, for renewal arrivals into unlimited room.
    #[inline(always)]
    pub fn step(&mut self) -> Step {
        let gap = std::mem::replace(&mut self.owed, self.gaps.draw());
        self.now += gap;
        let empty = later(0.0, self.now - self.last_departure);
        if self.now > self.longest_clock {
            self.departures.clear();
            self.set_clock_back();
        }
        let visit = self.station.admit(self.now);
        self.last_departure = later(self.last_departure, self.now + visit.wait + visit.service);
        Step { gap, empty, visit }
    }

    /// Runs until someone is at the door, or for `span` if that ends first, and takes the time that passed from it.
    /// Tells `hold` each number present and how long it lasted. Of events at one instant, departures come first.
    #[inline(always)]
    pub fn await_arrival(&mut self, span: &mut f64, mut hold: impl FnMut(usize, f64)) -> bool {
        let instant = self.station.instant;
        loop {
            let pace = self.pace.with(self.present());
            let to_arrival = if pace > 0.0 { self.owed / pace } else { f64::INFINITY };
            let to_departure = later(0.0, self.departures.earliest() - self.now);
            let departs = to_departure <= to_arrival + instant;
            let to_event = if departs { to_departure } else { to_arrival };
            let interrupted = to_event > *span + instant;
            let passed = if interrupted { *span } else { to_event };
            hold(self.present(), passed);
            self.now += passed;
            *span -= passed;
            self.owed = later(0.0, self.owed - pace * passed);
            if interrupted {
                return false;
            }
            if !departs {
                self.owed = self.gaps.draw();
                if self.now > self.longest_clock {
                    self.set_clock_back();
                }
                return true;
            }
            self.departures.remove_earliest();
        }
    }

    /// Lets in the customer at the door, if there is room.
    #[inline(always)]
    pub fn arrive(&mut self) -> Option<Visit> {
        if self.present() >= self.room {
            return None;
        }
        let visit = self.station.admit(self.now);
        let departure = self.now + visit.wait + visit.service;
        self.departures.add(departure);
        self.last_departure = later(self.last_departure, departure);
        Some(visit)
    }

    #[cold]
    fn set_clock_back(&mut self) {
        self.station.shift(self.now);
        self.departures.shift(self.now);
        (self.last_departure, self.now) = (later(0.0, self.last_departure - self.now), 0.0);
    }
}
