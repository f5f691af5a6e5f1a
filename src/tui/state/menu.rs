//! A list to choose from, which narrows as the user types, and the question that names a class or a station.

use super::TextField;
use crate::engine::model::Name;
use crate::session::{Addition, Part};

/// What choosing an entry does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Add(Addition),
    AddPart(Part),
    Rename(Part, Name),
    /// To this place in the order.
    Move(Part, Name, usize),
    Remove(Part, Name),
    Show(Part, Option<Name>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub label: String,
    /// Stands beside the label, and is searched too.
    pub note: &'static str,
    pub help: &'static str,
    pub command: Command,
}

#[derive(Clone, Debug)]
pub struct Menu {
    pub title: String,
    pub search: TextField,
    pub entries: Vec<Entry>,
    /// A place among those that match.
    pub selected: usize,
}

impl Menu {
    pub fn new(title: String, entries: Vec<Entry>) -> Self {
        Self { title, search: TextField::new(""), entries, selected: 0 }
    }

    /// Those that match in their label come first, and those that match only in their help last.
    pub fn matches(&self) -> Vec<&Entry> {
        let plain = |text: &str| text.to_lowercase().replace(['-', '_', ' '], "");
        let typed = plain(self.search.text());
        let rank =
            |entry: &Entry| [&entry.label, entry.note, entry.help].iter().position(|text| plain(text).contains(&typed));
        let mut found: Vec<_> = self.entries.iter().filter_map(|entry| Some((rank(entry)?, entry))).collect();
        found.sort_by_key(|(rank, _)| *rank);
        found.into_iter().map(|(_, entry)| entry).collect()
    }
}

#[derive(Clone, Debug)]
pub struct PartName {
    pub part: Part,
    /// `None` for one that is being added.
    pub old: Option<Name>,
    pub field: TextField,
}
