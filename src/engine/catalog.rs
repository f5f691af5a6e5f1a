//! Every method, listed once. A line here puts it into the explorer, the commands, the docs and the accuracy study.

use std::sync::LazyLock;

use super::method::Method;
use super::model::{InputError, Question, nearest};
use super::{approx, bounds, exact, simulate, transient};

/// The symbols of the cards' formulas.
pub const NOTATION: &str = "c servers; K places in all, B = K - c of them for waiting; T the time between arrivals and S the \
    service time, with squared coefficients of variation ca and cs; lambda = 1/E T; mu = 1/E S; rho = lambda/(c mu); \
    U = S - T; gap = E T - E S/c; W(x) the mean wait of queue x at the same E S and rho.";

pub static METHODS: LazyLock<Vec<&Method>> = LazyLock::new(|| {
    [
        &[&exact::METHOD],
        approx::phase_fit::METHODS,
        approx::METHODS,
        bounds::METHODS,
        transient::METHODS,
        simulate::METHODS,
    ]
    .concat()
});

pub const EXACT: &str = "exact";
pub const PHASE_FIT: &str = "phase-fit";
pub const SIMULATION: &str = "simulation";

pub fn find(id: &str) -> Result<&'static Method, InputError> {
    METHODS.iter().copied().find(|method| method.id.eq_ignore_ascii_case(id.trim())).ok_or_else(|| {
        let hint = nearest(id, METHODS.iter().map(|method| method.id)).unwrap_or_default();
        InputError::new(
            "method",
            format!("\"{id}\" is not a method; did you mean \"{hint}\"? `queuescope methods` lists them"),
        )
    })
}

impl Question {
    /// Asks only the methods with these ids, such as `exact`. It fails where an id is unknown.
    pub fn only_methods(self, ids: &[impl AsRef<str>]) -> Result<Self, InputError> {
        let methods = ids.iter().map(|id| find(id.as_ref()).map(|method| method.id)).collect::<Result<_, _>>()?;
        Ok(Self { methods, ..self })
    }

    /// Whether the method is asked for, by name or because none is named.
    pub(crate) fn asks(&self, method: &Method) -> bool {
        self.methods.is_empty() || self.methods.contains(&method.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_has_a_whole_card_and_its_own_id() {
        for (place, method) in METHODS.iter().enumerate() {
            let texts = [method.id, method.name, method.applies_to, method.formula, method.reference];
            assert!(texts.iter().all(|text| !text.is_empty()), "{}", method.id);
            assert!(method.name.chars().count() <= 22 && method.formula.is_ascii(), "{}", method.id);
            assert_eq!(method.steady.is_some(), !method.measures.is_empty(), "{}", method.id);
            assert!(METHODS[..place].iter().all(|other| other.id != method.id), "{}", method.id);
        }
    }
}
