//! A fit in plain words. They name no flag where the explorer has a control instead, and they quote the user's text, so
//! they go through `text::printable` or `text::wrap`.

use crate::engine::model::InputError;
use crate::engine::study::fit::{Finding, LawFit, PatienceLaw, Times};
use crate::input::log::{Account, Doubt};
use crate::input::number::excerpt;
use crate::input::unit::TimeUnit;
use crate::report::number::{duration, share, short};
use crate::report::text::wrap;
use crate::session::fitted::{Fit, Fitted, STAND_IN_LOAD, StandIn};
use crate::session::{FORMAT_VERSION, Session};

const LINES_LISTED: usize = 10;
const COMMENT_WIDTH: usize = 100;

/// Every warning about the files and the fit, each a sentence or two without the final stop.
pub fn warnings(fit: &Fit) -> Vec<String> {
    let about_files =
        fit.files.iter().flat_map(|file| unreadable(file).into_iter().chain(file.doubts.iter().map(Doubt::to_string)));
    about_files.chain(fit.analysis.findings.iter().map(|&found| finding(found, fit))).collect()
}

/// "1433 gaps, mean 33.6 s (1.78/min), scv 3.26"; `None` where the log lacks that side.
pub fn summary(fit: &Fit, times: Times) -> Option<String> {
    let LawFit { count, mean, scv, .. } = fit.side(times)?;
    let pace =
        if times == Times::Gaps { format!(" ({})", rate(1.0 / mean, 1.0 / mean, fit.unit)) } else { String::new() };
    Some(format!("{count} {}, mean {}{pace}, scv {}", noun(times), duration(*mean, Some(fit.unit)), short(*scv, 3)))
}

/// The batches, bursts and patience that the log shows, each a sentence or two without the final stop.
pub(super) fn patterns(fit: &Fit) -> Vec<String> {
    let time = |value| duration(value, Some(fit.unit));
    let batches = fit.analysis.batches.as_ref().map(|batches| {
        let (size, largest, gap) = (short(batches.mean_size(), 3), batches.sizes.len(), time(batches.gaps.mean));
        format!("Batches: tied arrivals come {size} at a time and at most {largest}, every {gap}")
    });
    let modes = fit.analysis.modes.as_ref().map(|modes| {
        let highest = modes.rates.iter().copied().fold(0.0, f64::max);
        let mode = |(&own, changes): (&f64, &Vec<f64>)| {
            format!("{} for {}", rate(own, highest, fit.unit), time(changes.iter().sum::<f64>().recip()))
        };
        let each: Vec<String> = modes.rates.iter().zip(&modes.changes).map(mode).collect();
        format!("Bursts: the rate moves among {} modes, with these mean stays: {}", each.len(), each.join(", "))
    });
    let patience = fit.analysis.patience.map(|patience| {
        let law = match patience.law {
            PatienceLaw::Exponential => "exponential".into(),
            PatienceLaw::Weibull { scv } => format!("Weibull with scv {}", short(scv, 3)),
            PatienceLaw::Timeout => "a fixed timeout".into(),
        };
        format!(
            "Patience: mean {}, {law}. {} gave up, and {} more count as willing to wait at least as long as they did",
            time(patience.mean),
            patience.gave_up,
            patience.censored
        )
    });
    [batches, modes, patience].into_iter().flatten().collect()
}

/// What was made up, as a sentence without the final stop.
pub fn stand_in(stand_in: StandIn) -> String {
    let load = share(STAND_IN_LOAD);
    match stand_in {
        StandIn::Arrivals => {
            format!("The log has no arrivals, so the arrival rate is a stand-in that gives {load} load")
        }
        StandIn::Service => {
            format!("The log has no durations, so the mean service time is a stand-in that gives {load} load")
        }
        StandIn::Servers(servers) => {
            format!(
                "The log does not say how many servers there are, so {servers} is a stand-in, aiming at {load} load or less"
            )
        }
    }
}

/// The session under comments that say where it came from, what was made up, and the warnings.
pub fn commented(fit: &Fit, fitted: &Fitted) -> Result<Session, InputError> {
    let sides = [Times::Gaps, Times::Durations].into_iter().filter_map(|times| {
        let ranked: Vec<String> = fit
            .side(times)?
            .laws
            .iter()
            .map(|law| format!("{} {}", law.family.name(), short(law.distance, 2)))
            .collect();
        Some(format!("{}: {}. Distance of each law: {}", title(times), summary(fit, times)?, ranked.join(", ")))
    });
    let paragraphs = (fit.files.iter().map(|file| format!("Fitted to {}", provenance(file))))
        .chain(sides)
        .chain(patterns(fit))
        .chain(fitted.stand_ins.iter().map(|&made_up| stand_in(made_up)))
        .chain(warnings(fit).into_iter().map(|warning| format!("Warning: {warning}")));
    let comments = paragraphs.map(|text| format!("# {}\n", wrap(&format!("{text}."), COMMENT_WIDTH).join("\n#   ")));
    let mut session = Session::from_toml(&format!("{}version = {FORMAT_VERSION}\n", comments.collect::<String>()))?;
    session.take_values_of(&fitted.session);
    Ok(session)
}

