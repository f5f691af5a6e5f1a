//! The report of `fit`.

mod json;
mod words;

use std::path::Path;

use serde::Serialize;

pub use words::{commented, stand_in, summary, warnings};

use super::number::{short, titled};
use super::table::{Cell, Column, Table, cells};
use super::{Report, sentence, text};
use crate::engine::model::Measure;
use crate::engine::study::fit::{Bin, Candidate, LawFit, Times};
use crate::input::number::excerpt;
use crate::input::unit::TimeUnit;
use crate::session::Scenario;
use crate::session::fitted::{Choices, Comparison, Fit, StandIn, law_name};
use words::{noun, provenance, title};

const BAR_WIDTH: f64 = 40.0;
const UNUSED_LISTED: usize = 12;

pub struct FitReport<'a> {
    pub fit: &'a Fit,
    pub choices: Choices,
    /// The model that the replay stands beside.
    pub scenario: &'a Scenario,
    pub stand_ins: &'a [StandIn],
    pub comparison: Option<&'a Comparison>,
    /// Where the session was written.
    pub output: Option<&'a Path>,
}

/// A row for each bin: the observed share as a bar of at most `width` characters, and `law`'s share as a mark on it.
pub fn histogram(width: f64, fit: &LawFit, law: &Candidate, times: Times, unit: TimeUnit) -> Table {
    let tallest = fit.histogram.iter().map(|bin| bin.share).chain(law.expected.iter().copied()).fold(0.0, f64::max);
    let length = |share: f64| (share / tallest * width).round() as usize;
    let percent = |share: f64| format!("{:>6.1}%", 100.0 * share);
    let row = |(bin, &expected): (&Bin, &f64)| {
        let range = match bin.to {
            Some(to) => format!("{} - {}", short(bin.from, 5), short(to, 5)),
            None => format!("{} and up", short(bin.from, 5)),
        };
        let (bar, mark) = (length(bin.share), length(expected));
        let drawn = (1..=bar.max(mark)).map(|place| match place {
            _ if place == mark => '|',
            _ if place <= bar => '#',
            _ => ' ',
        });
        cells![range, percent(bin.share), percent(expected), drawn.collect::<String>()]
    };
    let columns = [
        format!("{}, {}", noun(times), unit.symbol()).into(),
        Column::detail("    log"),
        Column::detail("    law"),
        format!("# log   | {}", law.family.name()).into(),
    ];
    Table::new(columns, fit.histogram.iter().zip(&law.expected).map(row))
}

/// A row for each measure of the replay, with the model's value beside it.
pub fn comparison(comparison: &Comparison, unit: Option<TimeUnit>) -> Table {
    let row = |&(measure, value): &(Measure, f64)| {
        let model = comparison.model.best(measure);
        let (answer, kind) = (model.map(|row| row.value), model.map(|row| sentence::kind(row.kind)));
        cells![titled(measure, unit), value, answer, model.and_then(|row| row.half_width), kind]
    };
    let columns = ["measure".into(), "replay".into(), "model".into(), Column::detail("+/-"), "kind".into()];
    Table::new(columns, comparison.replay.values.iter().map(row)).compact()
}

