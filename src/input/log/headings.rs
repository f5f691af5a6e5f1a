//! What the headings of a table of intervals mean, in the words of the usual vendors and load testers.

use super::column::{Column, Looks, words};
use crate::input::unit::TimeUnit;

/// Those who come, when there are several.
#[rustfmt::skip]
const CUSTOMERS: &[&str] = &[
    "calls", "contacts", "interactions", "conversations", "chats", "emails", "tickets", "cases", "requests", "reqs",
    "hits", "jobs", "orders", "messages", "transactions", "customers", "patients", "visitors", "visits", "passengers",
    "sessions", "tasks", "events", "queries", "anrufe", "appels", "llamadas", "chamadas", "chiamate",
];
#[rustfmt::skip]
const OFFERED: &[&str] = &[
    "offer*", "incoming", "inbound", "received", "arrivals", "arrived", "presented", "entered", "queued", "forecast*",
    "fcst", "demand", "nco", "attempts", "angeboten*", "eingehend*", "offerts", "reçus", "ofrecidas", "recibidas",
];
const ANSWERED: &[&str] = &["answer*", "ans", "handled", "accepted", "served", "completed", "connected", "acd", "nch"];
const ABANDONED: &[&str] = &["aban*", "abn*", "abd", "missed", "lost", "unanswered", "dropped"];
const TALLY: &[&str] = &["count", "counts", "volume", "volumes", "vol", "total", "cumulative"];
/// A column with one of these counts only some of the customers, or something else.
#[rustfmt::skip]
const NO_DEMAND: &[&str] = &[
    "id", "time", "times", "duration", "length", "level", "sl", "sla", "pct", "percent*", "ratio", "within", "speed",
    "outbound", "outgoing", "out", "transfer*", "fail*", "error*", "short", "max*", "min", "wait*", "bytes", "size",
    "kb", "tokens", "active", "concurrent", "aht", "at", "ts", "timestamp", "date", "delay", "hold", "held", "variance",
];
#[rustfmt::skip]
const AGENTS: &[&str] = &[
    "agents", "staff*", "servers", "fte*", "headcount", "operators", "advisors", "workers", "tellers", "scheduled",
];
const AVERAGE: &[&str] = &["avg", "average", "mean", "aht", "att"];

/// A heading in lower-case words.
pub struct Name(Vec<String>);

impl Name {
    pub fn of(name: &str) -> Self {
        Self(words(&name.replace('%', " percent ").replace('/', " per ")))
    }

    /// Whether it has one of the words. One that ends in `*` is the start of a word.
    pub fn has(&self, known: &[&str]) -> bool {
        let is =
            |word: &str, known: &str| known.strip_suffix('*').map_or(word == known, |start| word.starts_with(start));
        self.0.iter().any(|word| known.iter().any(|known| is(word, known)))
    }

    /// The seconds over which a rate counts, as in `Requests/s` or `calls per hour`.
    pub fn per(&self) -> Option<f64> {
        let after = self.0.iter().position(|word| word == "per").map(|place| self.0[place + 1..].concat());
        let spelled = after.and_then(|span| {
            let unit = span.trim_start_matches(|c: char| c.is_ascii_digit());
            Some(span[..span.len() - unit.len()].parse().unwrap_or(1.0) * TimeUnit::parse(unit)?.seconds())
        });
        let short = [(&["rps", "qps", "tps"][..], 1.0), (&["rpm", "qpm", "tpm"], 60.0), (&["cph"], 3600.0)];
        spelled.or(short.into_iter().find(|(names, _)| self.has(names)).map(|(_, seconds)| seconds))
    }

    pub fn is_total(&self) -> bool {
        self.has(&["total", "tot", "sum"]) && !self.has(AVERAGE)
    }

    /// Whether it says that its numbers count customers, whatever they look like.
    pub fn names_customers(&self) -> bool {
        self.has(CUSTOMERS)
    }
}

