//! Warnings about the command line itself.

use serde::Serialize;
use serde_json::Value;

use crate::report::Report;
use crate::report::table::Table;

/// A report, with such warnings before its own.
pub struct Noted<'a, R>(pub &'a R, pub &'a [String]);

/// The warning for a flag that was given and is not used.
pub fn ignored(is_given: bool, flag: &str, because: &str) -> Option<String> {
    is_given.then(|| format!("{flag} is ignored: {because}"))
}

impl<R: Report> Report for Noted<'_, R> {
    fn text(&self) -> String {
        self.0.text()
    }

    fn json(&self) -> impl Serialize {
        let mut json = serde_json::to_value(self.0.json()).unwrap_or_default();
        if let (Some(fields), false) = (json.as_object_mut(), self.1.is_empty()) {
            fields.insert("warnings".into(), Value::from(self.warnings()));
        }
        json
    }

    fn table(&self) -> Table {
        self.0.table()
    }

    fn warnings(&self) -> Vec<String> {
        [self.1.to_vec(), self.0.warnings()].concat()
    }
}
