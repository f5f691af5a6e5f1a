//! From the tallies of a steady-state run to measures with intervals, and to warnings where they cannot be trusted.

use super::bins::TimeBins;
use super::interval::{Interval, Part, ratio};
use super::tally::{Sums, Tally, fixed_service, is_open};
use crate::engine::model::{
    Dimension, Epoch, Estimate, Estimates, Kind, Measure, Occupancy, Question, Scope, TailPoint,
};

/// A batch must last this many relaxation times to count as independent of the next.
const LONG_BATCH: f64 = 20.0;
/// An event must show in this many batches for their spread to say how often it happens.
const FEWEST_SIGHTINGS: usize = 16;
const CURVE_POINTS: usize = 80;

pub struct Summary<'a> {
    question: &'a Question,
    /// Stream by stream, `per_stream` of each.
    batches: Vec<&'a Tally>,
    per_stream: usize,
    all: Tally,
    /// The arrivals over which the queue forgets its state.
    memory: f64,
}

/// Something that a run may see seldom or never, though it can happen.
#[derive(Clone, Copy, PartialEq)]
enum Event {
    Blocking,
    Waiting,
    Abandonment,
}

impl<'a> Summary<'a> {
    pub fn new(question: &'a Question, batches: Vec<&'a Tally>, per_stream: usize, memory: f64) -> Self {
        Self { question, all: Tally::of_all(batches.iter().copied()), batches, per_stream, memory }
    }

    pub fn estimates(&self) -> Estimates {
        let mut estimates = Estimates::default();
        let (mut disagree, mut scarce) = (false, Vec::new());
        for &measure in Measure::ALL.iter().filter(|&&measure| self.question.wants(measure)) {
            let Some(Interval { value, mut half_width, streams_disagree }) = self.interval(measure) else { continue };
            disagree |= streams_disagree && matches!(measure, Measure::Wq | Measure::L);
            if let Some(event) = self.rests_on(measure).filter(|&event| self.sightings(event) < FEWEST_SIGHTINGS) {
                half_width = half_width.max(self.unseen_share() * self.size_of_an_event(measure));
                scarce.extend((!scarce.contains(&event)).then_some(event));
            } else if measure.dimension() == Dimension::Share && self.is_open_question(measure) && value.fract() == 0.0
            {
                half_width = self.unseen_share();
            }
            estimates.values.push(Estimate {
                half_width: Some(half_width),
                ..Estimate::new(Scope::WHOLE, measure, Kind::Simulation, value)
            });
        }
        estimates.warnings.extend(self.length_warning(disagree));
        estimates.warnings.extend(scarce.into_iter().map(|event| self.scarcity_warning(event)));
        if self.question.wants(Measure::Z) && estimates.value(Measure::Z).is_none() {
            estimates.warnings.push("z is left out: report.weights is not finite in a state that was reached".into());
        }
        let seen = self.all.time_with.distribution().zip(self.all.arrivals_finding.distribution());
        estimates.occupancy = seen.map(|(time, arrival)| Occupancy { time, arrival });
        estimates.wait_tail = if self.question.wait_tail { self.wait_tail() } else { Vec::new() };
        estimates
    }

    fn ratio(&self, part: impl Fn(&Tally) -> Part) -> Option<Interval> {
        let parts: Vec<Part> = self.batches.iter().map(|&batch| part(batch)).collect();
        ratio(&parts, self.per_stream, self.all.sums.arrivals as f64 >= LONG_BATCH * self.memory * parts.len() as f64)
    }

    fn per_customer(&self, amount: impl Fn(&Sums) -> f64) -> Option<Interval> {
        self.ratio(|batch| Part { amount: amount(&batch.sums), out_of: batch.sums.admitted as f64 })
    }

    fn per_time(&self, amount: impl Fn(&Tally) -> f64) -> Option<Interval> {
        self.ratio(|batch| Part { amount: amount(batch), out_of: batch.sums.time })
    }

