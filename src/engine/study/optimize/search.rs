//! One method's search: a scan of a grid, then a climb from each of its best peaks.

use super::{Optimum, Problem, ProfilePoint};
use crate::engine::approx::blocking::BlockingFormula;
use crate::engine::catalog::SIMULATION;
use crate::engine::control::{Control, Skip};
use crate::engine::method::{Method, in_range};
use crate::engine::model::{Arrivals, Estimates, Measure, Question};
use crate::engine::study::family::{Axis, Family};
use crate::engine::study::parallel;

const SCAN_SECONDS: f64 = 3.0;
const PEAKS_CLIMBED: usize = 5;
const PROFILE_POINTS: usize = 41;
/// The points of a grid whose cost is estimated.
const SAMPLED: usize = 23;

#[derive(Clone, Debug)]
struct Candidate {
    at: Vec<f64>,
    /// The objective, with its sign turned where it is minimised.
    score: f64,
    /// Whether the queue has a steady state there that the method does not give.
    unanswered: bool,
}

#[derive(Clone, Copy)]
pub struct Optimizer<'a> {
    pub family: Family<'a>,
    pub problem: &'a Problem,
    pub method: &'static Method,
}

/// The point of a grid with this number; the first axis changes fastest.
fn grid_point(grid: &[Vec<f64>], mut index: usize) -> Vec<f64> {
    let along = |values: &Vec<f64>| {
        let value = values[index % values.len()];
        index /= values.len();
        value
    };
    grid.iter().map(along).collect()
}

