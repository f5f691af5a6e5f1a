//! Which column plays which part: as the user names them, or as far as it is safe to guess.

use super::column::{Column, Looks, words};
use crate::engine::model::InputError;
use crate::input::number::excerpt;

const COLUMNS_LISTED: usize = 40;

/// A column for each part. Arrivals come from `arrivals` or `gaps`, and durations from `service` or `end`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Roles<T> {
    /// The times at which customers arrive.
    pub arrivals: Option<T>,
    /// The times between arrivals.
    pub gaps: Option<T>,
    /// The service durations.
    pub service: Option<T>,
    /// The times at which service starts, which end the waits; without it, `end` is counted from the arrival.
    pub start: Option<T>,
    /// The times at which service ends.
    pub end: Option<T>,
}

/// A column, as the user or the explorer points to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pick {
    /// A name in any letter case, or a number from 1. Where two files have it, arrivals are taken from the first and
    /// durations from the second.
    Named(String),
    /// Places, from 0, among the sources and among that file's columns.
    At { file: usize, column: usize },
}

impl<T> Default for Roles<T> {
    fn default() -> Self {
        Self::from([None, None, None, None, None])
    }
}

impl<T> From<[Option<T>; 5]> for Roles<T> {
    fn from([arrivals, gaps, service, start, end]: [Option<T>; 5]) -> Self {
        Self { arrivals, gaps, service, start, end }
    }
}

impl<T> Roles<T> {
    const FLAGS: [&'static str; 5] = ["--arrivals", "--gaps", "--service", "--start", "--end"];

    fn each(&self) -> [&Option<T>; 5] {
        [&self.arrivals, &self.gaps, &self.service, &self.start, &self.end]
    }

    pub fn chosen(&self) -> impl Iterator<Item = &T> {
        self.each().into_iter().flatten()
    }

    pub fn is_empty(&self) -> bool {
        self.chosen().next().is_none()
    }

    pub fn has_arrivals(&self) -> bool {
        self.arrivals.is_some() || self.gaps.is_some()
    }

    pub fn has_service(&self) -> bool {
        self.service.is_some() || self.end.is_some()
    }

    /// Each column as `convert` gives it, which may drop it.
    pub fn filter_map<U>(&self, convert: impl Fn(&T) -> Option<U>) -> Roles<U> {
        self.each().map(|role| role.as_ref().and_then(&convert)).into()
    }

    fn validate(&self) -> Result<(), InputError> {
        let wrong = |flag: &str, message: &str| Err(InputError::new(flag, message));
        match self.each().map(Option::is_some) {
            [true, true, ..] => wrong("--gaps", "cannot stand beside --arrivals; keep one of them"),
            [false, _, true, true, _] | [_, _, true, _, true] => {
                wrong("--service", "cannot stand beside --start or --end; give the durations in one way")
            }
            [false, _, _, true, false] => wrong("--start", "needs the times at which service ends; give --end"),
            [false, _, _, false, true] => wrong("--end", "needs the times at which service starts; give --start"),
            _ => Ok(()),
        }
    }
}

/// A file's name and columns.
pub struct Heading<'a> {
    pub name: String,
    pub columns: &'a [Column],
}

/// The columns to read in each file. A file in which nothing is picked has its columns guessed.
pub fn assign(picks: &Roles<Pick>, files: &[Heading]) -> Result<Vec<Roles<usize>>, InputError> {
    picks.validate()?;
    let mut places = [None; 5];
    for (role, pick) in picks.each().into_iter().enumerate() {
        let found = pick.as_ref().map(|pick| locate(pick, files, role >= 2)).transpose();
        places[role] = found.map_err(|message| InputError::new(Roles::<Pick>::FLAGS[role], message))?;
    }
    let places = Roles::from(places);
    let mut all: Vec<Roles<usize>> =
        (0..files.len()).map(|own| places.filter_map(|&(file, column)| (file == own).then_some(column))).collect();
    for own in 0..files.len() {
        if all[own].is_empty() {
            let mut guessed = guess(files[own].columns);
            if all.iter().any(Roles::has_arrivals) {
                guessed.start = guessed.end.and(guessed.start.or(guessed.arrivals));
                (guessed.arrivals, guessed.gaps) = (None, None);
            }
            if all.iter().any(Roles::has_service) {
                (guessed.service, guessed.end) = (None, None);
                guessed.start = guessed.arrivals.and(guessed.start);
            }
            if guessed.is_empty() {
                let cure = "name them with --arrivals or --gaps, and --service or --start and --end";
                let list = listed(&files[own..=own]);
                return Err(InputError::new("", format!("cannot tell which columns to read; {cure}. {list}")));
            }
            all[own] = guessed;
        }
        all[own]
            .validate()
            .map_err(|_| InputError::new("--end", "must be in the same file as the start of service"))?;
    }
    Ok(all)
}

