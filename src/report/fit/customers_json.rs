//! The JSON of what a log shows of its customers, beyond their arrivals and services.

use serde::Serialize;
use serde_json::{Map, Value};

use super::FitReport;
use crate::engine::study::fit::{ClassFit, LawFit, Patience, PatienceLaw};

#[derive(Serialize)]
pub struct CustomersJson<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    observed: Option<ObservedJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patience: Option<PatienceJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    modulated: Option<ModesJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    batches: Option<BatchesJson<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    classes: Vec<ClassJson<'a>>,
}

#[derive(Serialize)]
struct ObservedJson {
    count: usize,
    /// By the id of each measure.
    #[serde(flatten)]
    values: Map<String, Value>,
}

#[derive(Serialize)]
struct PatienceJson {
    mean: f64,
    law: &'static str,
    scv: f64,
    gave_up: usize,
    censored: usize,
}

#[derive(Serialize)]
struct ModesJson<'a> {
    rates: &'a [f64],
    generator: Vec<Vec<f64>>,
}

#[derive(Serialize)]
struct BatchesJson<'a> {
    mean: f64,
    sizes: &'a [f64],
    gaps: MomentsJson,
}

#[derive(Serialize)]
struct ClassJson<'a> {
    name: &'a str,
    share: f64,
    arrivals: Option<MomentsJson>,
    service: Option<MomentsJson>,
    wq: Option<f64>,
}

#[derive(Serialize)]
struct MomentsJson {
    count: usize,
    mean: f64,
    scv: f64,
    best: &'static str,
}

impl<'a> CustomersJson<'a> {
    pub fn new(report: &FitReport<'a>) -> Self {
        let analysis = &report.fit.analysis;
        let values =
            || report.observed_values().into_iter().map(|(measure, value)| (measure.id().into(), value.into()));
        Self {
            observed: analysis
                .observed
                .as_ref()
                .map(|own| ObservedJson { count: own.count(), values: values().collect() }),
            patience: analysis.patience.map(PatienceJson::new),
            modulated: analysis.modes.as_ref().map(|own| ModesJson { rates: &own.rates, generator: own.generator() }),
            batches: analysis.batches.as_ref().map(|own| BatchesJson {
                mean: own.mean_size(),
                sizes: &own.sizes,
                gaps: MomentsJson::new(&own.gaps),
            }),
            classes: analysis.classes.iter().map(ClassJson::new).collect(),
        }
    }
}

impl PatienceJson {
    fn new(patience: Patience) -> Self {
        let (law, scv) = match patience.law {
            PatienceLaw::Exponential => ("exponential", 1.0),
            PatienceLaw::Weibull { scv } => ("weibull", scv),
            PatienceLaw::Timeout => ("deterministic", 0.0),
        };
        Self { mean: patience.mean, law, scv, gave_up: patience.gave_up, censored: patience.censored }
    }
}

impl<'a> ClassJson<'a> {
    fn new(class: &'a ClassFit) -> Self {
        let [arrivals, service] = [&class.arrivals, &class.service].map(|fit| fit.as_ref().map(MomentsJson::new));
        Self { name: &class.name, share: class.share, arrivals, service, wq: class.wait }
    }
}

impl MomentsJson {
    fn new(fit: &LawFit) -> Self {
        Self { count: fit.count, mean: fit.mean, scv: fit.scv, best: fit.best().family.name() }
    }
}