impl Optimizer<'_> {
    pub fn question(&self, at: &[f64]) -> Result<Question, Skip> {
        let whole: Vec<f64> = at
            .iter()
            .enumerate()
            .map(|(axis, &value)| if self.problem.relaxed == Some(axis) { value.floor() } else { value })
            .collect();
        let question = (self.family)(&whole).map_err(|error| Skip::Failed(error.to_string()))?;
        let queue =
            question.queue.long_run().ok_or_else(|| Skip::Failed("the schedule ends with no arrivals".into()))?;
        // A method that is not named may stand aside for the exact solver at some points.
        Ok(Question { queue, methods: vec![self.method.id], measures: self.problem.objective.measures(), ..question })
    }

    fn evaluate(&self, at: &[f64], control: &Control) -> Result<(f64, Estimates), Skip> {
        let question = self.question(at)?;
        let queue = &question.queue;
        let capacity = queue.capacity().map_or(f64::INFINITY, |room| room as f64)
            + self.problem.relaxed.map_or(0.0, |axis| at[axis].fract());
        let (servers, room) = (queue.servers() as f64, capacity - queue.servers() as f64);
        let mut estimates = if self.problem.relaxed.is_some() {
            let formula = BlockingFormula::of(self.method.id)
                .ok_or_else(|| Skip::NotApplicable("takes only a whole number of places".into()))?;
            in_range(formula.at_room(queue, room)?, &question)?
        } else {
            self.method.evaluate(&question, control)?
        };
        if let Some(missing) = question.measures.iter().find(|&&measure| estimates.value(measure).is_none()) {
            return Err(Skip::NotApplicable(format!("does not give {missing} for this queue")));
        }
        let measures = Measure::ALL.iter().map(|&measure| estimates.value(measure).unwrap_or(f64::NAN));
        let variables: Vec<f64> =
            measures.chain([servers, capacity, room, queue.arrival_rate(0), 1.0 / queue.service().mean()]).collect();
        let value = self.problem.objective.formula.value(&variables);
        if value.is_finite() {
            estimates.values.retain(|estimate| question.measures.contains(&estimate.measure));
            Ok((value, Estimates { occupancy: None, ..estimates }))
        } else {
            Err(Skip::Failed("the formula gives no finite number".into()))
        }
    }

    fn candidate(&self, at: Vec<f64>, control: &Control) -> Candidate {
        let sign = if self.problem.objective.maximize { 1.0 } else { -1.0 };
        let found = self.evaluate(&at, control);
        let unanswered = found.is_err() && self.question(&at).is_ok_and(|question| question.queue.is_stable());
        Candidate { score: found.map_or(f64::NEG_INFINITY, |(value, _)| sign * value), at, unanswered }
    }

    /// What one point would take; nothing where the method does not apply.
    fn seconds(&self, at: &[f64]) -> f64 {
        self.question(at).and_then(|question| self.method.plan(&question)).map_or(0.0, |cost| cost.seconds)
    }

    /// Whether even the coarsest scan, with its profiles, would take too long.
    pub fn is_slow(&self) -> bool {
        let grid = self.grid();
        let size: usize = grid.iter().map(Vec::len).product();
        let sampled = size.min(SAMPLED);
        let seconds: f64 = (1..=sampled).map(|i| self.seconds(&grid_point(&grid, i * size / sampled - 1))).sum();
        let profiles: usize = grid.iter().map(|values| values.len().min(PROFILE_POINTS)).sum();
        seconds * (size + profiles) as f64 / sampled as f64 > 2.0 * SCAN_SECONDS
    }

    /// The values of each axis to scan: as many as fit the time, every one where a whole range is short.
    fn grid(&self) -> Vec<Vec<f64>> {
        let axes = &self.problem.axes;
        let cost_at = |share: f64| self.seconds(&axes.iter().map(|axis| axis.at(share)).collect::<Vec<_>>());
        let mut affordable = (SCAN_SECONDS / (1e-4 + cost_at(0.5).max(cost_at(0.8)))).clamp(40.0, 10_000.0);
        let size = |axis: &Axis| if axis.whole { axis.to - axis.from + 1.0 } else { 400.0 };
        let mut order: Vec<usize> = (0..axes.len()).collect();
        order.sort_by(|&a, &b| size(&axes[a]).total_cmp(&size(&axes[b])));
        let mut grid = vec![Vec::new(); axes.len()];
        for (done, axis) in order.into_iter().enumerate() {
            let points = affordable.powf(1.0 / (axes.len() - done) as f64).max(4.0).min(size(&axes[axis]));
            grid[axis] = axes[axis].values(points as usize);
            affordable /= grid[axis].len() as f64;
        }
        grid
    }

    /// Moves to the best neighbour for as long as one is better, halving the steps when none is. Along a whole axis it
    /// moves only where `all_axes`.
    fn climb(&self, mut best: Candidate, spacing: &[f64], all_axes: bool, control: &Control) -> Candidate {
        let axes = &self.problem.axes;
        let finest = if self.method.id == SIMULATION { 1e-2 } else { 1e-7 };
        let mut scale = 1.0;
        for _ in 0..2000 {
            let step = |axis: usize| {
                if axes[axis].whole {
                    f64::from(all_axes) * (scale * spacing[axis]).ceil()
                } else {
                    scale * spacing[axis]
                }
            };
            let moved = |code: usize| {
                let along =
                    |axis: usize| best.at[axis] + step(axis) * ((code / 3usize.pow(axis as u32) % 3) as f64 - 1.0);
                (0..axes.len()).map(|axis| along(axis).clamp(axes[axis].from, axes[axis].to)).collect::<Vec<f64>>()
            };
            let mut places: Vec<Vec<f64>> =
                (0..3usize.pow(axes.len() as u32)).map(moved).filter(|at| *at != best.at).collect();
            places.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            places.dedup();
            let better =
                places.into_iter().map(|at| self.candidate(at, control)).filter(|other| other.score > best.score);
            match better.max_by(|a, b| a.score.total_cmp(&b.score)) {
                Some(better) => best = better,
                None if (0..axes.len())
                    .all(|axis| if axes[axis].whole { step(axis) <= 1.0 } else { scale < finest }) =>
                {
                    break;
                }
                None => scale /= 2.0,
            }
        }
        best
    }

    /// Climbs, then tries each whole neighbour with the real parameters tuned afresh: a ridge across both hides it.
    fn refine(&self, start: Candidate, spacing: &[f64], control: &Control) -> Candidate {
        let axes = &self.problem.axes;
        let mut best = self.climb(start, spacing, true, control);
        for axis in (0..axes.len()).filter(|&axis| axes[axis].whole && axes.iter().any(|other| !other.whole)) {
            for step in [-1.0, 1.0] {
                while (axes[axis].from..=axes[axis].to).contains(&(best.at[axis] + step)) {
                    let mut at = best.at.clone();
                    at[axis] += step;
                    let tuned = self.climb(self.candidate(at, control), spacing, false, control);
                    if tuned.score <= best.score {
                        break;
                    }
                    best = tuned;
                }
            }
        }
        best
    }

    pub fn run(&self, control: &Control) -> Result<Optimum, Skip> {
        let (axes, grid) = (&self.problem.axes, self.grid());
        let stride = |axis: usize| grid[..axis].iter().map(Vec::len).product::<usize>();
        let place = |index: usize, axis: usize| index / stride(axis) % grid[axis].len();
        let point = |index: usize| grid_point(&grid, index);
        let scan = parallel::each(
            stride(axes.len()),
            control,
            |index, control| self.candidate(point(index), control),
            |_| {},
        )?;
        let is_peak = |&index: &usize| {
            let beaten = |axis: usize| {
                let below = (place(index, axis) > 0).then(|| scan[index - stride(axis)].score >= scan[index].score);
                let above = (place(index, axis) + 1 < grid[axis].len())
                    .then(|| scan[index + stride(axis)].score > scan[index].score);
                below == Some(true) || above == Some(true)
            };
            scan[index].score.is_finite() && !(0..axes.len()).any(beaten)
        };
        let mut peaks: Vec<&Candidate> = (0..scan.len()).filter(is_peak).map(|index| &scan[index]).collect();
        peaks.sort_by(|a, b| b.score.total_cmp(&a.score));
        peaks.truncate(if self.method.id == SIMULATION { 1 } else { PEAKS_CLIMBED });
        let spacing: Vec<f64> = axes
            .iter()
            .zip(&grid)
            .map(|(axis, values)| (axis.to - axis.from) / (values.len() - 1).max(1) as f64)
            .collect();
        let climbed = parallel::each(
            peaks.len(),
            control,
            |i, control| self.refine(peaks[i].clone(), &spacing, control),
            |_| {},
        )?;
        let best = climbed.into_iter().reduce(|a, b| if b.score > a.score { b } else { a });
        // With no peak at all, evaluating anywhere gives the reason.
        let at = best.map_or_else(|| point(scan.len() - 1), |best| best.at);
        let mut optimum = self.optimum_at(at, PROFILE_POINTS, control)?;
        let missed: Vec<&Candidate> = scan.iter().filter(|candidate| candidate.unanswered).collect();
        if let Some(Err(skip)) = missed.first().map(|first| self.evaluate(&first.at, &control.quiet())) {
            let (count, all, id) = (missed.len(), scan.len(), self.method.id);
            optimum.warnings.push(format!(
                "{count} of the {all} points scanned have no value, and one may be better ({id}: {skip})"
            ));
        }
        Ok(optimum)
    }

    /// Climbs from where another method found its best.
    pub fn follow(&self, lead: &Optimum, control: &Control) -> Result<Optimum, Skip> {
        let axes = &self.problem.axes;
        // A method that was not named must fit the whole climb into the budget.
        let points = axes.iter().map(|axis| if axis.whole { 4.0 } else { 12.0 }).product::<f64>() * 5.0;
        let share = if self.problem.method.is_some() { 1.0 } else { 1.0 / points };
        let control = &control.within_seconds(share * control.budget.seconds);
        self.evaluate(&lead.parameters, &control.quiet())?;
        let step = |(axis, at): (&Axis, &f64)| if axis.whole { 1.0 } else { 0.02 * at.max(0.01 * axis.to) };
        let spacing: Vec<f64> = axes.iter().zip(&lead.parameters).map(step).collect();
        let best = self.refine(self.candidate(lead.parameters.clone(), &control.quiet()), &spacing, &control.quiet());
        let mut optimum = self.optimum_at(best.at, 0, control)?;
        optimum.warnings.push(format!(
            "The ranges were scanned by {}, as {} is too slow for that and only refined its best point",
            lead.method.id, self.method.id
        ));
        Ok(optimum)
    }

    /// The answer at a point, with profiles that have so many values across each range besides those near the point.
    fn optimum_at(&self, at: Vec<f64>, across: usize, control: &Control) -> Result<Optimum, Skip> {
        let axes = &self.problem.axes;
        let (objective, estimates) = self.evaluate(&at, &control.quiet())?;
        let profiles =
            (0..axes.len()).map(|axis| self.profile(&at, axis, across, control)).collect::<Result<_, _>>()?;
        // No count goes lower than 0 or 1, so that end is no sign of a range too narrow.
        let at_an_end = |(axis, &value): (&Axis, &f64)| {
            axis.from < axis.to && (value == axis.to || (value == axis.from && value > f64::from(axis.whole)))
        };
        let scheduled = (self.family)(&at).is_ok_and(|found| matches!(found.queue.arrivals(), Arrivals::Schedule(_)));
        let notes = [
            (
                axes.iter().zip(&at).any(at_an_end),
                "The best value is at the end of a range, so a wider range may do better",
            ),
            (scheduled, "The objective is that of the long run at the schedule's last rate; `size` takes each period"),
            (
                self.method.id == SIMULATION,
                "The objective rests on simulation, so noise could move the optimum; raise simulation.customers",
            ),
        ];
        let notes = notes.into_iter().filter(|(holds, _)| *holds).map(|(_, note)| note.to_owned());
        let warnings = estimates.warnings.iter().cloned().chain(notes).collect();
        Ok(Optimum { parameters: at, objective, method: self.method, estimates, profiles, warnings })
    }

    fn profile(&self, best: &[f64], place: usize, across: usize, control: &Control) -> Result<Vec<ProfilePoint>, Skip> {
        let (axis, centre) = (self.problem.axes[place], best[place]);
        let step = if axis.whole { 1.0 } else { (0.05 * centre).min((axis.to - axis.from) / PROFILE_POINTS as f64) };
        let near = (-3..=3).map(|steps| centre + f64::from(steps) * step);
        let far = axis.values(across).into_iter().filter(|value| (value - centre).abs() > 3.0 * step);
        let mut values: Vec<f64> = near.filter(|value| (axis.from..=axis.to).contains(value)).chain(far).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let point = |i: usize, control: &Control| {
            let mut at = best.to_vec();
            at[place] = values[i];
            ProfilePoint { value: values[i], objective: self.evaluate(&at, control).ok().map(|(value, _)| value) }
        };
        parallel::each(values.len(), control, point, |_| {})
    }
}
