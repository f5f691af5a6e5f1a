//! Answers as tables, JSON and CSV.

pub mod accuracy;
pub mod fit;
pub mod ladder;
pub mod methods;
pub mod number;
pub mod optimize;
pub mod sentence;
pub mod size;
pub mod solve;
pub mod sweep;
pub mod table;
pub mod text;
pub mod transient;

use serde_json::{Value, json};

use crate::engine::study::answers::{Outcome, Skipped};
use crate::input::unit::TimeUnit;
use crate::session::{Key, Scenario, Type};
use table::Table;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Table,
    Json,
    Csv,
}

/// An answer in each of the three formats. Each is built only when it is asked for.
pub trait Report {
    /// For people to read.
    fn text(&self) -> String;
    fn json(&self) -> Value;
    /// Every figure at full precision, for CSV.
    fn table(&self) -> Table;
    /// What the reader should know; CSV has no place for it.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    fn render(&self, format: Format) -> String {
        match format {
            Format::Table => {
                self.text()
                    + &self
                        .warnings()
                        .iter()
                        .map(|warning| text::paragraph(&format!("Warning: {warning}.")))
                        .collect::<String>()
            }
            Format::Json => text::json(&self.json()),
            Format::Csv => self.table().csv(),
        }
    }
}

/// The JSON fields that say which queue an answer is about, followed by `rest`.
pub fn about(scenario: &Scenario, rest: Value) -> Value {
    let queue = &scenario.question.queue;
    let head = json!({
        "model": queue.notation(),
        "title": scenario.title,
        "time_unit": scenario.unit.map(|unit| unit.symbol()),
        "load": queue.load(),
        "stable": queue.is_stable(),
    });
    merged(head, rest)
}

/// Two JSON objects as one.
pub fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut first, second) {
        fields.extend(more);
    }
    first
}

/// A JSON object without its null fields.
pub fn present(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

pub fn skipped_json(skipped: &[Skipped]) -> Value {
    skipped.iter().map(|skip| json!({ "method": skip.method, "reason": skip.reason })).collect()
}

/// The skipped methods, those with the same reason together.
pub fn skipped_text(skipped: &[Skipped]) -> String {
    let mut text = String::from(if skipped.is_empty() { "" } else { "\nSkipped\n" });
    for (place, skip) in skipped.iter().enumerate() {
        if skipped[..place].iter().all(|earlier| earlier.reason != skip.reason) {
            let methods: Vec<&str> =
                skipped.iter().filter(|other| other.reason == skip.reason).map(|other| other.method).collect();
            text += &text::hanging(&format!("{}: {}", methods.join(", "), skip.reason));
        }
    }
    text
}

/// The time each method spent, for `--timings`.
pub fn seconds_json<'a, T: 'a>(outcomes: impl IntoIterator<Item = &'a Outcome<T>>) -> Value {
    let mut seconds = serde_json::Map::new();
    for outcome in outcomes.into_iter().filter(|outcome| outcome.result.is_ok()) {
        let total = seconds.entry(outcome.method.id).or_insert(json!(0.0));
        *total = json!(total.as_f64().unwrap_or(0.0) + outcome.seconds);
    }
    json!({ "seconds": seconds })
}

/// A parameter's label with the unit of its figures: "Arrival rate, /min".
pub fn parameter_title(key: Key, unit: Option<TimeUnit>) -> String {
    match (key.field().kind, unit) {
        (Type::Time, Some(unit)) => format!("{}, {}", key.field().label, unit.symbol()),
        (Type::Rate, Some(unit)) => format!("{}, /{}", key.field().label, unit.symbol()),
        _ => key.field().label.into(),
    }
}

/// A parameter's value in a sentence: "14 servers", "arrival rate 3.62/min".
pub fn parameter_in_words(key: Key, value: f64, unit: Option<TimeUnit>) -> String {
    let (label, figure) = (key.field().label.to_lowercase(), number::short(value, 4));
    match (key.field().kind, unit) {
        _ if key == Key::Servers => format!("{value} server{}", if value == 1.0 { "" } else { "s" }),
        (Type::Time, _) => format!("{label} {}", number::duration(value, unit)),
        (Type::Rate, Some(unit)) => format!("{label} {figure}/{}", unit.symbol()),
        _ => format!("{label} {figure}"),
    }
}

/// The first line of a report for people.
pub fn heading(scenario: &Scenario) -> String {
    let title = scenario.title.as_ref().map_or(String::new(), |title| format!("{}: ", text::printable(title)));
    format!("{title}{}\n", sentence::model(&scenario.question.queue))
}
