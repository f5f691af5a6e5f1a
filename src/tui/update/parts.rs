//! Choosing, adding, renaming, moving and removing classes and stations, and adding fields.

use super::form::{self, FIX_FIRST};
use super::neighbour;
use crate::engine::model::{InputError, Name};
use crate::session::{Addition, Key, Part, Session, Type};
use crate::tui::state::dialog::Dialog;
use crate::tui::state::menu::{Command, Entry, Menu, PartName};
use crate::tui::state::{Cursor, Pane, State, Stop, TextField, View};

pub fn choose(state: &mut State, part: Part, name: Option<Name>) {
    state.place = state.place.with(part, name);
    if state.view == View::Overview {
        state.cursor = Cursor::default();
    }
}

pub fn choose_next(state: &mut State, part: Part, steps: isize) {
    choose(state, part, neighbour(&state.choices(part), state.place.name(part), steps));
}

fn new_parts(part: Part) -> Vec<Entry> {
    match part {
        Part::Class => {
            let help = "A kind of customer with its own traffic, service, patience or priority.";
            vec![Entry::new("New class", help, Command::AddPart(part))]
        }
        Part::Station => {
            let after = "A further stop for those who leave, such as a database. A single queue becomes a network.";
            let before = "A stop that everybody passes first, such as a gateway. A single queue becomes a network.";
            vec![
                Entry::new("New station after", after, Command::AddPart(part)),
                Entry::new("New station before", before, Command::AddStationInFront),
            ]
        }
    }
}

pub fn additions(state: &State) -> Vec<Entry> {
    let entry = |addition: Addition| {
        Entry::new(addition.label(), addition.help(), Command::Add(addition)).noted(addition.spelling())
    };
    let fields = state.session().additions(state.place).into_iter().map(entry);
    [Part::Station, Part::Class].into_iter().flat_map(new_parts).chain(fields).collect()
}

pub fn offer_additions(state: &mut State) {
    let title = state.scope_in_words().map_or("Add".into(), |part| format!("Add to {part}"));
    state.dialog = Some(Dialog::menu(Menu::new(title, additions(state))));
}

/// What can be done to the chosen class or station, and a way to each of the others.
pub fn offer_changes(state: &mut State, part: Part) {
    let names = state.session().names(part);
    let mut entries = Vec::new();
    if let Some((place, &name)) = names.iter().enumerate().find(|(_, name)| Some(**name) == state.place.name(part)) {
        let (order, removal) = match part {
            Part::Class => ("The first class has the highest priority.", "Its customers no longer come."),
            Part::Station => {
                ("Stations with no routes are in series, in this order.", "Its customers go on to where it led.")
            }
        };
        let help = "Routes, targets and formulas follow the new name.";
        entries.push(Entry::new(format!("Rename {name}"), help, Command::Rename(part, name)));
        for (word, other) in [("before", place.wrapping_sub(1)), ("after", place + 1)] {
            let label = names.get(other).map(|neighbour| format!("Move {word} {neighbour}"));
            entries.extend(label.map(|label| Entry::new(label, order, Command::Move(part, name, other))));
        }
        entries.push(Entry::new(format!("Remove {name}"), removal, Command::Remove(part, name)));
    }
    entries.extend(new_parts(part));
    for other in state.choices(part).into_iter().filter(|&other| other != state.place.name(part)) {
        let label = format!("Show {}", other.map_or("all", |name| name.as_str()));
        entries.push(Entry::new(label, "The form and the results follow it.", Command::Show(part, other)));
    }
    let title = crate::report::sentence::capitalised(part.table());
    state.dialog = Some(Dialog::menu(Menu::new(title, entries)));
}

/// Makes a change as one step of the history, or says why it cannot be made.
pub fn attempt<T>(state: &mut State, make: impl FnOnce(&mut Session) -> Result<T, InputError>) -> Option<T> {
    let mut session = state.session().clone();
    let made = make(&mut session).map_err(|error| state.complain(error)).ok()?;
    state.work.change(state.work.draft.with(session));
    Some(made)
}

pub fn ask_name(state: &mut State, part: Part, old: Option<Name>, in_front: bool) {
    let field = TextField::selected(old.map_or("", |name| name.as_str()));
    state.dialog = Some(Dialog::PartName(Box::new(PartName { part, old, in_front, field })));
}

pub fn add_field(state: &mut State, addition: Addition) {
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
pub fn name(state: &mut State, &PartName { part, old, in_front, ref field }: &PartName) {
    let made = attempt(state, |session| match old {
        Some(old) => session.rename_part(part, old, field.text()),
        None if in_front => session.add_station_in_front(field.text()),
        None => session.add_part(part, field.text()),
    });
    let Some(name) = made else { return };
    (state.dialog, state.pane, state.stop) = (None, Pane::Form, Stop::Chooser(part));
    choose(state, part, Some(name));
    let names = state.session().names(part);
    let model = if in_front { names.get(1) } else { names.iter().nth_back(1) };
    match (part, model.copied()) {
        _ if old.is_some() => {}
        (_, None) => state.tell(format!("Everybody is of the class {name}. Add another to tell them apart.")),
        (Part::Class, Some(model)) => state.tell(format!("Added {name}, a copy of {model}: as many customers again.")),
        (Part::Station, Some(model)) => {
            let servers = state.session().trade().nouns().servers;
            state.tell(format!("Added {name}, with the service times and the {servers} of {model}; type its own."));
            state.stop = Stop::Field(Key::ServiceMean.at(state.place));
        }
    }
}

pub fn remove(state: &mut State, part: Part, name: Name) {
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
