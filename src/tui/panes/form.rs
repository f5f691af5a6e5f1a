//! The form of parameters.

use ratatui::layout::Rect;
use unicode_width::UnicodeWidthStr;

use crate::engine::study::ladder::READY_WEIGHTS;
use crate::report::text::wrap;
use crate::session::{Key, Raw, Type};
use crate::tui::state::{Pane, State, Target, View};
use crate::tui::widgets::{Canvas, cut_left, window};

const LABEL: u16 = 14;
/// A list of more numbers than this is counted rather than shown.
const LONGEST_LIST: usize = 40;
const MOST_CONTINUATIONS: usize = 3;

enum Line {
    Rule,
    /// The value is empty where it goes on lines of its own.
    Field(Key, Value),
    Continuation(Key, Value),
    Reason(String),
}

#[derive(Clone)]
struct Value {
    text: String,
    /// Whether the session sets it, rather than leaving it to the default.
    given: bool,
}

fn value(state: &State, key: Key) -> Value {
    let (session, field) = (state.session(), key.field());
    let unit = state.scenario.as_ref().and_then(|scenario| scenario.unit).map(|unit| unit.symbol());
    let text = match (session.get(key), field.kind, unit) {
        (Some(Raw::List(items)), ..) if items.len() > LONGEST_LIST => format!("{} values", items.len()),
        (Some(bare @ (Raw::Integer(_) | Raw::Number(_))), Type::Time, Some(unit)) => format!("{bare} {unit}"),
        (Some(bare @ (Raw::Integer(_) | Raw::Number(_))), Type::Rate, Some(unit)) => format!("{bare}/{unit}"),
        (Some(raw), kind, _) => raw.editable(kind),
        (None, ..) if key == Key::Weights && state.view == View::Ladder => READY_WEIGHTS[0].formula.into(),
        (None, ..) => {
            let automatic = state.scenario.as_ref().and_then(|scenario| session.automatic(key, scenario));
            automatic.unwrap_or(field.absent.into())
        }
    };
    // A parameter reads better by its label than by its key.
    let names_a_key = matches!(key, Key::SweepOver | Key::SizeFor);
    let label = text.parse::<Key>().ok().filter(|_| names_a_key).map(|named| named.field().label.to_lowercase());
    Value { text: label.unwrap_or(text), given: session.has(key) }
}

/// The form's lines, and the range of those that belong to the field in focus.
fn lines(state: &State, width: u16) -> (Vec<Line>, std::ops::Range<usize>) {
    let (fields, own_from) = (state.fields(), state.queue_fields().len());
    let blamed = state.faulty_key().filter(|key| state.edit.is_none() && fields.contains(key)).unwrap_or(state.field);
    let (mut lines, mut focus) = (Vec::new(), 0..0);
    for (place, &key) in fields.iter().enumerate() {
        lines.extend((place == own_from).then_some(Line::Rule));
        let (first, value) = (lines.len(), value(state, key));
        let editing = state.edit.is_some() && key == state.field;
        if editing || key.label().width() + value.text.width() + 3 <= width.into() {
            lines.push(Line::Field(key, value));
        } else {
            lines.push(Line::Field(key, Value { text: String::new(), ..value }));
            let mut rest = wrap(&value.text, usize::from(width - 3));
            let overflow = rest.split_off(rest.len().min(MOST_CONTINUATIONS - 1)).join(" ");
            let rest = rest.into_iter().chain(Some(overflow).filter(|text| !text.is_empty()));
            lines.extend(rest.map(|text| Line::Continuation(key, Value { text, ..value })));
        }
        if let Some(fault) = state.fault.as_ref().filter(|_| key == blamed) {
            let reason = if state.faulty_key() == Some(key) { fault.message.clone() } else { fault.to_string() };
            lines.extend(wrap(&format!("! {reason}"), usize::from(width - 1)).into_iter().map(Line::Reason));
        }
        focus = if key == state.field { first..lines.len() } else { focus };
    }
    (lines, focus)
}

/// The rows that the whole form takes in a pane of this width, any reason aside.
pub fn rows(state: &State, width: u16) -> usize {
    lines(state, width - 2).0.iter().filter(|line| !matches!(line, Line::Reason(_))).count()
}

pub fn draw(canvas: &mut Canvas, area: Rect, state: &State) {
    let (theme, focused) = (canvas.theme, state.pane == Pane::Form);
    let inside = canvas.frame(area, "Parameters", focused);
    canvas.targets.add(area, Target::Pane(Pane::Form));
    if inside.is_empty() {
        return;
    }
    let (lines, focus) = lines(state, inside.width);
    // It stays at the top for as long as it can, and shows the field's reason with it.
    let height = usize::from(inside.height);
    let first = (focus.end + 1).saturating_sub(height).min(focus.start);
    let shown = window(first + height / 2, lines.len(), inside.height);
    canvas.more(inside, &shown, lines.len());
    for (place, mut row) in shown.zip(inside.rows()) {
        let style = |value: &Value| if value.given { theme.text } else { theme.muted };
        match &lines[place] {
            Line::Rule => {
                let name = if state.view == View::Overview { "More" } else { state.view.name() };
                canvas.put(row, &format!("{:─<1$}", format!("─ {name} "), row.width.into()), theme.border);
            }
            Line::Reason(text) => _ = canvas.put(row, &format!(" {text}"), theme.error),
            Line::Continuation(key, value) => {
                let rest = canvas.put(row, "   ", theme.text);
                canvas.put(
                    rest,
                    &value.text,
                    if focused && *key == state.field { theme.selected } else { style(value) },
                );
                canvas.targets.add(row, Target::Field(*key));
            }
            Line::Field(key, value) => {
                canvas.targets.add(row, Target::Field(*key));
                let here = focused && *key == state.field;
                // A long value starts early where its label leaves room.
                let is_typed = here && state.edit.is_some();
                let early =
                    if is_typed { LABEL + 1 } else { inside.width.saturating_sub(value.text.width() as u16 + 2) };
                let label = cut_left(&mut row, early.min(LABEL + 1));
                canvas.put(label, &format!(" {}", key.label()), if here { theme.focus } else { theme.text });
                let before = cut_left(&mut row, 1);
                match &state.edit {
                    Some(edit) if here => {
                        // It grows over the results as far as the text needs.
                        let width = (edit.field.text().width() + 2).clamp(row.width.into(), 60) as u16;
                        canvas.put(before, ">", theme.focus);
                        canvas.text_field(Rect { width, ..row }, &edit.field);
                    }
                    _ if here => {
                        let after = canvas.put(row, &value.text, theme.selected);
                        for (arrow, place, up) in [("◄", before, false), ("►", Rect { width: 1, ..after }, true)] {
                            canvas.put(place, arrow, theme.focus);
                            canvas.targets.add(place, Target::Arrow { up });
                        }
                    }
                    _ => _ = canvas.put(row, &value.text, style(value)),
                }
            }
        }
    }
}
