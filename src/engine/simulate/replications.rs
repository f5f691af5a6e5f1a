//! The queue over time, by running it again and again from its start.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::bins::Bins;
use super::calendar::{Calendar, Draws, Layout};
use super::interval::student_quantile;
use super::times::Seeds;
use super::{HANDLES, STREAMS, calendar_seconds, is_clockwork, law_warnings};
use crate::engine::control::{Control, Cost, Skip};
use crate::engine::method::Transient;
use crate::engine::model::{Horizon, Question, Snapshot, Trajectory};
use crate::engine::outlook::forecast::forecast;

pub const SOLVER: Transient = Transient { handles: HANDLES, plan, evaluate };

const FEWEST: u64 = 40;
/// Fewer replications than this give ragged probabilities.
const ENOUGH: u64 = 400;
/// A replication counts as at least this many customers, and as one for each 20 times at which it is looked at.
const LEAST_CUSTOMERS: f64 = 10.0;
const SECONDS_PER_LOOK: f64 = 1e-8;
const SECONDS_PER_EVENT: f64 = 4e-8;

struct Design {
    replications: u64,
    layout: Layout,
    cost: Cost,
}

impl Design {
    fn of(question: &Question, horizon: &Horizon) -> Self {
        let (queue, slices) = (&question.queue, forecast(&question.queue, horizon));
        let arrivals: f64 = slices.iter().map(|slice| slice.duration * slice.spell.inflow(slice.level)).sum();
        let (customers, looks) = (arrivals + horizon.start as f64, horizon.times.len() as f64);
        let wanted = question.simulation.length() as f64 / customers.max(LEAST_CUSTOMERS).max(looks / 20.0);
        let replications = (wanted as u64).max(FEWEST).next_multiple_of(STREAMS as u64);
        let most = slices.iter().map(|slice| slice.level).fold(horizon.start as f64, f64::max);
        let layout = Layout::of(queue);
        let seconds_per_customer = calendar_seconds(queue, &layout, most, 0.0);
        let bins: f64 = slices.iter().map(|slice| 0.4 * slice.levels() * slice.times as f64).sum();
        let seconds = replications as f64 * (customers * seconds_per_customer + looks * SECONDS_PER_LOOK) + 2e-8 * bins;
        Self { replications, layout, cost: Cost { seconds, bytes: 50.0 * (bins + most + looks) } }
    }
}

fn plan(question: &Question, horizon: &Horizon) -> Result<Cost, Skip> {
    Ok(Design::of(question, horizon).cost)
}

struct Run<'a> {
    question: &'a Question,
    horizon: &'a Horizon,
    control: &'a Control,
    design: Design,
    finished: AtomicU64,
}

impl Run<'_> {
    /// For each time, how often each number was present.
    fn stream(&self, stream: usize) -> Result<Vec<Bins>, Skip> {
        let layout = &self.design.layout;
        let mut draws = Draws::new(layout, Seeds::new(self.question.simulation.seed, stream));
        let mut seen = vec![Bins::default(); self.horizon.times.len()];
        let mut events = 0;
        for _ in 0..self.design.replications / STREAMS as u64 {
            let mut calendar = Calendar::starting_with(layout, self.horizon.start, &mut draws);
            for (&time, bins) in self.horizon.times.iter().zip(&mut seen) {
                calendar.run(&mut draws, &mut ()).until(time, self.control)?;
                bins.add(calendar.inside(), 1.0);
            }
            // Chance can carry a rate that grows with the queue far beyond the plan.
            events += calendar.events();
            self.control.afford(Cost::seconds(events as f64 * SECONDS_PER_EVENT))?;
            let finished = self.finished.fetch_add(1, Ordering::Relaxed);
            self.control.progress(finished as f64 / self.design.replications as f64)?;
        }
        Ok(seen)
    }
}

fn evaluate(question: &Question, horizon: &Horizon, control: &Control) -> Result<Trajectory, Skip> {
    let run = Run { question, horizon, control, design: Design::of(question, horizon), finished: AtomicU64::new(0) };
    // The bins hold whole numbers, so the order in which they are merged changes nothing.
    let merged = (0..STREAMS).into_par_iter().map(|stream| run.stream(stream)).try_reduce_with(|mut all, part| {
        all.iter_mut().zip(&part).for_each(|(all, part)| all.merge(part));
        Ok(all)
    });
    let seen = merged.transpose()?.unwrap_or_default();
    let replications = run.design.replications;
    let random = |time: f64| time > 0.0 && !is_clockwork(&run.design.layout);
    let snapshots = seen.iter().zip(&horizon.times).map(|(bins, &time)| snapshot(bins, replications, random(time)));
    let mut warnings = law_warnings(&run.design.layout);
    if replications < ENOUGH && random(horizon.until()) {
        warnings.push(format!(
            "The simulation has only {replications} replications, so its probabilities are rough; raise simulation.customers"
        ));
    }
    Ok(Trajectory { snapshots: snapshots.collect(), algorithm: Some(format!("{replications} replications")), warnings })
}

fn snapshot(bins: &Bins, replications: u64, random: bool) -> Result<Snapshot, String> {
    let distribution = bins.distribution().ok_or("no replication reached this time")?;
    let (count, mean) = (replications as f64, distribution.mean());
    let variance: f64 = distribution.listed().map(|(n, p)| p * (n as f64 - mean).powi(2)).sum();
    let likeliest = distribution.listed().map(|(_, p)| p * (1.0 - p)).fold(0.0, f64::max);
    // The rule of three: a state that no replication reached may still be this likely.
    let unseen = if random { 3.0 / count } else { 0.0 };
    let half_width = |variance: f64| {
        Some(unseen.max(student_quantile(replications as usize - 1) * (variance / (count - 1.0)).sqrt()))
    };
    Ok(Snapshot {
        half_width: half_width(variance),
        probability_half_width: half_width(likeliest),
        ..Snapshot::of(distribution)
    })
}