/// The place of the column that `flag` names in one file.
pub fn find(flag: &str, typed: &str, file: &str, columns: &[Column]) -> Result<usize, InputError> {
    let found = locate(&Pick::Named(typed.into()), &[Heading { name: file.into(), columns }], false);
    found.map(|(_, place)| place).map_err(|message| InputError::new(flag, message))
}

/// A sentence that lists one file's columns.
pub fn list(file: &str, columns: &[Column]) -> String {
    listed(&[Heading { name: file.into(), columns }])
}

fn locate(pick: &Pick, files: &[Heading], last_first: bool) -> Result<(usize, usize), String> {
    let typed = match pick {
        &Pick::At { file, column } if files.get(file).is_some_and(|file| column < file.columns.len()) => {
            return Ok((file, column));
        }
        Pick::At { column, .. } => return Err(format!("there is no column {}. {}", column + 1, listed(files))),
        Pick::Named(typed) => typed.trim(),
    };
    let letters = |name: &str| words(name).concat();
    type Test<'a> = &'a dyn Fn(usize, &Column) -> bool;
    let tests: [Test; 5] = [
        &|_, column| column.name == typed,
        &|_, column| column.name.to_lowercase() == typed.to_lowercase(),
        &|place, _| typed.parse() == Ok(place + 1),
        &|_, column| !letters(typed).is_empty() && letters(&column.name) == letters(typed),
        &|_, column| {
            column.unit.is_some()
                && words(&column.name).split_last().is_some_and(|(_, rest)| rest.concat() == letters(typed))
        },
    ];
    for test in tests {
        for turn in 0..files.len() {
            let file = if last_first { files.len() - 1 - turn } else { turn };
            let columns = files[file].columns;
            match (0..columns.len()).filter(|&place| test(place, &columns[place])).collect::<Vec<_>>()[..] {
                [] => {}
                [column] => return Ok((file, column)),
                [first, second, ..] => {
                    let (typed, first, second) = (excerpt(typed), first + 1, second + 1);
                    return Err(format!("\"{typed}\" names columns {first} and {second}; give the number instead"));
                }
            }
        }
    }
    Err(format!("there is no column \"{}\"; give a name or a number. {}", excerpt(typed), listed(files)))
}

fn listed(files: &[Heading]) -> String {
    let one = |(place, column): (usize, &Column)| {
        let number = (place + 1).to_string();
        let name = if column.name == number { String::new() } else { format!(" \"{}\"", excerpt(&column.name)) };
        let sample = column.samples.first().map_or(String::new(), |sample| format!(", like {}", excerpt(sample)));
        format!("{number}{name} ({}{sample})", column.looks.describe())
    };
    let lists = files.iter().map(|file| {
        let columns: Vec<String> = file.columns.iter().enumerate().take(COLUMNS_LISTED).map(one).collect();
        let more = if file.columns.len() > COLUMNS_LISTED { "; and more" } else { "" };
        format!("The columns of {} are: {}{more}", file.name, columns.join("; "))
    });
    lists.collect::<Vec<_>>().join(". ")
}

/// What a name suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Hint {
    /// An id, a size, a wait: nothing to fit.
    Other,
    Gap,
    End,
    /// The start of service, which is never the arrival.
    Answer,
    Start,
    Arrival,
    Service,
    Time,
    Nothing,
}

/// Words for each hint, strongest first. One that ends in `*` is the start of a word.
#[rustfmt::skip]
const HINTS: [(Hint, &[&str]); 8] = [
    (Hint::Other, &[
        "id", "index", "row", "no", "number", "count", "code", "type", "size", "bytes", "content", "tokens", "level", "rate", "phone",
        "wait*", "hold", "delay", "cost", "price", "fee", "per", "ring*", "limit",
    ]),
    (Hint::Gap, &["gap*", "interarrival*", "inter", "iat", "between", "headway*"]),
    (Hint::End, &[
        "end", "ended", "endtime", "finish*", "complet*", "depart*", "closed", "stop*", "done", "exit*", "resolved",
        "hangup", "disconnect*", "discharge*",
    ]),
    (Hint::Answer, &["answer*", "pickup", "picked", "connect*", "served", "seen", "assigned", "accepted", "dispatch*"]),
    (Hint::Start, &["start*", "begin*", "began"]),
    (Hint::Arrival, &[
        "arriv*", "created", "received", "queued", "enqueue*", "submit*", "entered", "entry", "opened", "offered",
        "joined", "checkin",
    ]),
    (Hint::Service, &[
        "service*", "duration*", "length", "handle", "handling", "talk*", "processing", "runtime", "elapsed*",
        "taken", "billsec",
    ]),
    (Hint::Time, &["time", "times", "timestamp*", "ts"]),
];

