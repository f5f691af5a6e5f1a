//! The answer in words.

use super::number::{duration, share, short};
use crate::engine::model::{Arrivals, Kind, Measure, Queue};
use crate::engine::study::answers::Answers;
use crate::session::Scenario;

/// "E4/E2/5 at 90% load".
pub fn model(queue: &Queue) -> String {
    match (queue.arrivals(), queue.load()) {
        (Arrivals::Renewal(_), load @ (0.99..1.0 | ..1e-3)) => {
            format!("{} at load {}", queue.notation(), short(load, 9))
        }
        (Arrivals::Renewal(_), load) => format!("{} at {}% load", queue.notation(), short(100.0 * load, 3)),
        _ => queue.notation(),
    }
}

/// A kind as a table shows it.
pub fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Exact => "exact",
        Kind::Simulation => "simulated",
        Kind::Approximation => "approx.",
        Kind::Upper => "at most",
        Kind::Lower => "at least",
    }
}

/// What a customer can expect, from the most trustworthy rows so far; `None` until there are any.
pub fn answer(scenario: &Scenario, answers: &Answers) -> Option<String> {
    if !answers.is_stable() {
        return Some(overload(scenario, answers));
    }
    let queue = &scenario.question.queue;
    let mut weakest = Kind::Exact;
    let mut best = |measure| {
        let row = answers.best(measure)?;
        weakest = weakest.max(row.kind);
        Some(row.value)
    };
    let time = |value| duration(value, scenario.unit);
    let mut clauses = Vec::new();
    if queue.capacity().is_some() {
        let blocked =
            best(Measure::PBlock).filter(|&blocked| blocked > 0.0 || queue.capacity() == Some(queue.servers()));
        clauses.extend(blocked.map(|blocked| format!("{} are turned away", share(blocked))));
    }
    if queue.capacity().is_some_and(|room| room <= queue.servers()) {
        clauses.push("nobody waits".into());
        clauses.extend(best(Measure::Utilization).map(|busy| format!("servers are busy {} of the time", share(busy))));
    } else {
        clauses.extend(best(Measure::PWait).map(|waiting| format!("{} have to wait", share(waiting))));
        clauses.extend(best(Measure::Wq).map(|wait| format!("the mean wait is {}", time(wait))));
        if queue.patience().is_some() {
            clauses.extend(best(Measure::PAbandon).map(|gone| format!("{} give up", share(gone))));
        } else {
            clauses.extend(
                best(Measure::WqP99)
                    .filter(|&wait| wait > 0.0)
                    .map(|wait| format!("1 in 100 waits over {}", time(wait))),
            );
        }
    }
    let lead = match weakest {
        Kind::Exact => "",
        Kind::Simulation => "by simulation, ",
        _ => "roughly: ",
    };
    let when =
        if matches!(queue.arrivals(), Arrivals::Schedule(_)) { "at the last rate, in the long run: " } else { "" };
    let sentence = format!("{when}{lead}{}.", clauses.join("; "));
    (!clauses.is_empty()).then(|| capitalised(&sentence))
}

pub fn capitalised(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

fn overload(scenario: &Scenario, answers: &Answers) -> String {
    let queue = &scenario.question.queue;
    let excess = queue.arrival_rate(1 << 52) - queue.servers() as f64 / queue.service().mean();
    let per = scenario.unit.map_or("unit of time", |unit| unit.symbol());
    let growth = if excess > 1e-9 * queue.arrival_rate(0) && excess < 1e14 {
        format!(", by {} per {per}", short(excess, 3))
    } else {
        String::new()
    };
    let cure = answers
        .min_servers()
        .map_or("No number of servers would cope".into(), |servers| format!("{servers} servers would cope"));
    format!("Overloaded: the queue grows without end{growth}. {cure}.")
}
