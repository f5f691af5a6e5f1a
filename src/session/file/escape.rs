//! TOML's escapes, by which a file in any encoding can hold any text.

use toml_edit::visit_mut::VisitMut;
use toml_edit::{DocumentMut, Formatted, Value};

/// `toml` with each string written in ASCII, but for those that stand in `original`.
pub fn new_strings(toml: &str, original: &str) -> Option<String> {
    let mut document: DocumentMut = toml.parse().ok()?;
    Escaper { original }.visit_document_mut(&mut document);
    Some(document.to_string())
}

struct Escaper<'a> {
    original: &'a str,
}

impl VisitMut for Escaper<'_> {
    fn visit_string_mut(&mut self, string: &mut Formatted<String>) {
        if string.value().is_ascii() || self.original.contains(&*string.display_repr()) {
            return;
        }
        let escaped: String = string.value().chars().map(escaped).collect();
        if let Ok(Value::String(mut in_ascii)) = format!("\"{escaped}\"").parse() {
            *in_ascii.decor_mut() = string.decor().clone();
            *string = in_ascii;
        }
    }
}

fn escaped(letter: char) -> String {
    match letter {
        '"' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.into(),
        ..='\u{ffff}' => format!("\\u{:04X}", u32::from(letter)),
        _ => format!("\\U{:08X}", u32::from(letter)),
    }
}