/// What a column of numbers counts, from the best measure of demand to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tally {
    Offered,
    Customers,
    Rate,
    Answered,
    Abandoned,
    Agents,
}

pub fn tally(column: &Column) -> Option<Tally> {
    let name = Name::of(&column.name);
    let is_one = |word: &String| CUSTOMERS.contains(&format!("{word}s").as_str()) || word == "arrival";
    let is_counted =
        name.has(TALLY) && (name.0.iter().any(is_one) || name.0.iter().all(|word| TALLY.contains(&&**word)));
    let is_rate = name.per().is_some() || (name.has(&["rate", "lambda", "throughput"]) && column.unit.is_none());
    let is_about_demand = name.has(OFFERED) || name.has(CUSTOMERS) || name.0.iter().any(is_one) || is_counted;
    let is_other = |word: &&str| name.has(&[word]) && !(*word == "min" && name.per().is_some());
    Some(match () {
        _ if column.looks != Looks::Numbers || NO_DEMAND.iter().any(is_other) => return None,
        _ if name.has(AGENTS) || (name.has(&["agent"]) && name.has(TALLY)) => Tally::Agents,
        _ if is_rate && (name.has(ANSWERED) || name.has(ABANDONED)) => return None,
        _ if is_rate && (is_about_demand || name.0.len() == 1 || name.has(&["req", "rps", "qps", "tps"])) => {
            Tally::Rate
        }
        _ if is_rate || column.unit.is_some() || name.has(&["handle", "talk"]) && name.has(AVERAGE) => return None,
        _ if name.has(ABANDONED) => Tally::Abandoned,
        _ if name.has(OFFERED) => Tally::Offered,
        _ if name.has(ANSWERED) => Tally::Answered,
        _ if name.has(CUSTOMERS) || is_counted => Tally::Customers,
        _ => return None,
    })
}

/// The part of a server's work that a column of times gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// All of it.
    Handle,
    Talk,
    Hold,
    WrapUp,
    /// Not said, as in "duration".
    Plain,
}

pub fn work(column: &Column) -> Option<Work> {
    let name = Name::of(&column.name);
    let is_timed = name.has(&["time", "duration", "total"]) || name.has(AVERAGE) || column.unit.is_some();
    let is_length = matches!(column.looks, Looks::Numbers | Looks::Clock | Looks::Durations);
    let others = ["percent*", "max*", "longest", "level", "wait*", "queue", "aban*", "interval", "out*", "count"];
    Some(match () {
        _ if !is_length || name.has(&others) || tally(column).is_some() => return None,
        _ if name.has(&["aht", "tmo", "dmt", "bearbeitung*"]) || (name.has(&["handl*"]) && is_timed) => Work::Handle,
        _ if name.has(&["acw", "wrap*", "after"]) || (name.has(&["work"]) && is_timed) => Work::WrapUp,
        _ if name.has(&["hold", "held"]) && is_timed => Work::Hold,
        _ if name.has(&["talk*", "att"]) || (name.has(&["acd", "interaction"]) && is_timed) => Work::Talk,
        _ if name.has(&["duration", "length", "processing"]) || (name.has(&["service"]) && is_timed) => Work::Plain,
        _ => return None,
    })
}

/// Of several columns for one part of the work, the least is the best: an average, then one that does not say.
pub fn vagueness(column: &Column) -> u8 {
    let name = Name::of(&column.name);
    u8::from(!name.has(AVERAGE)) + u8::from(name.is_total())
}

/// Whether a row that begins with this, or a queue of this name, sums up the others.
pub fn is_summary(label: &str) -> bool {
    let sums =
        ["total", "totals", "subtotal", "sum", "summary", "average", "avg", "mean", "summe", "gesamt", "overall"];
    let name = Name::of(label);
    (name.0.len() <= 4 && name.has(&sums)) || ["all", "allqueues", "aggregated"].contains(&name.0.concat().as_str())
}
