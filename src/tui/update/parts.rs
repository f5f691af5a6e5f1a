//! Choosing, adding, renaming, moving and removing classes and stations, and adding fields.

use super::form::{self, FIX_FIRST};
use super::{moved, neighbour};
use crate::engine::model::{InputError, Name};
use crate::session::{Addition, Part, Session, Type};
use crate::tui::controls::Action;
use crate::tui::state::dialog::Dialog;
use crate::tui::state::menu::{Command, Entry, Menu, PartName};
use crate::tui::state::{Cursor, Draft, Pane, State, Stop, Target, TextField, View};

pub fn choose(state: &mut State, part: Part, name: Option<Name>) {
    state.place = state.place.with(part, name);
    if state.view == View::Overview {
        state.cursor = Cursor::default();
    }
}

pub fn choose_next(state: &mut State, part: Part, steps: isize) {
    choose(state, part, neighbour(&state.choices(part), state.place.name(part), steps));
}

fn new_part(part: Part) -> Entry {
    let help = match part {
        Part::Class => "A kind of customer with its own traffic, service, patience or priority.",
        Part::Station => "A further stop for those who leave. A single queue becomes a network, and keeps its numbers.",
    };
    Entry { label: format!("New {}", part.noun()), note: "", help, command: Command::AddPart(part) }
}

pub fn offer_additions(state: &mut State) {
    let entry = |addition: Addition| Entry {
        label: addition.label(),
        note: addition.spelling(),
        help: addition.help(),
        command: Command::Add(addition),
    };
    let fields = state.session().additions(state.place).into_iter().map(entry);
    let title = state.scope_in_words().map_or("Add".into(), |part| format!("Add to {part}"));
    let entries = [Part::Station, Part::Class].map(new_part).into_iter().chain(fields).collect();
    state.dialog = Some(Dialog::Menu(Box::new(Menu::new(title, entries))));
}

/// What can be done to the chosen class or station, and a way to each of the others.
pub fn offer_changes(state: &mut State, part: Part) {
    let names = state.session().names(part);
    let entry = |label: String, help, command| Entry { label, note: "", help, command };
    let mut entries = Vec::new();
    if let Some((place, &name)) = names.iter().enumerate().find(|(_, name)| Some(**name) == state.place.name(part)) {
        let (order, removal) = match part {
            Part::Class => ("The first class has the highest priority.", "Its customers no longer come."),
            Part::Station => {
                ("Stations with no routes are in series, in this order.", "Its customers go on to where it led.")
            }
        };
        let help = "Routes, targets and formulas follow the new name.";
        entries.push(entry(format!("Rename {name}"), help, Command::Rename(part, name)));
        for (word, other) in [("before", place.wrapping_sub(1)), ("after", place + 1)] {
            let label = names.get(other).map(|neighbour| format!("Move {word} {neighbour}"));
            entries.extend(label.map(|label| entry(label, order, Command::Move(part, name, other))));
        }
        entries.push(entry(format!("Remove {name}"), removal, Command::Remove(part, name)));
    }
    entries.push(new_part(part));
    for other in state.choices(part).into_iter().filter(|&other| other != state.place.name(part)) {
        let label = format!("Show {}", other.map_or("all", |name| name.as_str()));
        entries.push(entry(label, "The form and the results follow it.", Command::Show(part, other)));
    }
    let title = crate::report::sentence::capitalised(part.table());
    state.dialog = Some(Dialog::Menu(Box::new(Menu::new(title, entries))));
}

/// The keys of a menu, or of the question for a name.
pub fn answer(state: &mut State, action: Action) {
    let is_chosen = matches!(action, Action::Enter | Action::Click(Target::Row(_)));
    match (&mut state.dialog, action) {
        (dialog, Action::Cancel) => *dialog = None,
        (Some(Dialog::Menu(menu)), action) => {
            match action {
                Action::Move(steps) | Action::Scroll(_, steps) => {
                    menu.selected = moved(menu.selected, steps, menu.matches().len())
                }
                Action::Click(Target::Row(row)) => menu.selected = row,
                Action::Type(_) | Action::Paste(_) => {
                    type_into(&mut menu.search, action);
                    menu.selected = 0;
                }
                _ => {}
            }
            if let Some(command) = menu.matches().get(menu.selected).filter(|_| is_chosen).map(|entry| entry.command) {
                state.dialog = None;
                obey(state, command);
            }
        }
        (Some(Dialog::PartName(asked)), Action::Enter) => {
            let (part, old, typed) = (asked.part, asked.old, asked.field.text().to_owned());
            name(state, part, old, &typed);
        }
        (Some(Dialog::PartName(asked)), action) => type_into(&mut asked.field, action),
        _ => {}
    }
}

