//! Kendall notation: `M/M/3`, `E4/E2/5`, `M/G/5/10`, `M/D/3//9`, `M/G/inf`, `M/M/14+D`, `M/G/1-PS`.

use super::choice::Choice;
use super::law_field::{LawField, Timing};
use super::{Key, LawName, Place, Raw, Session, Side};
use crate::engine::model::{Discipline, InputError};

/// The session that `text` describes; `None` where it does not look like Kendall notation.
pub fn parse(text: &str) -> Option<Result<Session, InputError>> {
    let upper = text.trim().to_uppercase();
    let (upper, shares) = upper.strip_suffix("-PS").map_or((upper.as_str(), false), |rest| (rest, true));
    let (body, patience) = upper.split_once('+').map_or((upper, None), |(body, law)| (body, Some(law.trim())));
    let parts: Vec<&str> = body.split('/').map(str::trim).collect();
    let is_symbol =
        |part: &&str| (1..=5).contains(&part.len()) && part.starts_with(['M', 'D', 'E', 'H', 'G', 'P', 'U', 'L', 'W']);
    (parts.len() >= 3
        && parts[..2].iter().all(is_symbol)
        && !parts.iter().any(|part| part.contains('.') && part.parse::<f64>().is_err()))
    .then(|| build(text, &parts, patience, shares))
}

/// Sets the law that a symbol in capitals stands for, if it stands for one.
pub fn set_law(session: &mut Session, side: Side, symbol: &str) -> bool {
    let phases = symbol.strip_prefix('E').and_then(|phases| phases.parse::<usize>().ok());
    let law = match symbol {
        "M" => LawName::Exponential,
        "D" => LawName::Deterministic,
        "G" | "GI" => LawName::General,
        "H" | "H2" => LawName::Hyperexponential,
        _ if phases.is_some() => LawName::Erlang,
        _ => return false,
    };
    session.put(side.law, law.name());
    phases.into_iter().for_each(|phases| session.put(side.key(LawField::Phases), phases));
    true
}

fn build(text: &str, parts: &[&str], patience: Option<&str>, shares: bool) -> Result<Session, InputError> {
    let wrong = |what: String| {
        InputError::new(text, format!("{what}; write it like M/M/3, E4/E2/5, M/G/5/10, M/D/3//9, M/G/inf or M/M/14+M"))
    };
    let mut session = Session::default();
    session.put(Key::ServiceMean, 1.0);
    let patience_law = patience.map(|symbol| (Side::of(Timing::Patience, Place::WHOLE), symbol));
    for (side, symbol) in Side::BOTH.into_iter().zip(parts.iter().copied()).chain(patience_law) {
        if symbol != "M" && !set_law(&mut session, side, symbol) {
            return Err(wrong(format!("{symbol} is not one of the laws M, D, Ek, H2 and G")));
        }
    }
    if parts.len() > 5 {
        return Err(wrong("it has too many parts".into()));
    }
    for (key, part) in [Key::Servers, Key::Capacity, Key::Population].into_iter().zip(&parts[2..]) {
        let is_unlimited = Raw::from(*part).means_unlimited();
        if key == Key::Servers && is_unlimited {
            session.put(key, "unlimited");
        } else if key == Key::Capacity && *part == parts[2] && matches!(*part, "C" | "S") {
            session.put(Key::WaitingRoom, 0usize);
        } else if matches!(*part, "C" | "S" | "K" | "N") {
            // A letter leaves the number to a flag, or to the study that varies it.
            session.put(key, super::reader::TO_BE_GIVEN);
        } else if key == Key::Servers && part.parse::<f64>().is_ok_and(|count| count.fract() > 0.0) {
            session.put(key, *part);
        } else if key == Key::Servers || !(is_unlimited || part.is_empty()) {
            session.put(
                key,
                part.parse::<usize>().map_err(|_| wrong(format!("the {} is not a number", key.field().leaf)))?,
            );
        }
    }
    if shares {
        session.put(Key::Discipline, Discipline::Sharing.spelling());
    }
    if patience.is_some() {
        // No patience is a safe default, so the key is left for the user to fill.
        session.put(Key::Patience, super::reader::TO_BE_GIVEN);
    }
    Ok(session)
}
