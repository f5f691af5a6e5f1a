//! One method's search for the value that just meets the targets.

use std::cell::RefCell;

use super::target::rounded;
use super::{Delivery, Goal, Lever, Target};
use crate::engine::catalog::SIMULATION;
use crate::engine::control::{Control, Skip};
use crate::engine::method::Method;
use crate::engine::model::{Estimate, InputError, Kind, Measure, Question, Scope, limits};
use crate::engine::numerics::roots::try_root;

/// The targets' measures at one value of the lever, in their order; `None` where the queue is overloaded.
pub type Figures = Option<Vec<Estimate>>;

pub struct Search<'a> {
    pub goal: &'a Goal,
    pub question_at: &'a dyn Fn(f64) -> Result<Question, InputError>,
    pub method: &'static Method,
    pub control: Control,
    /// The least and the greatest value that a resource can take.
    pub range: (f64, f64),
    /// What has been solved so far.
    pub seen: RefCell<Vec<Delivery>>,
    /// What the method warned of, with the value at which it did.
    pub warnings: RefCell<Vec<(f64, String)>>,
}

impl Search<'_> {
    pub fn figures(&self, value: f64) -> Result<Figures, Skip> {
        if let Some(seen) = self.seen.borrow().iter().find(|seen| seen.value == value) {
            return Ok(seen.figures.clone());
        }
        let figures = self.solve(value)?;
        self.seen.borrow_mut().push(Delivery { value, figures: figures.clone() });
        Ok(figures)
    }

    /// What [`Self::figures`] would take.
    pub fn seconds(&self, value: f64) -> f64 {
        let cost = self.question(value).ok().and_then(|question| self.method.plan(&question).ok());
        cost.map_or(0.0, |cost| cost.seconds)
    }

    /// It names the method, which may otherwise stand aside for the exact solver at some values and not at others.
    pub fn question(&self, value: f64) -> Result<Question, Skip> {
        let question = (self.question_at)(value).map_err(|error| Skip::Failed(error.to_string()))?;
        Ok(Question { methods: vec![self.method.id], ..question })
    }

    fn solve(&self, value: f64) -> Result<Figures, Skip> {
        let question = self.question(value)?;
        if !question.queue.is_stable() {
            return Ok(None);
        }
        let estimates = self.method.evaluate(&question, &self.control)?;
        self.warnings.borrow_mut().extend(estimates.warnings.iter().map(|warning| (value, warning.clone())));
        let figure = |target: &Target| {
            let found = estimates.find(Scope::WHOLE, target.measure);
            found
                .copied()
                .ok_or_else(|| Skip::NotApplicable(format!("does not give {} for this queue", target.measure)))
        };
        self.goal.targets.iter().map(figure).collect::<Result<_, _>>().map(Some)
    }

    /// The value `steps` further towards relief.
    fn relieved(&self, value: f64, steps: f64) -> f64 {
        if self.goal.lever.is_resource() {
            (value + steps).clamp(self.range.0, self.range.1)
        } else {
            value * (-0.05 * steps).exp()
        }
    }

    /// Which targets relief helps. The weights of z can point either way, so z is tried.
    fn helped(&self, start: f64) -> Result<Vec<bool>, Skip> {
        let helps = |(place, target): (usize, &Target)| {
            let tried = if target.measure == Measure::Z {
                self.figures(start)?.zip(self.figures(self.relieved(start, 4.0))?)
            } else {
                None
            };
            let lowers = tried.map_or(self.goal.lever.relief_lowers(target.measure), |(here, there)| {
                there[place].value < here[place].value
            });
            Ok(lowers == target.at_most)
        };
        self.goal.targets.iter().enumerate().map(helps).collect()
    }

    /// The answer, and the figures at it. Targets that relief helps fix it; the others can then only hold or conflict.
    pub fn run(&self, start: f64) -> Result<(f64, Vec<Estimate>), Skip> {
        let helped = self.helped(start)?;
        let miss = |value: f64| {
            let worst = |figures: Vec<Estimate>| {
                let counted = self.goal.targets.iter().zip(figures).zip(&helped).filter(|(_, helped)| **helped);
                counted.map(|((target, figure), _)| target.miss(figure.value)).fold(-1.0, f64::max)
            };
            self.figures(value).map(|figures| figures.map_or(2.0, worst))
        };
        let answer = match self.bracket(start, &miss)? {
            (None, meets) => meets,
            (Some(fails), meets) => self.narrow(fails, meets, &miss)?,
        };
        let figures = self.figures(answer)?.unwrap_or_default();
        match self.goal.targets.iter().zip(&figures).find(|(target, figure)| target.miss(figure.value) > 0.0) {
            None => Ok((answer, figures)),
            Some((target, figure)) => Err(Skip::Failed(format!(
                "{target} cannot hold: {} is {} with {}, and going any further {}",
                target.measure,
                rounded(figure.value),
                self.goal.lever.in_words(answer),
                if helped.contains(&true) { "breaks another target" } else { "leaves no queue that copes" }
            ))),
        }
    }

    /// A value that fails, unless even the least meets the targets, and one that meets them; by steps that double.
    fn bracket(&self, start: f64, miss: &dyn Fn(f64) -> Result<f64, Skip>) -> Result<(Option<f64>, f64), Skip> {
        let resource = self.goal.lever.is_resource();
        let (mut value, mut missed) = (start, miss(start)?);
        let met = missed <= 0.0;
        let most_doublings = if !resource {
            9
        } else if self.method.id == SIMULATION {
            12
        } else {
            limits::CAPACITY.ilog2() as i32 + 1
        };
        for doublings in 0..most_doublings {
            let next = self.relieved(value, 2f64.powi(doublings) * if met { -1.0 } else { 1.0 });
            if next == value {
                break;
            }
            let next_missed = miss(next)?;
            if (next_missed <= 0.0) != met {
                return Ok(if met { (Some(next), value) } else { (Some(value), next) });
            }
            let levelled_off = !met && doublings >= 5 && missed < 1.0 && (next_missed - missed).abs() < 1e-12;
            (value, missed) = (next, next_missed);
            if levelled_off {
                break;
            }
        }
        match (met, resource) {
            (true, true) if value == self.range.0 => Ok((None, value)),
            (true, _) => Err(Skip::Failed("the targets hold however far it goes; add one that sets a limit".into())),
            (false, _) => Err(self.out_of_reach(value)),
        }
    }

    fn out_of_reach(&self, value: f64) -> Skip {
        let figures = self.figures(value).ok().flatten().unwrap_or_default();
        let failing = self.goal.targets.iter().zip(&figures).find(|(target, figure)| target.miss(figure.value) > 0.0);
        let at = self.goal.lever.in_words(value);
        let capped = self.goal.lever == Lever::Servers && value == self.range.1 && value < limits::SERVERS as f64;
        let cure = if capped { "; the capacity allows no more, so give station.waiting_room in its place" } else { "" };
        Skip::Failed(match failing {
            Some((target, figure)) => {
                format!(
                    "{target} is out of reach: even with {at}, {} is {}{cure}",
                    target.measure,
                    rounded(figure.value)
                )
            }
            None => format!("the queue is overloaded even with {at}"),
        })
    }

    fn narrow(&self, mut fails: f64, mut meets: f64, miss: &dyn Fn(f64) -> Result<f64, Skip>) -> Result<f64, Skip> {
        if self.goal.lever.is_resource() {
            while meets - fails > 1.0 {
                let middle = ((meets + fails) / 2.0).floor();
                if miss(middle)? <= 0.0 { meets = middle } else { fails = middle }
            }
            return Ok(meets);
        }
        let tolerance = if self.method.id == SIMULATION { 1e-3 } else { 1e-10 };
        let ends = (meets, fails);
        let tracked = |value: f64| -> Result<f64, Skip> {
            let missed = miss(value)?;
            if missed <= 0.0 {
                meets = meets.max(value)
            } else {
                fails = fails.min(value)
            }
            // Zero ends the search; the answer is the last value seen to meet the targets.
            Ok(if fails - meets <= tolerance * meets { 0.0 } else { missed })
        };
        try_root(tracked, ends.0, ends.1)?;
        Ok(meets)
    }

    /// The kind of an answer that rests on these figures. A bound that guarantees the targets bounds the need from above.
    pub fn kind(&self, figures: &[Estimate]) -> Kind {
        let of_need = |(target, figure): (&Target, &Estimate)| match figure.kind {
            kind if !kind.is_bound() => kind,
            _ if self.goal.lever.relief_lowers(target.measure) != target.at_most => Kind::Approximation,
            kind if (kind == target.safe_side()) == self.goal.lever.is_resource() => Kind::Upper,
            _ => Kind::Lower,
        };
        let kinds = self.goal.targets.iter().zip(figures).map(of_need);
        kinds.reduce(|a, b| if a == b { a } else { Kind::Approximation }).unwrap_or(Kind::Approximation)
    }

    /// The real number of servers at which the figures, drawn straight between whole numbers, meet the last target.
    pub fn fractional_servers(&self, servers: f64, figures: &[Estimate]) -> Option<f64> {
        if self.goal.lever != Lever::Servers || servers <= 1.0 {
            return None;
        }
        let fewer = self.figures(servers - 1.0).ok()?;
        // Where one fewer is overloaded, the line starts where the queue first copes and everybody waits.
        let from =
            if fewer.is_some() { servers - 1.0 } else { (self.question_at)(servers).ok()?.queue.load() * servers };
        let crossing = |(place, target): (usize, &Target)| {
            let before = match (&fewer, target.measure) {
                (Some(fewer), _) => fewer[place].value,
                (None, Measure::ServiceLevel) => 0.0,
                (None, Measure::PWait | Measure::Utilization) => 1.0,
                (None, _) => return servers,
            };
            if target.miss(before) <= 0.0 {
                from
            } else {
                from + (servers - from) * (target.value - before) / (figures[place].value - before)
            }
        };
        self.goal
            .targets
            .iter()
            .enumerate()
            .map(crossing)
            .reduce(f64::max)
            .filter(|&found| servers - 1.0 < found && found <= servers)
    }
}
