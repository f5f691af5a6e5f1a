//! Times and rates as people type them: `3m20s`, `0:03:20`, `200/h`, `100 per 30 min`.

use super::number::{self, excerpt};
use super::unit::TimeUnit;

/// What stands between a rate's count and its time.
const PER: [&str; 6] = ["/", "per ", " every ", " in ", " an ", " a "];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// A number with no unit.
    Bare(f64),
    /// A time; a compound one is counted in its smallest unit.
    Time { amount: f64, unit: TimeUnit },
    /// So many in every `per` units.
    Rate { amount: f64, per: f64, unit: TimeUnit },
}

/// Why a text is no quantity. Each holds the words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Misread {
    /// Words that fit nothing are taken for a time, which is no help where something else belongs.
    #[error("{0}")]
    NotATime(String),
    #[error("{0}")]
    Other(String),
}

impl From<String> for Misread {
    fn from(message: String) -> Self {
        Self::Other(message)
    }
}

impl Quantity {
    pub fn parse(text: &str) -> Result<Self, Misread> {
        let lower = text.trim().to_lowercase().replace(char::is_whitespace, " ");
        if !lower.contains(|c: char| c == ':' || (c.is_alphabetic() && c != 'e')) {
            return Ok(Self::Bare(number::parse(&lower)?));
        }
        if let Some(amount) = ["hz", "rps", "qps", "tps"].iter().find_map(|name| lower.strip_suffix(name)) {
            return Ok(Self::Rate { amount: number::parse(amount)?, per: 1.0, unit: TimeUnit::Second });
        }
        let Some((amount, span)) = PER.iter().find_map(|word| lower.split_once(word)) else {
            return duration(&lower).map(|(amount, unit)| Self::Time { amount, unit });
        };
        // What is counted may be named, as in "200 calls per hour". A word that scales the number must not pass for one.
        let (amount, counted) = split_number(amount);
        let scales = counted.trim().len() < 3
            || ["thousand", "million", "billion", "hundred", "dozen", "mio", "mil"]
                .iter()
                .any(|word| counted.contains(word));
        if !counted.trim().is_empty()
            && (scales || TimeUnit::parse(counted).is_some() || !counted.trim().chars().all(char::is_alphabetic))
        {
            return Err(format!("\"{}\" is not a rate; write it in digits, like 200/h", excerpt(text)).into());
        }
        let (per, unit) = TimeUnit::parse(span).map_or_else(|| duration(span), |unit| Ok((1.0, unit)))?;
        if per <= 0.0 {
            return Err(format!("\"{}\" is not a rate; write it like 200/h", excerpt(text)).into());
        }
        Ok(Self::Rate { amount: number::parse(amount)?, per, unit })
    }

    /// The number as typed, without its unit.
    pub fn amount(self) -> f64 {
        match self {
            Self::Bare(amount) | Self::Time { amount, .. } | Self::Rate { amount, .. } => amount,
        }
    }

    /// The unit as it follows the number.
    pub fn suffix(self) -> String {
        match self {
            Self::Bare(_) => String::new(),
            Self::Time { unit, .. } => unit.symbol().into(),
            Self::Rate { per: 1.0, unit, .. } => format!("/{}", unit.symbol()),
            Self::Rate { per, unit, .. } => format!("/{per}{}", unit.symbol()),
        }
    }

    /// The value where times are counted in `base`.
    pub fn in_units_of(self, base: TimeUnit) -> f64 {
        match self {
            Self::Bare(amount) => amount,
            Self::Time { amount, unit } if unit == base => amount,
            Self::Time { amount, unit } => amount * unit.seconds() / base.seconds(),
            Self::Rate { amount, per, unit } if unit == base => amount / per,
            Self::Rate { amount, per, unit } => amount * base.seconds() / (per * unit.seconds()),
        }
    }
}

/// Splits before the first letter that is not an exponent's.
fn split_number(text: &str) -> (&str, &str) {
    let starts_word = |&(place, c): &(usize, char)| {
        let exponent =
            c == 'e' && text[place + 1..].trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit());
        c.is_alphabetic() && !exponent
    };
    text.split_at(text.char_indices().find(starts_word).map_or(text.len(), |(place, _)| place))
}

