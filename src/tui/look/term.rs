//! What the name in `TERM` says of a terminal.

/// A name as terminfo builds them: a family, and then its variants, as in `screen.xterm-256color`.
pub struct Term(String);

impl Term {
    pub fn of(variable: impl Fn(&str) -> Option<String>) -> Self {
        Self(variable("TERM").unwrap_or_default().to_ascii_lowercase())
    }

    pub fn family(&self) -> &str {
        self.0.split(['-', '.', '+']).next().unwrap_or_default()
    }

    pub fn has_variant(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.0.split(['-', '.', '+']).skip(1).any(is_wanted)
    }

    /// Whether it is one of DEC's, such as `vt100`.
    pub fn is_dec(&self) -> bool {
        self.family().strip_prefix("vt").is_some_and(|model| model.starts_with(|first: char| first.is_ascii_digit()))
    }
}