    /// A time average: by Little's law from the customers' own times where the recursion alone could run the queue, so
    /// that it is the same whatever else is recorded.
    fn time_average(&self, of_customers: impl Fn(&Sums) -> f64, of_state: impl Fn(usize) -> f64) -> Option<Interval> {
        let open = is_open(&self.question.queue);
        self.per_time(|batch| if open { of_customers(&batch.sums) } else { batch.time_with.sum(&of_state) })
    }

    fn interval(&self, measure: Measure) -> Option<Interval> {
        let queue = &self.question.queue;
        let servers = queue.servers();
        match measure {
            Measure::Wq => self.per_customer(|sums| sums.wait),
            Measure::W => self.per_customer(|sums| sums.wait + sums.service),
            Measure::PWait => self.per_customer(|sums| sums.delayed as f64),
            Measure::PAbandon => self.per_customer(|sums| (sums.admitted - sums.served) as f64),
            Measure::ServiceLevel => self.per_customer(|sums| sums.served_in_time as f64),
            Measure::Lq => self.time_average(|sums| sums.wait, |n| n.saturating_sub(servers) as f64),
            Measure::L => self.time_average(|sums| sums.wait + sums.service, |n| n as f64),
            Measure::Utilization => {
                let share = 1.0 / servers as f64;
                let busy = self.time_average(|sums| sums.service * share, |n| n.min(servers) as f64 * share)?;
                // The work that a run brings can exceed the time that it lasts.
                Some(Interval { value: busy.value.min(1.0), ..busy })
            }
            Measure::PBlock => self.ratio(|Tally { sums, .. }| Part {
                amount: (sums.arrivals - sums.admitted) as f64,
                out_of: sums.arrivals as f64,
            }),
            Measure::PFull => self.per_time(|batch| queue.capacity().map_or(0.0, |room| batch.time_with.at(room))),
            Measure::PEmpty => self.per_time(|batch| batch.sums.time_empty),
            Measure::Throughput => self.per_time(|batch| batch.sums.served as f64),
            Measure::Z => self.weighted_sum(),
            _ if Measure::WAIT_PERCENTILES.contains(&measure) => self.percentile(measure, |batch| &batch.waits),
            _ => match fixed_service(queue) {
                Some(service) => {
                    let wait = self.percentile(measure, |batch| &batch.waits)?;
                    Some(Interval { value: wait.value + service, ..wait })
                }
                None => self.percentile(measure, |batch| &batch.stays),
            },
        }
    }

    fn weighted_sum(&self) -> Option<Interval> {
        let weights = self.question.weights.as_ref()?;
        let weight = |n| weights.at(n, self.question.queue.capacity());
        match self.question.weights_at {
            Epoch::Time => self.per_time(|batch| batch.time_with.sum(weight)),
            Epoch::Arrival => self
                .ratio(|batch| Part { amount: batch.arrivals_finding.sum(weight), out_of: batch.sums.arrivals as f64 }),
        }
    }

    /// Woodruff's interval: that of the share above the percentile, carried back through the distribution.
    fn percentile(&self, measure: Measure, times: impl Fn(&Tally) -> &TimeBins) -> Option<Interval> {
        let (share, all) = (measure.tail_share()?, times(&self.all));
        let exceeded_by = |share: f64| all.exceeded_by(share * self.all.sums.admitted as f64);
        let value = exceeded_by(share);
        let above =
            self.ratio(|batch| Part { amount: times(batch).above(value), out_of: batch.sums.admitted as f64 })?;
        let (low, high) = (exceeded_by(share + above.half_width), exceeded_by(share - above.half_width));
        Some(Interval { value, half_width: (high - value).max(value - low).max(all.resolution(value)), ..above })
    }

