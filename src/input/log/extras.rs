//! The columns that say more of a customer than when and how long: the wait, the outcome and the class.

use super::column::{Column, Looks};
use super::format::Format;
use super::headings::Name;
use super::options::Options;
use super::roles::{self, Roles};
use crate::engine::model::InputError;
use crate::engine::study::fit::Fate;
use crate::input::number::excerpt;

#[rustfmt::skip]
const GAVE_UP: &[&str] = &[
    "aban*", "abn*", "hang", "hangup", "hung", "gave", "reneg*", "lwbs", "missed", "unanswered", "noanswer", "left",
];
const UNDER_WAY: &[&str] = &["running", "progress", "ongoing", "suspended"];
const WAITING: &[&str] = &["pending", "waiting", "queued"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Telling {
    Words,
    /// Yes or no, where this one means that the customer gave up.
    Flag(bool),
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub place: usize,
    telling: Telling,
}

fn flag(text: &str) -> Option<bool> {
    let is_among = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    is_among(["1", "y", "yes", "true", "t"])
        .then_some(true)
        .or(is_among(["0", "n", "no", "false", "f"]).then_some(false))
}

fn fate_in_words(text: &str) -> Option<Fate> {
    let name = Name::of(text);
    let is_unanswered = name.has(&["no", "not"]) && name.has(&["answer*", "served", "seen"]);
    match () {
        _ if name.has(GAVE_UP) || is_unanswered => Some(Fate::GaveUp),
        _ if name.has(UNDER_WAY) => Some(Fate::Unfinished),
        _ => name.has(WAITING).then_some(Fate::Unserved),
    }
}

impl Outcome {
    fn of(place: usize, column: &Column) -> Option<Self> {
        let name = Name::of(&column.name);
        let is_flag = !column.labels.is_empty() && column.labels.iter().all(|label| flag(label).is_some());
        let telling = match is_flag {
            true if name.has(GAVE_UP) && !name.has(&["left", "hangup"]) => Telling::Flag(true),
            true if name.has(&["answered", "served", "handled"]) => Telling::Flag(false),
            false if column.looks == Looks::Text => Telling::Words,
            _ => return None,
        };
        Some(Self { place, telling })
    }

    /// `None` for one who was served, or of whom it says nothing.
    pub fn fate(self, text: &str) -> Option<Fate> {
        match self.telling {
            Telling::Words => fate_in_words(text),
            Telling::Flag(gave_up) => (flag(text) == Some(gave_up)).then_some(Fate::GaveUp),
        }
    }
}

#[derive(Default)]
pub struct Extras {
    pub wait: Option<Format>,
    pub outcome: Option<Outcome>,
    pub class: Option<usize>,
}

impl Extras {
    /// Those named in `options` that this file has. A wait and an outcome are guessed too, where one column alone fits.
    pub fn find(file: &str, columns: &[Column], roles: &Roles<usize>, options: &Options) -> Result<Self, InputError> {
        let named = |flag: &str, typed: &Option<String>| {
            typed.as_ref().map(|typed| roles::find(flag, typed, file, columns)).transpose()
        };
        let only = |fits: &dyn Fn(usize) -> bool| {
            let mut found =
                (0..columns.len()).filter(|&place| fits(place) && roles.chosen().all(|&used| used != place));
            found.next().filter(|_| found.next().is_none())
        };
        let unfit = |flag: &str, place: usize, wanted: &str| {
            InputError::new(
                flag,
                format!("column {} holds something else; choose one with {wanted}", excerpt(&columns[place].name)),
            )
        };
        let is_wait = |place: usize| {
            let name = Name::of(&columns[place].name);
            let is_timed = name.has(&["time", "duration"]) || columns[place].unit.is_some();
            let waits =
                name.has(&["wait", "waited"]) || (name.has(&["waiting", "queue", "queued", "answer"]) && is_timed);
            let is_length =
                matches!(columns[place].looks, Looks::Numbers | Looks::Durations) || columns[place].is_short_clock();
            waits
                && is_length
                && roles.start.is_none()
                && !name.has(&["max*", "avg", "estimated", "expected", "id", "count"])
        };
        let is_outcome = |place: usize| {
            let is_named = Name::of(&columns[place].name).has(&["outcome", "status", "state", "result", "disposition"]);
            let tells = |outcome: Outcome| columns[place].labels.iter().any(|label| outcome.fate(label).is_some());
            Outcome::of(place, &columns[place])
                .is_some_and(|found| found.telling != Telling::Words || (is_named && tells(found)))
        };
        let wait = named("--wait", &options.wait)?.or_else(|| only(&is_wait)).map(|place| {
            let format = Format::of_lengths(columns, place, options.given(options.service_unit));
            format
                .map(Format::with_minutes_first)
                .ok_or_else(|| unfit("--wait", place, "lengths of time like 20 or 0:00:20"))
        });
        let outcome = named("--outcome", &options.outcome)?.or_else(|| only(&is_outcome)).map(|place| {
            let wanted = "words like abandoned, or with yes and no under a name like abandoned or answered";
            Outcome::of(place, &columns[place]).ok_or_else(|| unfit("--outcome", place, wanted))
        });
        Ok(Self { wait: wait.transpose()?, outcome: outcome.transpose()?, class: named("--class", &options.class)? })
    }
}