impl FitReport<'_> {
    fn sides(&self) -> impl Iterator<Item = (Times, &LawFit)> {
        [Times::Gaps, Times::Durations].into_iter().filter_map(|times| Some((times, self.fit.side(times)?)))
    }

    fn uses_schedule(&self) -> bool {
        self.choices.schedule && self.fit.analysis.schedule.is_some()
    }

    fn side_text(&self, times: Times, fit: &LawFit) -> String {
        let chosen = self.choices.law(times, fit);
        let drawn = fit.laws.iter().find(|law| law_name(law.family) == chosen);
        let row = |law: &Candidate| {
            let verdict = if law.distance <= fit.chance_distance() { "within chance" } else { "" };
            let mark = if drawn == Some(law) { "chosen" } else { "" };
            cells![law.family.name(), law.law.scv(), law.distance, verdict, mark]
        };
        let laws = Table::new(["law", "scv", "distance", "", ""], fit.laws.iter().map(row)).compact().text();
        let other = if drawn.is_none() { format!("Chosen: the {} law.\n", chosen.name()) } else { String::new() };
        let bars = histogram(BAR_WIDTH, fit, drawn.unwrap_or(fit.best()), times, self.fit.unit).text();
        format!("\n{}: {}\n\n{laws}{other}\n{bars}", title(times), summary(self.fit, times).unwrap_or_default())
    }

    fn replay_text(&self, compared: &Comparison) -> String {
        let queue = &self.scenario.question.queue;
        let mut about = format!(
            "Replay of the log's {} customers, beside the model {}.",
            compared.replay.customers,
            sentence::model(queue)
        );
        if !self.fit.is_paired() {
            about += " The durations come from another file, and are used in turn.";
        }
        for (what, factor) in [("arrival rate", compared.rate_factor), ("durations", compared.service_factor)] {
            about
                .extend((factor != 1.0).then(|| format!(" The replay multiplies the {what} by {}.", short(factor, 4))));
        }
        if self.uses_schedule() {
            about += " The model here has one rate; `queuescope transient` follows the schedule.";
        }
        if let Some(servers) = compared.model.min_servers() {
            about += &format!(" The model is overloaded and has no steady state; {servers} servers would cope.");
        }
        format!("{}\n{}", text::paragraph(&about), comparison(compared, self.scenario.unit).text())
    }

    /// The stand-ins that bear on what is shown or written, each with the flag that replaces it.
    fn stand_in_notes(&self) -> Vec<String> {
        let note = |&made_up: &StandIn| {
            let flag = match made_up {
                StandIn::Arrivals => "--arrival-rate",
                StandIn::Service => "--service-mean",
                StandIn::Servers(_) => "--servers",
            };
            format!("{}; give {flag}", stand_in(made_up))
        };
        self.stand_ins.iter().filter(|_| self.output.is_some() || self.comparison.is_some()).map(note).collect()
    }

    fn next_steps(&self) -> String {
        let mut steps: Vec<String> = self.stand_in_notes().into_iter().map(|note| note + ".").collect();
        if self.fit.analysis.schedule.is_some() && !self.choices.schedule {
            steps.push("--schedule puts the changing rate into the session.".into());
        }
        steps.push(match self.output {
            Some(path) => format!("Wrote {0}; open it with `queuescope {0}`.", path.display()),
            None => "--output FILE writes the session.".into(),
        });
        text::paragraph(&steps.join(" "))
    }
}

impl Report for FitReport<'_> {
    fn text(&self) -> String {
        let mut out = String::new();
        for file in &self.fit.files {
            let unused: Vec<String> = file.unused.iter().take(UNUSED_LISTED).map(|name| excerpt(name)).collect();
            let hint = if unused.is_empty() || self.fit.can_replay() {
                String::new()
            } else {
                format!(" Columns not read: {}.", unused.join(", "))
            };
            out += text::paragraph(&format!("{}.{hint}", provenance(file))).trim_start();
        }
        out.extend(self.sides().map(|(times, fit)| self.side_text(times, fit)));
        out.extend(self.comparison.map(|compared| self.replay_text(compared)));
        out + &self.next_steps()
    }

    fn json(&self) -> impl Serialize {
        json::FitJson::new(self)
    }

    fn table(&self) -> Table {
        let mut rows: Vec<Vec<Cell>> = Vec::new();
        for (times, fit) in self.sides() {
            let part = match times {
                Times::Gaps => "arrivals",
                Times::Durations => "service",
            };
            let own = [("count", Cell::from(fit.count)), ("mean", fit.mean.into()), ("scv", fit.scv.into())];
            rows.extend(own.map(|(figure, value)| cells![part, "log", figure, value]));
            for law in &fit.laws {
                let figures = [("scv", law.law.scv()), ("distance", law.distance)];
                rows.extend(figures.map(|(figure, value)| cells![part, law.family.name(), figure, value]));
            }
        }
        if let Some(compared) = self.comparison {
            rows.push(cells!["replay", "station", "servers", self.scenario.question.queue.servers()]);
            for &(measure, value) in &compared.replay.values {
                rows.push(cells!["replay", "log", measure.id(), value]);
                rows.extend(
                    compared.model.best(measure).map(|row| cells!["replay", row.method, measure.id(), row.value]),
                );
            }
        }
        Table::new(["part", "source", "figure", "value"], rows)
    }

    fn warnings(&self) -> Vec<String> {
        let mut all = warnings(self.fit);
        if self.choices.schedule && !self.uses_schedule() {
            all.push("The log shows no change of arrival rate, so the session has no schedule".into());
        }
        all
    }
}
