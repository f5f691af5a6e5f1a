//! Keeping only the rows with some value in a column.

use std::borrow::Cow;
use std::str::FromStr;

use super::column::Column;
use super::roles;
use crate::engine::model::InputError;
use crate::input::number::excerpt;

/// `COLUMN=VALUE` or `COLUMN!=VALUE`. Letter case does not count, and a `*` at the end stands for any rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Filter {
    column: String,
    value: String,
    keeps: bool,
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let malformed = || format!("\"{}\" is not a filter; write it like queue=Sales or status!=500", excerpt(text));
        let (column, value) = text.split_once('=').ok_or_else(malformed)?;
        let value = value.trim_start_matches('=').trim().trim_matches(['"', '\'']).to_lowercase();
        Ok(Self { column: column.trim_end_matches('!').trim().into(), value, keeps: !column.ends_with('!') })
    }
}

impl Filter {
    fn matches(&self, cell: &str) -> bool {
        let cell = cell.to_lowercase();
        self.value.strip_suffix('*').map_or(cell == self.value, |start| cell.starts_with(start))
    }
}

/// Filters with the places of their columns. A row must have one of the values kept in each column, and none dropped.
#[derive(Default)]
pub struct Sieve(Vec<(usize, Filter)>);

impl Sieve {
    pub fn new(filters: &[Filter], file: &str, columns: &[Column]) -> Result<Self, InputError> {
        let placed = |filter: &Filter| Ok((roles::find("--where", &filter.column, file, columns)?, filter.clone()));
        filters.iter().map(placed).collect::<Result<_, _>>().map(Self)
    }

    pub fn passes<'a>(&self, cell: impl Fn(usize) -> Cow<'a, str>) -> bool {
        self.0.iter().all(|(place, filter)| {
            let text = cell(*place);
            let is_kept = |(other, kept): &(usize, Filter)| other == place && kept.keeps && kept.matches(&text);
            if filter.keeps { self.0.iter().any(is_kept) } else { !filter.matches(&text) }
        })
    }

    /// The error where no row passes.
    pub fn refusal(&self, columns: &[Column]) -> InputError {
        let holds = |(place, _): &(usize, Filter)| {
            let Column { name, labels, .. } = &columns[*place];
            let some: Vec<String> = labels.iter().take(8).map(|label| excerpt(label)).collect();
            format!("column {} holds values such as {}", excerpt(name), some.join(", "))
        };
        InputError::new(
            "--where",
            format!("leaves no row; {}", self.0.iter().map(holds).collect::<Vec<_>>().join("; ")),
        )
    }
}
