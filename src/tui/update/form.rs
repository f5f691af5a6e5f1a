//! Changes to the session from the picker and the form.

use super::neighbour;
use crate::engine::model::InputError;
use crate::session::situation::Situation;
use crate::session::{Key, Scenario, Session, Step, Type};
use crate::tui::controls::Action;
use crate::tui::state::{Draft, Edit, State, TextField};

pub const FIX_FIRST: &str = "Mend the marked field first.";

/// Makes a change that needs the present scenario, as one step of the history.
pub fn change(state: &mut State, make: impl FnOnce(&mut Session, &Scenario) -> Result<(), InputError>) {
    let Some(scenario) = &state.scenario else { return state.complain(FIX_FIRST) };
    let mut draft = state.work.draft.clone();
    match make(&mut draft.session, scenario) {
        Ok(()) => state.work.change(draft),
        Err(error) => state.complain(error),
    }
}

/// A number stops at the edge of its range; a choice may pass through one that does not fit, on its way to the next.
pub fn nudge(state: &mut State, key: Key, step: Step) {
    let view = state.view;
    let must_stay_sound =
        state.fault.is_none() && !matches!(key.field().kind, Type::Choice(_) | Type::Switch | Type::Routes);
    change(state, |session, scenario| {
        session.nudge(key, step, scenario)?;
        if must_stay_sound { view.jobs(session, &session.scenario()?).map(drop) } else { Ok(()) }
    });
}

pub fn clear(state: &mut State) {
    let Some(key) = state.field() else { return };
    let mut draft = state.work.draft.clone();
    draft.session.clear(key);
    state.work.change(draft);
}

pub fn respell(state: &mut State) {
    let Some(key) = state.field() else { return };
    change(state, |session, _| session.respell(key, &session.scenario()?));
}

pub fn pin(state: &mut State) {
    let pinned = state.session().baseline().is_some();
    let mut draft = state.work.draft.clone();
    if pinned {
        draft.session.unpin();
        state.tell("Unpinned.");
    } else if draft.session.scenario().is_ok() {
        draft.session.pin();
        state.tell("Pinned. In the overview every measure now shows its change from this queue; s lists them all.");
    } else {
        state.complain(FIX_FIRST);
    }
    state.picked_from = None;
    state.work.change(draft);
}

pub fn pick_next(state: &mut State, steps: isize) {
    pick(state, neighbour(&Situation::ALL, state.work.draft.situation, steps));
}

pub fn pick(state: &mut State, situation: Situation) {
    let present = state.session().scenario().ok().map(|scenario| (state.work.draft.clone(), scenario));
    let Some((origin, scenario)) = state.picked_from.take().or(present) else { return state.complain(FIX_FIRST) };
    let session = if situation == origin.situation {
        origin.session.clone()
    } else {
        situation.applied_to(&origin.session, &scenario)
    };
    if situation != origin.situation {
        say_what_a_pick_drops(state, situation, &origin.session, &session);
    }
    state.work.change(Draft { session, situation });
    state.go_to_top();
    state.picked_from = Some((origin, scenario));
}

fn say_what_a_pick_drops(state: &mut State, situation: Situation, before: &Session, after: &Session) {
    let kept = match (before.is_network(), before.has_parts()) {
        (true, _) => " It keeps the bottleneck's numbers.",
        (_, true) => " It keeps their traffic, summed.",
        _ => "",
    };
    let loss = match after.lost_since(before) {
        _ if situation.example().is_some() => "This example replaces your queue; u undoes it.".into(),
        Some(lost) => format!("Drops {lost}.{kept}"),
        None => return,
    };
    state.tell(format!("{loss} {}", situation.help()));
}

pub fn begin_edit(state: &mut State) {
    let Some(key) = state.field() else { return };
    let text = state.session().get(key).map(|raw| raw.editable(key.field().kind));
    let automatic = || state.scenario.as_ref().and_then(|scenario| state.session().automatic(key, scenario));
    let field = TextField::selected(&text.or_else(automatic).unwrap_or_default());
    state.edit =
        Some(Edit { key, untouched: field.text().into(), field, before: state.work.draft.clone(), malformed: None });
}

pub fn cancel_edit(state: &mut State) {
    if let Some(edit) = state.edit.take() {
        state.work.draft = edit.before;
    }
}

/// Applies an action to the field being typed. One that ends the edit and means more is handed back.
pub fn edit(state: &mut State, action: Action) -> Option<Action> {
    let edit = state.edit.as_mut()?;
    match action {
        Action::Type(key) => edit.field.press(key),
        Action::Paste(text) => edit.field.paste(&text),
        Action::Cancel => {
            cancel_edit(state);
            return None;
        }
        _ if edit.malformed.is_some() => return None,
        // A value that does not fit the others yet is kept, since the cure may lie in another field.
        action => {
            let edited = std::mem::replace(&mut state.work.draft, edit.before.clone());
            state.edit = None;
            state.work.change(edited);
            return Some(action).filter(|action| !matches!(action, Action::Enter));
        }
    }
    let mut session = edit.before.session.clone();
    let changed = edit.field.text() != edit.untouched;
    edit.malformed = changed.then(|| session.retype(edit.key, edit.field.text()).err()).flatten();
    state.work.draft.session = session;
    None
}
