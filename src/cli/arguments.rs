//! The arguments that the commands share.

use clap::Args;

use super::complain;
use crate::engine::model::{InputError, Measure, Question, Queue};
use crate::engine::study::metric::Metric;
use crate::report::Format;
use crate::session::law_field::LawField;
use crate::session::{Key, Session};

pub const MODEL_HELP: &str =
    "A session file, a built-in example (see `queuescope examples`), or Kendall notation such as M/G/5/10";

#[derive(Args)]
pub struct Model {
    #[arg(help = MODEL_HELP)]
    model: String,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Args)]
#[command(next_help_heading = "Changes to the model")]
pub struct Overrides {
    /// Set any session key, such as service.law=lognormal (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Customers arriving per unit of time, such as 200/h
    #[arg(long, value_name = "RATE", allow_hyphen_values = true, conflicts_with = "load")]
    arrival_rate: Option<String>,
    /// Arrival rate x mean service time / servers, such as 0.9 or 90%
    #[arg(long, allow_hyphen_values = true)]
    load: Option<String>,
    /// The mean service time, such as 3min
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    service_mean: Option<String>,
    /// Variance / mean^2 of the time between arrivals
    #[arg(long, value_name = "SCV", allow_hyphen_values = true)]
    arrival_scv: Option<String>,
    /// Variance / mean^2 of the service time
    #[arg(long, value_name = "SCV", allow_hyphen_values = true)]
    service_scv: Option<String>,
    /// The number of servers
    #[arg(long, value_name = "COUNT", allow_hyphen_values = true)]
    servers: Option<String>,
    /// Places in all, those in service included, or "unlimited"
    #[arg(long, value_name = "COUNT", allow_hyphen_values = true)]
    capacity: Option<String>,
    /// The mean time after which a waiting customer gives up
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    patience: Option<String>,
    /// The threshold of service_level, such as 20s
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    within: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// How to print the answer
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub format: Format,
    /// Compute only this method (repeatable); `queuescope methods` lists them
    #[arg(long = "method", value_name = "ID")]
    pub methods: Vec<String>,
    /// Compute only this measure, such as wq, p_block or app.wq (repeatable)
    #[arg(long = "measure", value_name = "ID")]
    measures: Vec<String>,
    /// Add the seconds spent solving to the JSON
    #[arg(long)]
    pub timings: bool,
}

/// The session that a MODEL argument names. A doubt about its file's encoding goes to standard error.
pub fn open(model: &str) -> Result<Session, InputError> {
    let (session, file) = Session::named(model)?;
    if let Some(doubt) = file.and_then(|file| file.doubt()) {
        complain(&format!("warning: {doubt}"));
    }
    Ok(session)
}

impl Model {
    pub fn session(&self) -> Result<Session, InputError> {
        self.overrides.applied_to(open(&self.model)?)
    }
}

impl Overrides {
    pub fn applied_to(&self, mut session: Session) -> Result<Session, InputError> {
        let short_forms = [
            (Key::ArrivalRate, &self.arrival_rate),
            (Key::Load, &self.load),
            (Key::ServiceMean, &self.service_mean),
            (Key::ArrivalScv, &self.arrival_scv),
            (Key::ServiceScv, &self.service_scv),
            (Key::Servers, &self.servers),
            (Key::Capacity, &self.capacity),
            (Key::Patience, &self.patience),
            (Key::Within, &self.within),
        ];
        let mut changes: Vec<(Key, &str)> =
            short_forms.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))).collect();
        for setting in &self.set {
            let malformed =
                || InputError::new("--set", format!("\"{setting}\" has no value; write it like station.servers=3"));
            let (key, value) = setting.split_once('=').ok_or_else(malformed)?;
            changes.push((key.parse()?, value));
        }
        // A new law drops the old one's keys, and must not drop those given beside it.
        changes.sort_by_key(|(key, _)| key.law_field() != Some(LawField::Law));
        changes.into_iter().try_for_each(|(key, value)| session.set_typed(key, value))?;
        Ok(session)
    }
}

impl Output {
    pub fn measures(&self) -> Result<Vec<Measure>, InputError> {
        self.measures.iter().map(|id| Metric::measure_in(id)).collect()
    }

    /// The measures named, each with its class or station.
    pub fn metrics(&self, queue: &Queue) -> Result<Vec<Metric>, InputError> {
        self.measures.iter().map(|id| Metric::parse(id, queue)).collect()
    }

    /// `question` for the methods and measures named.
    pub fn narrow(&self, question: Question) -> Result<Question, InputError> {
        self.metrics(&question.queue)?;
        question.only_measures(&self.measures()?).only_methods(&self.methods)
    }
}
