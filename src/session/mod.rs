//! The user's description of a queue: its fields, its file, and the question it amounts to.

pub mod document;
mod editing;
pub mod examples;
mod field;
pub mod file;
pub mod fitted;
mod kendall;
mod ladder;
mod laws;
mod nudge;
mod raw;
mod reader;
mod scenario;
pub mod situation;
mod source;
mod studies;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod typing_tests;
mod varied;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub use field::{Key, Type};
pub use laws::{LawName, Side};
pub use nudge::Step;
pub use raw::Raw;
pub use reader::Reader;
pub use scenario::Scenario;
pub use studies::{MapPlan, OptimizePlan, SizePlan, SweepPlan, split_range};
pub use varied::Varied;

use crate::engine::model::{InputError, Question};

/// The version of the file format that this release writes, and the newest it reads.
pub const FORMAT_VERSION: usize = 1;

type Values = BTreeMap<Key, Raw>;

/// The keys and values of a session file, as the user wrote them.
///
/// ```
/// let mut session = queuescope::Session::from_toml("arrivals.rate = '200/h'\nservice.mean = '3min'")?;
/// session.set("station.servers", "14")?;
/// assert_eq!(session.question()?.queue().notation(), "M/M/14");
/// # Ok::<(), queuescope::InputError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Session {
    values: Values,
    /// The queue pinned for comparison; empty where there is none.
    baseline: Values,
    /// The text it was read from, whose comments and order a save keeps.
    source: Arc<str>,
}

impl Session {
    /// Reads the text of a session file. It fails on bad TOML, an unknown key or a newer format; values are checked by
    /// [`Session::question`].
    pub fn from_toml(text: &str) -> Result<Self, InputError> {
        document::read(text)
    }

    /// Reads a session file in UTF-8, UTF-16 or Windows-1252. It fails where [`Session::from_toml`] does, or the file
    /// cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, InputError> {
        file::SessionFile::open(path.as_ref()).map(|(session, _)| session)
    }

    /// The session as TOML, with the comments and the order of the text it was read from.
    pub fn to_toml(&self) -> String {
        document::write(self)
    }

    /// Sets a key, such as `service.mean`, to a value as typed, such as `3min`, and removes its alternatives. An empty
    /// value removes the key. It fails where the key is unknown or a list is malformed.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), InputError> {
        self.set_typed(key.parse()?, value)
    }

    /// The question that the session describes. It fails where a value is missing, malformed or out of range.
    pub fn question(&self) -> Result<Question, InputError> {
        self.scenario().map(|scenario| scenario.question)
    }

    pub(crate) fn get(&self, key: Key) -> Option<&Raw> {
        self.values.get(&key)
    }

    pub(crate) fn has(&self, key: Key) -> bool {
        self.values.contains_key(&key)
    }

    /// The first of `keys` that is set.
    pub(crate) fn first_of(&self, keys: &[Key]) -> Option<Key> {
        keys.iter().copied().find(|&key| self.has(key))
    }

    pub(crate) fn set_typed(&mut self, key: Key, text: &str) -> Result<(), InputError> {
        match Raw::typed(key.field().kind, text).map_err(|message| key.error(message))? {
            Some(raw) => self.put(key, raw),
            // Leaving the key out would turn "unlimited" servers into one.
            None if text.contains(char::is_alphabetic) && key.field().absent.parse::<f64>().is_ok() => {
                return Err(key.error(format!("cannot be {}; give a number", text.trim())));
            }
            None => self.remove(&[key]),
        }
        Ok(())
    }

    /// Sets those of the keys that come with a text.
    pub(crate) fn set_given<'a>(
        &mut self,
        settings: impl IntoIterator<Item = (Key, Option<&'a str>)>,
    ) -> Result<(), InputError> {
        settings.into_iter().try_for_each(|(key, text)| text.map_or(Ok(()), |text| self.set_typed(key, text)))
    }

    /// Gives a key that a study is about to vary some value, where the session is incomplete without one.
    pub(crate) fn stand_in_for(&mut self, name: &str, value: &str) {
        let completed = |value: &String| {
            let mut session = self.clone();
            session.set(name, value).and_then(|()| session.scenario()).ok().map(|_| session)
        };
        if self.scenario().is_err() {
            *self = ["", "/s", "s"]
                .map(|unit| format!("{value}{unit}"))
                .iter()
                .find_map(completed)
                .unwrap_or_else(|| self.clone());
        }
    }

    /// Sets a key, and removes those it replaces or leaves without meaning.
    pub(crate) fn put(&mut self, key: Key, raw: impl Into<Raw>) {
        self.values.retain(|&other, _| !key.excludes(other));
        let raw = raw.into();
        if self.values.insert(key, raw.clone()) != Some(raw) && key == Key::SweepOver {
            self.remove(&[Key::SweepFrom, Key::SweepTo]);
        }
        if let Some(side) = Side::BOTH.into_iter().find(|side| side.law == key) {
            side.drop_unused_keys(self);
        }
    }

    /// Takes another session's keys and values, and keeps its own comments.
    pub(crate) fn take_values_of(&mut self, other: &Self) {
        self.values = other.values.clone();
    }

    pub(crate) fn remove(&mut self, keys: &[Key]) {
        self.values.retain(|key, _| !keys.contains(key));
    }

    /// Whether the two differ in more than the view and measure on show.
    pub(crate) fn differs_from(&self, other: &Self) -> bool {
        let matters = |entry: &(&Key, &Raw)| !matches!(entry.0, Key::View | Key::Measure);
        self.baseline != other.baseline || self.values.iter().filter(matters).ne(other.values.iter().filter(matters))
    }

    /// Makes the present queue the baseline.
    pub(crate) fn pin(&mut self) {
        self.baseline = self
            .values
            .iter()
            .filter(|(key, _)| key.describes_the_queue())
            .map(|(key, raw)| (*key, raw.clone()))
            .collect();
    }

    pub(crate) fn unpin(&mut self) {
        self.baseline.clear();
    }

    pub(crate) fn baseline(&self) -> Option<Self> {
        (!self.baseline.is_empty()).then(|| Self { values: self.baseline.clone(), ..Self::default() })
    }
}
