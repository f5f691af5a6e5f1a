//! Kendall notation: `M/M/3`, `E4/E2/5`, `M/G/5/10`, `M/D/3//9`, `M/M/14+M`.

use super::{Key, LawName, Session, Side};
use crate::engine::model::InputError;

/// The session that `text` describes; `None` where it does not look like Kendall notation.
pub fn parse(text: &str) -> Option<Result<Session, InputError>> {
    let upper = text.trim().to_uppercase();
    let (body, impatient) = upper.strip_suffix("+M").map_or((upper.as_str(), false), |body| (body, true));
    let parts: Vec<&str> = body.split('/').map(str::trim).collect();
    let is_symbol =
        |part: &&str| (1..=5).contains(&part.len()) && part.starts_with(['M', 'D', 'E', 'H', 'G', 'P', 'U', 'L', 'W']);
    (parts.len() >= 3 && parts[..2].iter().all(is_symbol) && !body.contains('.'))
        .then(|| build(text, &parts, impatient))
}

fn build(text: &str, parts: &[&str], impatient: bool) -> Result<Session, InputError> {
    let wrong = |what: String| {
        InputError::new(text, format!("{what}; write it like M/M/3, E4/E2/5, M/G/5/10, M/D/3//9 or M/M/14+M"))
    };
    let mut session = Session::default();
    session.put(Key::ServiceMean, 1.0);
    for (side, symbol) in Side::BOTH.into_iter().zip(parts) {
        match (*symbol, symbol.strip_prefix('E').and_then(|phases| phases.parse::<usize>().ok())) {
            ("M", _) => {}
            ("D", _) => session.put(side.law, LawName::Deterministic.name()),
            ("G" | "GI", _) => session.put(side.law, LawName::General.name()),
            ("H" | "H2", _) => session.put(side.law, LawName::Hyperexponential.name()),
            (_, Some(phases)) => {
                session.put(side.law, LawName::Erlang.name());
                session.put(side.phases, phases);
            }
            _ => return Err(wrong(format!("{symbol} is not one of the laws M, D, Ek, H2 and G"))),
        }
    }
    if parts.len() > 5 {
        return Err(wrong("it has too many parts".into()));
    }
    for (key, part) in [Key::Servers, Key::Capacity, Key::Population].into_iter().zip(&parts[2..]) {
        if key == Key::Servers || !["", "INF", "∞"].contains(part) {
            session.put(key, part.parse::<usize>().map_err(|_| wrong(format!("the {} is not a number", key.leaf())))?);
        }
    }
    if impatient {
        // No patience is a safe default, so the key is left for the user to fill.
        session.put(Key::Patience, super::reader::TO_BE_GIVEN);
    }
    Ok(session)
}
