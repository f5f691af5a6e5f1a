//! The weights of z: a list, a name, or a formula that may use the queue's rates.

use crate::engine::model::{Formula, InputError, Weights};
use crate::engine::study::ladder::{READY_WEIGHTS, ReadyWeights};
use crate::session::{Key, Raw, Reader, Type};

/// What a formula may use beside n and N.
const CONSTANTS: [(&str, Key); 7] = [
    ("arrival_rate", Key::ArrivalRate),
    ("service_rate", Key::ServiceRate),
    ("load", Key::Load),
    ("servers", Key::Servers),
    ("lambda", Key::ArrivalRate),
    ("mu", Key::ServiceRate),
    ("rho", Key::Load),
];

pub(super) fn weights(reader: &Reader) -> Result<Option<Weights>, InputError> {
    let typed = match reader.session.get(Key::Weights) {
        None => return Ok(None),
        Some(Raw::List(_)) => return Ok(Some(Weights::List(reader.list(Key::Weights, Type::Ratio)?))),
        Some(raw) => raw.to_string(),
    };
    let text = ReadyWeights::place(&typed).map_or(typed.as_str(), |place| READY_WEIGHTS[place].formula);
    let states = ["n", "N"];
    let names: Vec<&str> = states.into_iter().chain(CONSTANTS.map(|(name, _)| name)).collect();
    let formula = Formula::parse(text, &names).map_err(|message| Key::Weights.error(message))?;
    let value = |(place, (name, key)): (usize, (&str, Key))| {
        if !formula.uses(states.len() + place) {
            return Ok(0.0);
        }
        let value = reader.session.present_value(key).filter(|_| !reader.session.has_parts());
        value.ok_or_else(|| Key::Weights.error(format!("uses {name}, and this queue has no one {key}; write a number")))
    };
    let values: Vec<f64> = CONSTANTS.into_iter().enumerate().map(value).collect::<Result<_, _>>()?;
    Ok(Some(Weights::Formula(formula.with_constants(states.len(), &values))))
}

#[cfg(test)]
mod tests {
    use crate::engine::testing::assert_close;
    use crate::{Measure, Session, solve};

    fn z(weights: &str, more: &str) -> Result<f64, crate::InputError> {
        let text = format!(
            "time_unit = 'h'\nservice.mean = '15min'\nstation.capacity = 2\nreport.weights = '{weights}'\n{more}"
        );
        let question = Session::from_toml(&text)?.question()?.only_methods(&["exact"])?;
        Ok(solve(&question).reference(Measure::Z).unwrap().value)
    }

    #[test]
    fn weights_take_names_and_the_rates_in_the_sessions_unit() {
        // At load 1/2 the chances are 4/7, 2/7 and 1/7.
        for (weights, expected) in
            [("Loss", 1.0), ("mean-number", 4.0), ("arrival_rate*(n < N)", 12.0), ("mu*(n > 0) + rho*servers", 15.5)]
        {
            assert_close(z(weights, "arrivals.load = 0.5").unwrap(), expected / 7.0, 1e-12);
        }
        assert!(z("lambda*n", "arrivals.by_state = '3/(n+1)'").unwrap_err().message.contains("no one arrivals.rate"));
    }
}
