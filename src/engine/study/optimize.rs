//! The best value of a formula over one to three parameters.
//!
//! Such objectives can have several peaks (Shalaby and Bhat, 1978), so a grid is scanned first and each of its best peaks
//! is then climbed.

use super::family::{Axis, Family};
use super::parallel;
use crate::engine::approx::blocking::BlockingFormula;
use crate::engine::catalog::{self, EXACT, SIMULATION};
use crate::engine::control::{Control, Skip};
use crate::engine::method::{Method, in_range};
use crate::engine::model::{Estimates, Formula, Measure, Question};

/// The names that a formula may use after the measures' ids.
const PARAMETERS: [&str; 5] = ["servers", "capacity", "waiting_room", "arrival_rate", "service_rate"];
const SCAN_SECONDS: f64 = 3.0;
const PEAKS_CLIMBED: usize = 5;
const PROFILE_POINTS: usize = 41;

#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    pub formula: Formula,
    pub maximize: bool,
}

impl Objective {
    pub fn parse(text: &str, maximize: bool) -> Result<Self, String> {
        let names: Vec<&str> = Measure::ALL.iter().map(|measure| measure.id()).chain(PARAMETERS).collect();
        Formula::parse(text, &names).map(|formula| Self { formula, maximize })
    }

    pub fn measures(&self) -> Vec<Measure> {
        Measure::ALL
            .iter()
            .enumerate()
            .filter(|(place, _)| self.formula.uses(*place))
            .map(|(_, measure)| *measure)
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub objective: Objective,
    /// One to three, each rising.
    pub axes: Vec<Axis>,
    /// `None` for the most trustworthy method that answers.
    pub method: Option<&'static Method>,
    /// The axis that is a room, where the method is to take it as a real number.
    pub relaxed: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ProfilePoint {
    pub value: f64,
    pub objective: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    pub parameters: Vec<f64>,
    pub objective: f64,
    pub method: &'static Method,
    pub estimates: Estimates,
    /// For each parameter, the objective along its range with the others at their best.
    pub profiles: Vec<Vec<ProfilePoint>>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
struct Candidate {
    at: Vec<f64>,
    /// The objective, with its sign turned where it is minimised.
    score: f64,
}

struct Optimizer<'a> {
    family: Family<'a>,
    problem: &'a Problem,
    method: &'static Method,
}

pub fn optimize(family: Family, problem: &Problem, control: &Control) -> Result<Optimum, Skip> {
    let mut failure = Skip::Cancelled;
    let defaults = [EXACT, "phase-fit", SIMULATION].into_iter().filter_map(|id| catalog::find(id).ok());
    for (place, method) in problem.method.map_or(defaults.collect(), |method| vec![method]).into_iter().enumerate() {
        match (Optimizer { family, problem, method }).run(control) {
            Err(skip) if skip != Skip::Cancelled => failure = if place == 0 { skip } else { failure },
            found => return found,
        }
    }
    Err(failure)
}

impl Optimizer<'_> {
    fn question(&self, at: &[f64]) -> Result<Question, Skip> {
        let whole: Vec<f64> = at
            .iter()
            .enumerate()
            .map(|(axis, &value)| if self.problem.relaxed == Some(axis) { value.floor() } else { value })
            .collect();
        let question = (self.family)(&whole).map_err(|error| Skip::Failed(error.to_string()))?;
        let queue =
            question.queue.long_run().ok_or_else(|| Skip::Failed("the schedule ends with no arrivals".into()))?;
        Ok(question.about(queue).only_measures(&self.problem.objective.measures()))
    }

    fn evaluate(&self, at: &[f64], control: &Control) -> Result<(f64, Estimates), Skip> {
        let question = self.question(at)?;
        let queue = &question.queue;
        let capacity = queue.capacity().map_or(f64::INFINITY, |room| room as f64)
            + self.problem.relaxed.map_or(0.0, |axis| at[axis].fract());
        let (servers, room) = (queue.servers() as f64, capacity - queue.servers() as f64);
        let estimates = if self.problem.relaxed.is_some() {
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
            Ok((value, Estimates { occupancy: None, ..estimates }))
        } else {
            Err(Skip::Failed("the formula gives no finite number".into()))
        }
    }

    fn candidate(&self, at: Vec<f64>, control: &Control) -> Candidate {
        let sign = if self.problem.objective.maximize { 1.0 } else { -1.0 };
        Candidate { score: self.evaluate(&at, control).map_or(f64::NEG_INFINITY, |(value, _)| sign * value), at }
    }

    /// The values of each axis to scan: as many as fit the time, every one where a whole range is short.
    fn grid(&self) -> Vec<Vec<f64>> {
        let axes = &self.problem.axes;
        let cost_at = |share: f64| {
            let question = self.question(&axes.iter().map(|axis| axis.at(share)).collect::<Vec<_>>());
            question.and_then(|question| self.method.plan(&question)).map_or(0.0, |cost| cost.seconds)
        };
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

    fn run(&self, control: &Control) -> Result<Optimum, Skip> {
        let (axes, grid) = (&self.problem.axes, self.grid());
        let stride = |axis: usize| grid[..axis].iter().map(Vec::len).product::<usize>();
        let place = |index: usize, axis: usize| index / stride(axis) % grid[axis].len();
        let point = |index: usize| (0..axes.len()).map(|axis| grid[axis][place(index, axis)]).collect::<Vec<f64>>();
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
        let (objective, estimates) = self.evaluate(&at, &control.quiet())?;
        let profiles = (0..axes.len()).map(|axis| self.profile(&at, axis, control)).collect::<Result<_, _>>()?;

        let mut warnings = estimates.warnings.clone();
        if axes
            .iter()
            .zip(&at)
            .any(|(axis, &value)| axis.from < axis.to && (value == axis.to || (value == axis.from && value > 1.0)))
        {
            warnings.push("The best value is at the end of a range, so a wider range may do better".into());
        }
        if self.method.id == SIMULATION {
            warnings.push(
                "The objective rests on simulation, so noise could move the optimum; raise simulation.customers".into(),
            );
        }
        Ok(Optimum { parameters: at, objective, method: self.method, estimates, profiles, warnings })
    }

    fn profile(&self, best: &[f64], axis: usize, control: &Control) -> Result<Vec<ProfilePoint>, Skip> {
        let mut values = self.problem.axes[axis].values(PROFILE_POINTS);
        values.push(best[axis]);
        values.sort_by(f64::total_cmp);
        values.dedup();
        let point = |i: usize, control: &Control| {
            let mut at = best.to_vec();
            at[axis] = values[i];
            ProfilePoint { value: values[i], objective: self.evaluate(&at, control).ok().map(|(value, _)| value) }
        };
        parallel::each(values.len(), control, point, |_| {})
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::model::{Law, Queue};
    use crate::engine::testing::assert_close;

    fn axis(from: f64, to: f64, whole: bool) -> Axis {
        Axis { from, to, whole, logarithmic: false }
    }

    /// M/M/c with arrival rate 1, over the service rate and, if there is a second axis, the servers.
    fn best(formula: &str, maximize: bool, axes: &[Axis]) -> Optimum {
        let family = |at: &[f64]| {
            Ok(Question::new(Queue::new(
                Law::exponential(1.0)?,
                Law::exponential(1.0 / at[0])?,
                at.get(1).map_or(1, |&c| c as usize),
            )?))
        };
        let problem = Problem {
            objective: Objective::parse(formula, maximize).unwrap(),
            axes: axes.to_vec(),
            method: None,
            relaxed: None,
        };
        optimize(&family, &problem, &Control::default()).unwrap()
    }

    #[test]
    fn finds_the_square_root_rule_past_an_overloaded_stretch() {
        let optimum = best("service_rate + 4*l", false, &[axis(0.1, 10.0, false)]);
        assert_close(optimum.parameters[0], 3.0, 1e-6);
        assert_close(optimum.objective, 5.0, 1e-12);
    }

    #[test]
    fn finds_the_higher_of_several_peaks() {
        let optimum = best("utilization*0 + sin(3*service_rate) + 0.01*service_rate", true, &[axis(1.5, 12.0, false)]);
        assert_close(optimum.parameters[0], (10.0 * std::f64::consts::PI + (-0.01f64 / 3.0).acos()) / 3.0, 1e-6);
    }

    #[test]
    fn follows_a_ridge_across_a_whole_and_a_real_parameter() {
        let optimum = best(
            "1000*(servers*service_rate - 20)^2 + (servers - 37)^2 + 0*l",
            false,
            &[axis(0.1, 10.0, false), axis(1.0, 60.0, true)],
        );
        assert_eq!(optimum.parameters[1], 37.0);
    }

    /// Smith's Table 8, with its rows c2 and c3 put back in order. Its optima are up to 2% off.
    #[test]
    fn reproduces_smiths_optima() {
        for (costs, scv, rate, room) in [
            ([100, 5, 1], 0.5, 0.90, 3.02),
            ([100, 5, 1], 2.0, 1.06, 3.48),
            ([50, 1, 5], 0.5, 1.85, 1.00),
            ([50, 1, 5], 2.0, 2.20, 1.00),
            ([1000, 10, 1], 0.5, 0.91, 6.11),
            ([1000, 10, 1], 2.0, 1.08, 7.42),
        ] {
            let family = |at: &[f64]| {
                let queue = Queue::new(Law::exponential(2.0)?, Law::general(1.0 / at[0], scv)?, 1)?;
                Ok(Question::new(queue.with_capacity(Some(1 + at[1] as usize))?))
            };
            let formula = format!("{}*throughput - {}*service_rate - {}*waiting_room", costs[0], costs[1], costs[2]);
            let (objective, axes) =
                (Objective::parse(&formula, true).unwrap(), vec![axis(0.51, 5.0, false), axis(1.0, 50.0, false)]);
            let problem = Problem { objective, axes, method: catalog::find("smith").ok(), relaxed: Some(1) };
            let optimum = optimize(&family, &problem, &Control::default()).unwrap();
            assert_close(optimum.parameters[0], rate, 0.021);
            assert_close(optimum.parameters[1], room, 0.021);
        }
    }
}
