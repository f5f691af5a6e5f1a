//! The header with its tabs, and the footer with its help and keys.

use ratatui::layout::{Margin, Rect};
use ratatui::text::Span;
use unicode_width::UnicodeWidthStr;

use crate::session::Type;
use crate::tui::controls::keymap::BINDINGS;
use crate::tui::panes::fit;
use crate::tui::state::{Mode, Pane, State, Stop, Target, View};
use crate::tui::widgets::Canvas;

/// The least width at which the tabs have their full names, and the file's name fits beside them.
const ROOMY: u16 = 118;

/// Whether it had room for the file's name.
pub fn header(canvas: &mut Canvas, row: Rect, state: &State) -> bool {
    let (theme, roomy) = (canvas.theme, row.width >= ROOMY);
    let mut rest = canvas.put(row, if row.width < 87 { "" } else { " queuescope " }, theme.title);
    for (place, view) in View::ALL.into_iter().enumerate() {
        rest = canvas.put(rest, if row.width >= 140 { "  " } else { " " }, theme.text);
        let name = if roomy { view.name() } else { view.short_name() };
        let tab = rest;
        rest = if view == state.view {
            canvas.put(rest, &format!("{} {name}", place + 1), theme.title.patch(theme.selected))
        } else {
            canvas.spans(rest, [Span::styled((place + 1).to_string(), theme.focus), Span::raw(format!(" {name}"))])
        };
        canvas.targets.add(Rect { width: tab.width - rest.width, ..tab }, Target::Tab(view));
    }
    if roomy {
        canvas.put_right(rest.inner(Margin::new(1, 0)), &state.work.label(rest.width.saturating_sub(2)), theme.title);
    }
    roomy
}

pub fn help(canvas: &mut Canvas, area: Rect, state: &State) {
    let theme = canvas.theme;
    let (text, style) = match (&state.notice, state.pane) {
        // A dialog shows its own notice.
        _ if state.dialog.is_some() => return,
        (Some(notice), _) if notice.is_error => (format!("! {}", notice.text), theme.error),
        (Some(notice), _) => (notice.text.clone(), theme.good),
        _ if let Some(fitting) = &state.fitting => (fit::help(state, fitting).into(), theme.text),
        (None, Pane::Picker) => (state.work.draft.situation.help().into(), theme.text),
        (None, Pane::Results) => (state.view.help().into(), theme.text),
        (None, Pane::Form) => (form_help(state), theme.text),
    };
    canvas.paragraph(&mut area.inner(Margin::new(1, 0)), &text, style, area.height);
}

fn form_help(state: &State) -> String {
    match state.stop {
        Stop::Chooser(part) => {
            format!("Each {} has its own fields and results. Enter renames, moves, removes.", part.noun())
        }
        Stop::Add => "A station, a class, a route, or a feature such as batches, a timeout or a schedule.".into(),
        Stop::Field(key) => match key.field().kind {
            Type::Choice(options) if state.mode() == Mode::Editing => options.join(", "),
            _ => key.field().help.into(),
        },
    }
}

/// As many hints as fit. The last two, which lead to all the rest and to the way out, always do.
pub fn keys(canvas: &mut Canvas, row: Rect, state: &State) {
    let bindings = BINDINGS.iter().filter(|binding| binding.modes.contains(&state.mode()));
    let mut hints: Vec<[String; 2]> = bindings
        .filter_map(|binding| Some([format!(" {}", binding.short_name()), format!(" {} ", (binding.hint)(state)?)]))
        .collect();
    while hints.len() > 2 && hints.iter().flatten().map(|text| text.width()).sum::<usize>() > row.width.into() {
        hints.remove(hints.len() - 3);
    }
    let theme = canvas.theme;
    canvas.spans(row, hints.into_iter().flat_map(|[keys, word]| [Span::styled(keys, theme.focus), Span::raw(word)]));
}