fn type_into(field: &mut TextField, action: Action) {
    match action {
        Action::Type(key) => field.press(key),
        Action::Paste(text) => field.paste(&text),
        _ => {}
    }
}

/// Makes a change as one step of the history, or says why it cannot be made.
fn attempt<T>(state: &mut State, make: impl FnOnce(&mut Session) -> Result<T, InputError>) -> Option<T> {
    let mut session = state.session().clone();
    let made = make(&mut session).map_err(|error| state.complain(error)).ok()?;
    let situation =
        if session.scenario().is_ok() { Draft::of(session.clone()).situation } else { state.work.draft.situation };
    state.work.change(Draft { session, situation });
    Some(made)
}

pub fn obey(state: &mut State, command: Command) {
    let ask = |part, old: Option<Name>| {
        let field = TextField::selected(old.map_or("", |name| name.as_str()));
        Some(Dialog::PartName(Box::new(PartName { part, old, field })))
    };
    match command {
        Command::Add(addition) => add_field(state, addition),
        Command::AddPart(part) => state.dialog = ask(part, None),
        Command::Rename(part, name) => state.dialog = ask(part, Some(name)),
        Command::Move(part, name, to) => _ = attempt(state, |session| session.move_part(part, name, to)),
        Command::Remove(part, name) => remove(state, part, name),
        Command::Show(part, name) => choose(state, part, name),
    }
}

fn add_field(state: &mut State, addition: Addition) {
    let (Some(scenario), before) = (state.scenario.clone(), state.session().clone()) else {
        return state.complain(FIX_FIRST);
    };
    let Some(key) = attempt(state, |session| session.add(addition, &scenario)) else { return };
    (state.pane, state.stop) = (Pane::Form, Stop::Field(key));
    if let Some(lost) = state.session().lost_since(&before) {
        state.tell(format!("That dropped {lost}; u undoes it."));
    }
    if !matches!(key.field().kind, Type::Choice(_)) {
        form::begin_edit(state);
    }
}

/// The question stays until the name is taken, so that a bad one can be mended.
fn name(state: &mut State, part: Part, old: Option<Name>, typed: &str) {
    let last = state.session().names(part).last().copied();
    let made = attempt(state, |session| match old {
        Some(old) => session.rename_part(part, old, typed),
        None => session.add_part(part, typed),
    });
    let Some(name) = made else { return };
    (state.dialog, state.pane, state.stop) = (None, Pane::Form, Stop::Chooser(part));
    choose(state, part, Some(name));
    match (part, last) {
        _ if old.is_some() => {}
        (Part::Class, None) => state.tell(format!("Everybody is of the class {name}. Add another to tell them apart.")),
        (Part::Class, Some(last)) => state.tell(format!("Added {name}, a copy of {last}: as many customers again.")),
        (Part::Station, last) => {
            let last = last.unwrap_or(state.session().names(part)[0]);
            state.tell(format!("Added {name}, which serves like {last}. Enter renames, moves or removes it."));
        }
    }
}

fn remove(state: &mut State, part: Part, name: Name) {
    let before = state.session().clone();
    let removed = attempt(state, |session| {
        session.remove_part(part, name)?;
        // A last station to which customers come back stays a network.
        if part == Part::Station {
            let _ = session.make_single();
        }
        Ok(())
    });
    if removed.is_some() {
        let also = state.session().studies_lost_since(&before).map(|lost| format!(", and its part in {lost}"));
        state.tell(format!("Removed {name}{}; u undoes it.", also.unwrap_or_default()));
    }
}