fn hint(name: &str) -> Hint {
    let words = words(name);
    let has = |known: &&str| {
        words.iter().any(|word| known.strip_suffix('*').map_or(word == known, |start| word.starts_with(start)))
    };
    match HINTS.iter().find(|(_, known)| known.iter().any(has)) {
        Some((Hint::Service, _)) if has(&"queue") => Hint::Other,
        Some((Hint::Start, _)) if ["service", "ser", "talk", "processing", "work"].iter().any(has) => Hint::Answer,
        found => found.map_or(Hint::Nothing, |(hint, _)| *hint),
    }
}

pub fn says_nothing(name: &str) -> bool {
    hint(name) == Hint::Nothing
}

/// Whether it is a name that a log's column is likely to have.
pub fn is_telling(name: &str) -> bool {
    words(name).len() <= 3 && !matches!(hint(name), Hint::Nothing | Hint::Other)
}

/// The roles that the names and values leave no doubt about; none at all where two columns vie for one.
pub fn guess(columns: &[Column]) -> Roles<usize> {
    let hints: Vec<Hint> = columns.iter().map(|column| hint(&column.name)).collect();
    let is_length = |place: usize| matches!(columns[place].looks, Looks::Numbers | Looks::Clock | Looks::Durations);
    let is_moment = |place: usize| match (columns[place].looks, hints[place]) {
        (Looks::Timestamps, _) => true,
        (Looks::Numbers, hint) if columns[place].is_day_numbers => hint != Hint::Other,
        (Looks::Epoch { .. }, hint) => hint != Hint::Other,
        (Looks::Numbers | Looks::Clock, Hint::Start | Hint::End) | (Looks::Clock, Hint::Arrival) => true,
        // A column of numbers called "arrivals" may be counts, or gaps.
        (Looks::Numbers, Hint::Arrival | Hint::Time) => columns[place].rises,
        (Looks::Numbers, Hint::Answer) => columns[place].rises && columns[place].labels.len() > 2,
        (Looks::Clock, Hint::Answer) => !columns[place].is_short_clock(),
        (Looks::Clock, Hint::Time) => columns.iter().zip(&hints).any(|(column, hint)| {
            column.looks == Looks::Dates || (column.looks == Looks::Clock && *hint == Hint::Answer)
        }),
        _ => false,
    };
    let with = |wanted: Hint, fits: &dyn Fn(usize) -> bool| -> Vec<usize> {
        (0..columns.len()).filter(|&place| hints[place] == wanted && fits(place)).collect()
    };
    let first_of =
        |choices: &[&[usize]]| choices.iter().find(|found| !found.is_empty()).map_or(vec![], |found| found.to_vec());
    let (gaps, mut service) = (with(Hint::Gap, &is_length), with(Hint::Service, &is_length));
    // Slurm can give the same time twice.
    if service.iter().all(|&place| columns[place].name.starts_with("Elapsed")) {
        service.truncate(1);
    }
    let [arrived, started, answered, end] =
        [Hint::Arrival, Hint::Start, Hint::Answer, Hint::End].map(|hint| with(hint, &is_moment));
    let is_unnamed = |place: &usize| is_moment(*place) && !end.contains(place) && !answered.contains(place);
    let unnamed: Vec<usize> = (0..columns.len()).filter(is_unnamed).collect();
    let arrivals = first_of(&[&arrived, &started, &unnamed, &answered]);
    let mut start = first_of(&[&answered, &started]);
    // A "duration" beside the times of answering and ending may include the ringing.
    let by_ends =
        !end.is_empty() && !arrivals.is_empty() && (service.is_empty() || (answered.len(), end.len()) == (1, 1));
    if start == arrivals || arrivals.is_empty() || (start.len() > 1 && !by_ends) {
        start.clear();
    }
    let gaps = if arrivals.is_empty() { gaps } else { vec![] };
    let found = if by_ends { [arrivals, gaps, vec![], start, end] } else { [arrivals, gaps, service, start, vec![]] };
    if found.iter().any(|candidates| candidates.len() > 1) {
        return Roles::default();
    }
    found.map(|candidates| candidates.first().copied()).into()
}

/// Whether the name is that of the time at which a customer is answered.
pub fn names_an_answer(name: &str) -> bool {
    hint(name) == Hint::Answer
}