fn duration(text: &str) -> Result<(f64, TimeUnit), Misread> {
    if text.contains(':') {
        return clock(text).map(|seconds| (seconds, TimeUnit::Second));
    }
    let unknown = || {
        Misread::NotATime(format!(
            "\"{}\" is not a time; write it like 3min, 20s or 3m20s (units: {})",
            excerpt(text),
            TimeUnit::SYMBOLS.join(", ")
        ))
    };
    let (mut rest, mut total) = (text.trim(), None::<(f64, TimeUnit)>);
    while !rest.is_empty() {
        let (amount, tail) = split_number(rest);
        let (word, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
        let unit = TimeUnit::parse(word).filter(|_| !amount.trim().is_empty()).ok_or_else(unknown)?;
        let amount = number::parse(amount)?;
        total = Some(match total {
            None => (amount, unit),
            Some((before, larger)) if larger > unit && before.is_sign_positive() && amount >= 0.0 => {
                // Seconds as a double make 1000 microseconds a little more than a millisecond.
                let ratio = larger.seconds() / unit.seconds();
                (before * if larger > TimeUnit::Week { ratio } else { ratio.round() } + amount, unit)
            }
            Some(_) => return Err(unknown()),
        });
        rest = if tail == "." { "" } else { tail.trim_start_matches(", ").trim_start().trim_start_matches("and ") };
    }
    total.ok_or_else(unknown)
}

/// The seconds in `h:mm:ss`.
fn clock(text: &str) -> Result<f64, Misread> {
    let text = excerpt(text);
    match text.split(':').collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] => {
            match (hours.parse::<u32>(), minutes.parse::<u32>(), seconds.replace(',', ".").parse::<f64>()) {
                (Ok(hours), Ok(minutes @ ..60), Ok(seconds @ 0.0..60.0)) => {
                    Ok(f64::from(hours) * 3600.0 + f64::from(minutes) * 60.0 + seconds)
                }
                _ => Err(Misread::NotATime(format!(
                    "\"{text}\" is not a time; write hours, minutes and seconds, like 0:03:20"
                ))),
            }
        }
        [_, _] => Err(format!("\"{text}\" may be minutes or hours; write 0:{text} or {text}:00").into()),
        _ => Err(Misread::NotATime(format!("\"{text}\" is not a time; write it like 0:03:20"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_rates_in_minutes() {
        for (text, want) in [
            ("3m20s", 10.0 / 3.0),
            ("1h 30 MIN", 90.0),
            ("0:03:20", 10.0 / 3.0),
            ("3,5 min", 3.5),
            ("6e4ms", 1.0),
            ("3 Minutes", 3.0),
            ("200/h", 10.0 / 3.0),
            ("200 calls per hour", 10.0 / 3.0),
            ("100/30min", 10.0 / 3.0),
            ("200 an hour", 10.0 / 3.0),
            ("200\u{a0}per\u{a0}hour", 10.0 / 3.0),
            ("100 every 30 min", 10.0 / 3.0),
            ("3 minutes and 20 seconds", 10.0 / 3.0),
            ("3min, 20s", 10.0 / 3.0),
            ("504 per week", 0.05),
            ("43800/month", 1.0),
            ("525600 a year", 1.0),
            ("2 rps", 120.0),
            ("1/3", 1.0 / 3.0),
        ] {
            let got = Quantity::parse(text).unwrap().in_units_of(TimeUnit::Minute);
            assert!((got - want).abs() < 1e-13, "{text} gave {got}");
        }
    }

    #[test]
    fn doubtful_text_is_refused() {
        for text in
            ["3:20", "1,500/h", "2k/s", "2 million/h", "3s2m", "-1m30s", "3min/h", "5/0min", "min", "3 ages", "3m20"]
        {
            assert!(Quantity::parse(text).is_err(), "{text}");
        }
    }
}
