//! The fluid approximation: customers as a liquid that flows in and out at the mean rates.

use super::spell::Spell;
use crate::engine::control::{Control, Cost, Skip};
use crate::engine::method::{Method, Transient};
use crate::engine::model::{Arrivals, Horizon, Question, Snapshot, StateRates, Trajectory};
use crate::engine::numerics::special::exp_m1_over;

pub static METHOD: Method = Method {
    id: "fluid",
    name: "Fluid",
    applies_to: "any queue over time; it ignores chance, so it is good in overload and shows no queue below full load",
    formula: "dx/dt = lambda(x, t) - min(x, c) mu - max(x - c, 0)/patience, with x kept at most K",
    reference: "Newell (1971), as described in Bhat, Fischer and Shalaby (1978)",
    transient: Some(Transient { plan, evaluate }),
    ..Method::BLANK
};

/// A formula for the arrival rate is taken as straight over this share of the level, and between whole numbers.
const STRAIGHT_SHARE: f64 = 1.0 / 512.0;

fn plan(_: &Question, horizon: &Horizon) -> Result<Cost, Skip> {
    Ok(Cost::seconds(1e-6 + 1e-7 * horizon.times.len() as f64))
}

fn evaluate(question: &Question, horizon: &Horizon, control: &Control) -> Result<Trajectory, Skip> {
    let mut level = horizon.start as f64;
    let mut snapshots = Vec::new();
    for spell in Spell::covering(&question.queue, &horizon.times) {
        let mut now = spell.from;
        for &time in spell.times {
            control.check()?;
            level = flow(&spell, level, time - now);
            now = time;
            snapshots.push(Ok(Snapshot::mean_only(level)));
        }
        level = flow(&spell, level, spell.to - now);
    }
    Ok(Trajectory { snapshots, ..Trajectory::default() })
}

/// The level after `duration`. The drift is straight between kinks, so each piece has a closed form and no step is needed.
pub fn flow(spell: &Spell, mut level: f64, mut duration: f64) -> f64 {
    loop {
        let drift = spell.motion(level).drift;
        let kink = next_kink(spell, level, drift > 0.0);
        if drift == 0.0 || kink == level || !level.is_finite() {
            return level;
        }
        let ahead = if kink.is_finite() { kink } else { 2.0 * level + 1.0 };
        let change = spell.motion(ahead).drift / drift - 1.0;
        let slowing = if change == 0.0 { 1.0 } else { change.ln_1p() / change };
        let time_to_kink = if change > -1.0 { (kink - level) / drift * slowing } else { f64::INFINITY };
        if time_to_kink >= duration {
            let slope = change * drift / (ahead - level);
            let moved = level + drift * duration * exp_m1_over(slope * duration);
            return moved.clamp(level.min(kink), level.max(kink));
        }
        (level, duration) = (kink, duration - time_to_kink);
    }
}

/// The nearest level beyond `level` at which the drift changes its slope, or the end of the range.
fn next_kink(spell: &Spell, level: f64, rising: bool) -> f64 {
    let mut nearest = if rising { spell.room() } else { 0.0 };
    let mut consider = |kink: f64| {
        if (rising && level < kink && kink < nearest) || (!rising && nearest < kink && kink < level) {
            nearest = kink;
        }
    };
    let whole = if rising { level.floor() + 1.0 } else { level.ceil() - 1.0 };
    consider(spell.queue.servers() as f64);
    match spell.queue.arrivals() {
        Arrivals::ByState(StateRates::Population { size, upstream_servers, .. }) => {
            consider(size.saturating_sub(upstream_servers.unwrap_or(*size)) as f64);
        }
        Arrivals::ByState(StateRates::List(rates)) => consider(whole.min(rates.len() as f64 - 1.0)),
        Arrivals::ByState(StateRates::Thresholds { steps, .. }) => {
            steps.iter().flat_map(|step| [step.from - 1, step.from]).for_each(|n| consider(n as f64));
        }
        Arrivals::ByState(StateRates::Formula(_)) if level < 1e18 => {
            consider(whole + (STRAIGHT_SHARE * level).floor().copysign(whole - level));
        }
        _ => {}
    }
    nearest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::model::{Formula, Period, Threshold};
    use crate::engine::testing::{assert_close, law, queue};
    use crate::engine::transient::testing::over_time;

    #[test]
    fn the_closed_forms_agree_with_small_steps() {
        let patterns = [
            Arrivals::Schedule(
                [(0.0, 0.5), (1.0, 30.0), (3.0, 0.0)].map(|(from, rate)| Period { from, rate }).to_vec(),
            ),
            Arrivals::ByState(StateRates::Population { rate: 2.0, size: 14, upstream_servers: Some(4) }),
            Arrivals::ByState(StateRates::List(vec![1.0, 9.0, 4.0, 7.0])),
            Arrivals::ByState(StateRates::Thresholds { rate: 9.0, steps: vec![Threshold { from: 6, rate: 0.5 }] }),
            Arrivals::ByState(StateRates::Formula(Formula::parse("40/(n+1)", &["n"]).unwrap())),
        ];
        let station =
            queue(law(1.0), law(0.5), 3, 1.0).with_capacity(Some(12)).unwrap().with_patience(Some(2.0)).unwrap();
        for (arrivals, start) in patterns.iter().flat_map(|arrivals| [(arrivals, 0), (arrivals, 12)]) {
            let (queue, times) = (station.with_arrivals(arrivals.clone()).unwrap(), [1.0, 2.0, 3.0, 4.0, 5.0]);
            let mut level = start as f64;
            for (at, time) in over_time("fluid", &queue, start, &times).iter().zip(times) {
                let spell = Spell { queue: &queue, from: time - 1.0, to: time, times: &[] };
                (0..20_000).for_each(|_| level = (level + spell.motion(level).drift / 2e4).min(12.0));
                assert_close(at.mean, level, 1e-3);
            }
        }
    }

    #[test]
    fn an_overload_grows_at_the_net_rate_for_ever() {
        let found = over_time("fluid", &queue(law(1.0), law(1.0), 2, 1.5), 2, &[0.0, 10.0, 1e25]);
        found.iter().zip([2.0, 12.0, 1e25]).for_each(|(at, level)| assert_close(at.mean, level, 1e-12));
    }
}