/// "calls.csv, 600 rows from line 3: arrivals from start (timestamps); durations from length (numbers in s)".
pub(super) fn provenance(file: &Account) -> String {
    let used = &file.columns;
    let roles = [
        ("arrivals", &used.arrivals),
        ("gaps", &used.gaps),
        ("durations", &used.service),
        ("starts", &used.start),
        ("ends", &used.end),
    ];
    let used = roles.into_iter().filter_map(|(role, column)| Some((role, column.as_ref()?)));
    let described = (used.chain(file.extras.iter().map(|(role, column)| (*role, column))))
        .map(|(role, column)| format!("{role} in column {} ({})", excerpt(&column.name), column.read_as))
        .chain((file.filtered > 0).then(|| format!("a filter left out {} more", file.filtered)));
    format!(
        "{}, {} rows from line {}: {}",
        file.name,
        file.rows,
        file.first_line,
        described.collect::<Vec<_>>().join("; ")
    )
}

pub(super) fn title(times: Times) -> &'static str {
    if times == Times::Gaps { "Arrivals" } else { "Service" }
}

pub(super) fn noun(times: Times) -> &'static str {
    if times == Times::Gaps { "gaps" } else { "durations" }
}

/// A rate per the shortest unit in which `typical` is at least 1.
fn rate(value: f64, typical: f64, unit: TimeUnit) -> String {
    let per = |other: TimeUnit| other.seconds() / unit.seconds();
    let shown = TimeUnit::ALL[2..].iter().copied().find(|&other| typical * per(other) >= 1.0).unwrap_or(TimeUnit::Day);
    format!("{}/{}", short(value * per(shown), 3), shown.symbol())
}

fn unreadable(file: &Account) -> Option<String> {
    let bad = Some(&file.unreadable).filter(|bad| bad.count > 0)?;
    let lines: Vec<String> = bad.lines.iter().take(LINES_LISTED).map(u64::to_string).collect();
    let more = if bad.count > lines.len() as u64 {
        format!(" and {} more", bad.count - lines.len() as u64)
    } else {
        String::new()
    };
    let fate = match bad.arrivals_kept {
        0 => String::new(),
        kept if kept == bad.count => ". Only the duration is left out; the arrival counts".into(),
        kept => format!(". In {kept} of them only the duration is left out; the arrival counts"),
    };
    let (plural, examples) = (if bad.count == 1 { "" } else { "s" }, bad.examples.join("; "));
    let (count, rows, name, lines) = (bad.count, file.rows, &file.name, lines.join(", "));
    Some(format!(
        "{count} of the {rows} rows of {name} could not be read, on line{plural} {lines}{more} ({examples}){fate}"
    ))
}

fn finding(finding: Finding, fit: &Fit) -> String {
    let time = |value| duration(value, Some(fit.unit));
    match finding {
        Finding::ChangingRate { lowest, highest } => format!(
            "The arrival rate changes over the log, between {} and {}. A model with one rate misjudges the waits at \
             the peaks; a schedule of {} periods is on offer",
            rate(lowest, highest, fit.unit),
            rate(highest, highest, fit.unit),
            fit.analysis.schedule.as_ref().map_or(0, |schedule| schedule.periods.len())
        ),
        Finding::Pauses { count, share: part, longest } => format!(
            "Long pauses ({count}, the longest {}) take up {} of the log. They lower the rate and swell the scv; if the \
             station was closed then, fit one open stretch",
            time(longest),
            share(part)
        ),
        Finding::Correlated { times, correlation } => {
            let (pattern, effect) = match (times, correlation > 0.0) {
                (Times::Gaps, true) => {
                    ("Arrivals come in correlated bursts: short gaps follow short gaps", "understates")
                }
                (Times::Durations, true) => ("Long services tend to follow one another", "understates"),
                (Times::Gaps, false) => ("Short and long gaps tend to alternate", "overstates"),
                (Times::Durations, false) => ("Short and long services tend to alternate", "overstates"),
            };
            format!(
                "{pattern} (correlation {correlation:.2}). The model takes them as independent, and so likely {effect} the waits"
            )
        }
        Finding::Zeros { times: Times::Gaps, count, share: part } => format!(
            "There are many ties: {count} arrivals ({}) have the same time as the one before. Either customers come in \
             batches, or the clock is too coarse",
            share(part)
        ),
        Finding::Zeros { count, share: part, .. } => format!(
            "The log has zero durations: {count} ({}). They count in the mean and scv; remove those rows if the \
             customers were never served",
            share(part)
        ),
        Finding::Coarse { times, step } => format!(
            "The {} are rounded to {}, which is coarse beside their mean and distorts the scv",
            noun(times),
            time(step)
        ),
        Finding::Few { times, count } => {
            format!("Too few rows: with only {count} {}, the scv and the ranking of the laws are rough", noun(times))
        }
        Finding::PoorFit { times, distance } => format!(
            "No law fits the {} well: the closest is at distance {}. The empirical law keeps their shape",
            noun(times),
            short(distance, 2)
        ),
        Finding::Unfinished { count } => format!(
            "{count} services had not ended when the log does. They are fitted as lasting longer than their time so far \
             (censored); if those rows just lack an end, that overstates the mean"
        ),
        Finding::Unserved { count } => format!(
            "{count} customers never started service, and the log does not show how long they waited. They count as \
             arrivals, but not among the waits or in the estimate of patience"
        ),
        Finding::OtherScv { times, scv } => format!(
            "The law closest to the {} has scv {}, and they have {}. Waits depend on the scv, so look for outliers, or \
             choose a law that keeps it",
            noun(times),
            short(scv, 3),
            short(fit.side(times).map_or(0.0, |side| side.scv), 3)
        ),
    }
}
