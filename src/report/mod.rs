//! Answers as tables, JSON and CSV.

pub mod methods;
pub mod number;
pub mod sentence;
pub mod solve;
pub mod table;
pub mod text;
pub mod transient;

use serde_json::{Value, json};

use crate::engine::study::answers::{Outcome, Skipped};
use crate::session::Scenario;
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
pub fn seconds_json<T>(outcomes: &[Outcome<T>]) -> Value {
    let ran = outcomes.iter().filter(|outcome| outcome.result.is_ok());
    json!({ "seconds": ran.map(|outcome| (outcome.method.id.to_owned(), json!(outcome.seconds))).collect::<serde_json::Map<_, _>>() })
}

/// The first line of a report for people.
pub fn heading(scenario: &Scenario) -> String {
    let title = scenario.title.as_ref().map_or(String::new(), |title| format!("{}: ", text::printable(title)));
    format!("{title}{}\n", sentence::model(&scenario.question.queue))
}
