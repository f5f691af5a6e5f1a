//! The one way to print a number for people. JSON and CSV carry every digit instead.

use crate::engine::model::{Dimension, Measure};
use crate::engine::study::metric::Metric;
use crate::input::unit::TimeUnit;

/// What stands where there is no number.
pub const NONE: &str = "-";

/// `value` to so many significant digits, with an exponent where it is very small or large.
pub fn digits(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return NONE.into();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let exponent: i32 = scientific.rsplit('e').next().and_then(|exponent| exponent.parse().ok()).unwrap_or(0);
    match exponent {
        _ if value == 0.0 => "0".into(),
        -3..=6 => format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize),
        _ => scientific,
    }
}

/// A figure for a table.
pub fn number(value: f64) -> String {
    digits(value, 4)
}

/// A figure for a sentence or an axis, without trailing zeros.
pub fn short(value: f64, significant: usize) -> String {
    let text = digits(value, significant);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let mantissa = if mantissa.contains('.') { mantissa.trim_end_matches('0').trim_end_matches('.') } else { mantissa };
    format!("{mantissa}{exponent}")
}

/// A share in words: "65%", "99.97%", "1 in 25000". It says 100% only of what is all but certain.
pub fn share(value: f64) -> String {
    match value {
        1e-9..1e-3 => format!(
            "1 in {}",
            format!("{:.1e}", 1.0 / value).parse().map_or(NONE.into(), |odds: f64| format!("{odds:.0}"))
        ),
        0.0..1e-9 if value > 0.0 => short(value, 2),
        0.99..1.0 => format!("{}%", short(100.0 * value, ((1.0 - (1.0 - value).log10()).ceil() as usize).min(8))),
        _ => format!("{}%", short(100.0 * value, 2)),
    }
}

/// A relative error or change, with its sign.
pub fn signed_percent(error: f64) -> String {
    let percent = 100.0 * error;
    match percent.abs() {
        0.0..1e-7 => "0%".into(),
        0.0..0.095 => format!("{percent:+.2}%"),
        0.0..99.95 => format!("{percent:+.1}%"),
        0.0..9999.5 => format!("{percent:+.0}%"),
        _ => format!("x{}", short(1.0 + error, 2)),
    }
}

/// A time in whichever unit reads best: "31 s", "3.2 min".
pub fn duration(value: f64, unit: Option<TimeUnit>) -> String {
    let Some(unit) = unit else { return short(value, 3) };
    let seconds = value * unit.seconds();
    let fitting = TimeUnit::ALL.into_iter().rev().find(|unit| seconds >= 0.9995 * unit.seconds());
    let shown = fitting.unwrap_or(if value == 0.0 { unit } else { TimeUnit::Microsecond });
    format!("{} {}", short(seconds / shown.seconds(), 3), shown.symbol())
}

/// A rate in whichever unit reads best: "400/s", "12/h".
pub fn rate(value: f64, unit: Option<TimeUnit>) -> String {
    let Some(unit) = unit else { return format!("{} per unit of time", short(value, 3)) };
    let per = |other: TimeUnit| value * other.seconds() / unit.seconds();
    let longer = TimeUnit::ALL.into_iter().find(|other| other.seconds() >= unit.seconds() && per(*other) >= 1.0);
    let shown = longer.unwrap_or(unit);
    format!("{}/{}", short(per(shown), 3), shown.symbol())
}

/// The unit of a measure's figures; empty where they have none.
pub fn unit_of(measure: Measure, unit: Option<TimeUnit>) -> String {
    match (measure.dimension(), unit) {
        (Dimension::Time, Some(unit)) => unit.symbol().into(),
        (Dimension::Rate, Some(unit)) => format!("/{}", unit.symbol()),
        _ => String::new(),
    }
}

/// A measure's name with its part and unit: "app: Mean wait, min".
pub fn titled_in(metric: Metric, unit: Option<TimeUnit>) -> String {
    let part = metric.scope.to_string();
    part.strip_suffix('.').map_or(String::new(), |part| format!("{part}: ")) + &titled(metric.measure, unit)
}

/// A measure's name with its unit: "Mean wait, min".
pub fn titled(measure: Measure, unit: Option<TimeUnit>) -> String {
    match unit_of(measure, unit) {
        unit if unit.is_empty() => measure.label().into(),
        unit => format!("{}, {unit}", measure.label()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_four_digits() {
        let printed = [0.51016, 9.9996, 1332.0, 1234567.0, 1.1105e-203, 0.00012346, -0.0, f64::NAN].map(number);
        assert_eq!(printed, ["0.5102", "10.00", "1332", "1234567", "1.111e-203", "1.235e-4", "0", "-"]);
    }

    #[test]
    fn words_do_not_round_to_certainty() {
        assert_eq!([0.648, 0.99996, 4e-5, 0.0, 1.0].map(share), ["65%", "99.996%", "1 in 25000", "0%", "100%"]);
        assert_eq!(
            [0.5102, 3.21, 90.0].map(|time| duration(time, Some(TimeUnit::Minute))),
            ["30.6 s", "3.21 min", "1.5 h"]
        );
    }
}