    fn wait_tail(&self) -> Vec<TailPoint> {
        let Tally { sums, waits, .. } = &self.all;
        let end = waits.exceeded_by(1e-3 * sums.delayed as f64);
        let times = (0..CURVE_POINTS).map(|i| end * i as f64 / (CURVE_POINTS - 1) as f64).filter(|_| end > 0.0);
        times.map(|time| TailPoint { time, share: waits.above(time) / sums.admitted as f64 }).collect()
    }

    /// Whether a measure is left to chance at all, and not settled by the layout of the queue.
    fn is_open_question(&self, measure: Measure) -> bool {
        let queue = &self.question.queue;
        let top = queue.top_state().unwrap_or(usize::MAX);
        let (can_wait, can_fill) = (top > queue.servers(), queue.capacity() == Some(top));
        !super::is_clockwork(queue)
            && match measure {
                Measure::PBlock => can_fill && queue.arrival_rate(top) > 0.0,
                Measure::PFull => can_fill,
                Measure::PAbandon => can_wait && queue.patience().is_some(),
                Measure::Wq | Measure::Lq | Measure::PWait | Measure::ServiceLevel => can_wait,
                _ => true,
            }
    }

    fn rests_on(&self, measure: Measure) -> Option<Event> {
        let event = match measure {
            Measure::PBlock => Event::Blocking,
            Measure::PFull if self.is_open_question(Measure::PBlock) => Event::Blocking,
            Measure::Wq | Measure::Lq | Measure::PWait => Event::Waiting,
            Measure::PAbandon => Event::Abandonment,
            _ => return None,
        };
        self.is_open_question(measure).then_some(event)
    }

    /// The batches that saw the event.
    fn sightings(&self, event: Event) -> usize {
        self.batches.iter().filter(|batch| event.count(&batch.sums) > 0).count()
    }

    /// The share of customers that an event can touch and yet go unseen one time in 20: the rule of three, for events
    /// that come in runs as long as the queue's memory.
    fn unseen_share(&self) -> f64 {
        (3.0 * self.memory.max(1.0) / self.all.sums.arrivals as f64).min(1.0)
    }

    /// About what a measure would be if its event befell every customer.
    fn size_of_an_event(&self, measure: Measure) -> f64 {
        let queue = &self.question.queue;
        let wait = queue.service().second_moment() / (2.0 * queue.service().mean() * (queue.servers() as f64).sqrt());
        match measure {
            Measure::Wq => wait,
            Measure::Lq => wait * self.all.sums.admitted as f64 / self.all.sums.time,
            _ => 1.0,
        }
    }

    fn length_warning(&self, streams_disagree: bool) -> Option<String> {
        let needed = LONG_BATCH * self.memory * (self.batches.len() / self.per_stream) as f64;
        let start = "The simulation is too short to trust";
        if (self.all.sums.arrivals as f64) < needed {
            let decade = 10f64.powf(needed.log10().floor());
            let enough = (needed / decade).ceil() * decade;
            Some(format!("{start}: this queue changes slowly; raise simulation.customers to {enough:.0e} or more"))
        } else {
            streams_disagree.then(|| format!("{start}: its independent runs disagree; raise simulation.customers"))
        }
    }

    fn scarcity_warning(&self, event: Event) -> String {
        let seen = match event.count(&self.all.sums) {
            0 => "nobody".into(),
            count => format!("only {count}"),
        };
        let (what, subject) = match event {
            Event::Blocking => ("turned away", "blocking"),
            Event::Waiting => ("wait", "waiting"),
            Event::Abandonment => ("give up", "giving up"),
        };
        format!(
            "The simulation saw {seen} {what} among {} customers, so it shows only that {subject} is rare; raise \
             simulation.customers to measure it",
            self.all.sums.arrivals
        )
    }
}

impl Event {
    fn count(self, sums: &Sums) -> u64 {
        match self {
            Self::Blocking => sums.arrivals - sums.admitted,
            Self::Waiting => sums.delayed,
            Self::Abandonment => sums.admitted - sums.served,
        }
    }
}
