//! One line of text being typed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::style::Style;
use tui_textarea::{CursorMove, TextArea};

use crate::report::text::printable;

/// The characters of one paste that are taken.
const LONGEST_PASTE: usize = 200_000;

#[derive(Clone, Debug)]
pub struct TextField(TextArea<'static>);

impl TextField {
    /// With the cursor at the end of `text`.
    pub fn new(text: &str) -> Self {
        let mut area = TextArea::new(vec![printable(text)]);
        area.set_cursor_line_style(Style::new().underlined());
        area.set_selection_style(Style::new().reversed());
        area.move_cursor(CursorMove::End);
        Self(area)
    }

    /// With all of `text` selected, so that typing replaces it.
    pub fn selected(text: &str) -> Self {
        let mut field = Self::new(text);
        field.0.select_all();
        field
    }

    pub fn text(&self) -> &str {
        self.0.lines().first().map_or("", String::as_str)
    }

    pub fn widget(&self) -> &TextArea<'static> {
        &self.0
    }

    pub fn press(&mut self, key: KeyEvent) {
        match (key.code, key.modifiers) {
            (KeyCode::Char('u'), KeyModifiers::CONTROL) => _ = self.0.clear(),
            (KeyCode::Enter | KeyCode::Tab, _) | (KeyCode::Char('m'), KeyModifiers::CONTROL) => {}
            (KeyCode::Char(letter), _) if printable(&letter.to_string()).len() != letter.len_utf8() => {}
            _ => _ = self.0.input(key),
        }
    }

    /// A pasted column of a spreadsheet becomes a list.
    pub fn paste(&mut self, text: &str) {
        let text: String = text.chars().take(LONGEST_PASTE).collect();
        let pieces: Vec<&str> =
            text.split(['\r', '\n', '\t']).map(str::trim).filter(|piece| !piece.is_empty()).collect();
        let is_column = pieces.iter().all(|piece| !piece.contains([',', '[', ']']));
        self.0.insert_str(printable(&pieces.join(if is_column { ", " } else { " " })));
    }
}
