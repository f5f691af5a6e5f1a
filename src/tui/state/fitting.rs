//! Fitting a log from the explorer: first its columns, then the laws.

use std::path::PathBuf;

use crate::engine::model::InputError;
use crate::input::log::{Column, Options, Pick, Preview, Source};
use crate::session::fitted::{Choices, Fit, Fitted};
use crate::session::{Key, Scenario, Session};
use crate::tui::solving::{Findings, Job, Reading, SharedFit, Task};

/// What a column is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Unused,
    Arrivals,
    Gaps,
    Service,
    Start,
    End,
}

impl Role {
    pub const ALL: [Self; 6] = [Self::Unused, Self::Arrivals, Self::Gaps, Self::Service, Self::Start, Self::End];

    pub fn name(self) -> &'static str {
        ["not used", "arrival time", "arrival gap", "duration", "start time", "end time"][self as usize]
    }
}

pub struct LogColumn {
    /// Places among the files, and among that file's columns.
    pub file: usize,
    pub place: usize,
    pub column: Column,
    pub role: Role,
}

/// A line of the dialog that Left and Right change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Column(usize),
    Dates,
    Unit,
    Zone,
    Delimiter,
    Decimal,
    ArrivalLaw,
    ServiceLaw,
    Schedule,
    Batches,
    Servers,
    Base,
}

pub struct Fitting {
    pub files: Vec<PathBuf>,
    pub columns: Vec<LogColumn>,
    pub options: Options,
    /// Whether the columns are settled and the log is to be read.
    pub reading: bool,
    pub choices: Choices,
    pub servers: Option<usize>,
    /// Whether the station, and whichever side the log lacks, come from the present queue.
    pub keeps_queue: bool,
    pub selected: usize,
}

impl Fitting {
    pub fn new(keeps_queue: bool) -> Self {
        let (files, columns, choices) = (Vec::new(), Vec::new(), Choices::default());
        Self {
            files,
            columns,
            options: Options::default(),
            reading: false,
            choices,
            servers: None,
            keeps_queue,
            selected: 0,
        }
    }

    /// Adds a file's columns with their guessed roles. A third file takes the place of the second.
    pub fn add(&mut self, path: PathBuf, Preview { columns, guess }: Preview) {
        self.files.truncate(1);
        self.columns.retain(|column| column.file == 0);
        let guessed = [None, guess.arrivals, guess.gaps, guess.service, guess.start, guess.end];
        let file = self.files.len();
        for (place, column) in columns.into_iter().enumerate() {
            let role = guessed.iter().position(|guess| *guess == Some(place)).map(|found| Role::ALL[found]);
            let role = role.filter(|&role| self.with_role(role).is_none()).unwrap_or(Role::Unused);
            self.columns.push(LogColumn { file, place, column, role });
        }
        self.files.push(path);
    }

    /// Puts in the columns of the same files as another delimiter cuts them.
    pub fn cut_again(&mut self, previews: Vec<Preview>) {
        let after_the_columns = self.selected.saturating_sub(self.columns.len());
        self.columns.clear();
        for (path, preview) in std::mem::take(&mut self.files).into_iter().zip(previews) {
            self.add(path, preview);
        }
        self.selected = self.columns.len() + after_the_columns;
    }

    pub fn with_role(&self, role: Role) -> Option<&LogColumn> {
        self.columns.iter().find(|column| column.role == role)
    }

    /// Only the files that have a column in use are read.
    fn to_read(&self) -> Reading {
        let is_used =
            |file: &usize| self.columns.iter().any(|column| column.file == *file && column.role != Role::Unused);
        let used: Vec<usize> = (0..self.files.len()).filter(is_used).collect();
        let pick = |role| {
            let column = self.with_role(role)?;
            Some(Pick::At { file: used.iter().position(|&file| file == column.file)?, column: column.place })
        };
        Reading {
            sources: used.iter().map(|&file| Source::File(self.files[file].clone())).collect(),
            picks: [Role::Arrivals, Role::Gaps, Role::Service, Role::Start, Role::End].map(pick).into(),
            options: self.options.clone(),
        }
    }

    /// The fit, or why there is none, once the log has been read.
    pub fn outcome<'a>(&self, findings: &'a Findings) -> Option<Result<&'a SharedFit, &'a str>> {
        findings.log().filter(|_| self.reading)
    }

    pub fn settings(&self, findings: &Findings) -> Vec<Setting> {
        let Some(Ok(SharedFit(fit))) = self.outcome(findings) else {
            let reading = [Setting::Dates, Setting::Unit, Setting::Zone, Setting::Delimiter, Setting::Decimal];
            return (0..self.columns.len()).map(Setting::Column).chain(reading).collect();
        };
        let offered = [
            (Setting::ArrivalLaw, fit.analysis.arrivals.is_some()),
            (Setting::Schedule, fit.analysis.schedule.is_some()),
            (Setting::Batches, fit.analysis.batches.is_some()),
            (Setting::ServiceLaw, fit.analysis.service.is_some()),
            (Setting::Servers, true),
            (Setting::Base, true),
        ];
        offered.into_iter().filter(|(_, applies)| *applies).map(|(setting, _)| setting).collect()
    }

    pub fn fitted(&self, fit: &Fit, choices: Choices, present: &Session) -> Result<Fitted, InputError> {
        let base = if self.keeps_queue { present.clone() } else { Session::default() };
        fit.session(&choices, &base, |mut session| {
            self.servers.into_iter().for_each(|servers| session.put(Key::Servers, servers));
            Ok(session)
        })
    }

    pub fn jobs(&self, findings: &Findings, present: &Session, scenario: &Scenario) -> Vec<Job> {
        let replay = || {
            let fit = self.outcome(findings)?.ok().filter(|fit| fit.0.can_replay())?;
            let steady = self.fitted(&fit.0, self.choices.plain(), present).ok()?;
            Some(Job::new(&steady.session.scenario().ok()?, Task::Replay(fit.clone())))
        };
        self.reading.then(|| Job::new(scenario, Task::Log(self.to_read()))).into_iter().chain(replay()).collect()
    }
}
