//! Answers as tables, JSON and CSV.

pub mod accuracy;
pub mod fit;
mod json;
pub mod ladder;
pub mod methods;
pub mod number;
pub mod optimize;
pub mod parts;
pub mod plan;
pub mod sentence;
pub mod size;
pub mod solve;
pub mod sweep;
pub mod table;
pub mod text;
pub mod transient;

use serde::Serialize;

use crate::engine::control::Skip;
use crate::engine::study::answers::Skipped;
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
    fn json(&self) -> impl Serialize;
    /// Every figure at full precision, for CSV.
    fn table(&self) -> Table;
    /// What the reader should know; CSV has no place for it.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    fn render(&self, format: Format) -> serde_json::Result<String> {
        Ok(match format {
            Format::Table => {
                self.text()
                    + &self
                        .warnings()
                        .iter()
                        .map(|warning| text::paragraph(&format!("Warning: {warning}.")))
                        .collect::<String>()
            }
            Format::Json => text::json(&serde_json::to_value(self.json())?),
            Format::Csv => self.table().csv(),
        })
    }
}

/// Where more methods than this lack the same feature, they are only counted.
const MOST_LISTED: usize = 20;

/// The skipped methods, those with the same reason together.
pub fn skipped_text(skipped: &[Skipped]) -> String {
    let mut text = String::from(if skipped.is_empty() { "" } else { "\nSkipped\n" });
    for (place, skip) in skipped.iter().enumerate() {
        if skipped[..place].iter().all(|earlier| earlier.cause != skip.cause) {
            let methods: Vec<&str> =
                skipped.iter().filter(|other| other.cause == skip.cause).map(|other| other.method).collect();
            let is_a_crowd = methods.len() > MOST_LISTED && matches!(skip.cause, Skip::Unhandled(_));
            let who = if is_a_crowd { format!("each of {} methods", methods.len()) } else { methods.join(", ") };
            text += &text::hanging(&format!("{who}: {}", skip.reason));
        }
    }
    text
}

/// The class and the station of a key: "urgent at app".
fn owner(key: Key) -> Option<String> {
    [key.place.class, key.place.station]
        .into_iter()
        .flatten()
        .map(|name| name.to_string())
        .reduce(|class, station| format!("{class} at {station}"))
}

/// A parameter's label with the unit of its figures: "Arrival rate, /min".
pub fn parameter_title(key: Key, unit: Option<TimeUnit>) -> String {
    let label = owner(key).map_or(String::new(), |owner| format!("{owner}: ")) + &key.label();
    match (key.field().kind, unit) {
        (Type::Time, Some(unit)) => format!("{label}, {}", unit.symbol()),
        (Type::Rate, Some(unit)) => format!("{label}, /{}", unit.symbol()),
        _ => label,
    }
}

/// A parameter's value in a sentence: "14 servers at app", "arrival rate 3.62/min".
pub fn parameter_in_words(key: Key, value: f64, unit: Option<TimeUnit>) -> String {
    let (label, figure) = (key.field().label.to_lowercase(), number::short(value, 4));
    let words = match (key.field().kind, unit) {
        _ if key.whole() == Key::Servers => format!("{value} server{}", if value == 1.0 { "" } else { "s" }),
        (Type::Time, _) => format!("{label} {}", number::duration(value, unit)),
        (Type::Rate, Some(unit)) => format!("{label} {figure}/{}", unit.symbol()),
        _ => format!("{label} {figure}"),
    };
    let link = if key.place.class.is_some() { "for" } else { "at" };
    owner(key).map_or(words.clone(), |owner| format!("{words} {link} {owner}"))
}

/// The first line of a report for people.
pub fn heading(scenario: &Scenario) -> String {
    let title = scenario.title.as_ref().map_or(String::new(), |title| format!("{}: ", text::printable(title)));
    format!("{title}{}\n", sentence::model(&scenario.question.queue))
}
