//! The keys that describe a law, for arrivals and for service alike.

use super::{Key, Raw, Reader, Session, Type};
use crate::engine::model::{InputError, Law};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LawName {
    Exponential,
    Deterministic,
    Erlang,
    Hyperexponential,
    Gamma,
    Lognormal,
    Weibull,
    Uniform,
    General,
    PhaseType,
    Empirical,
}

impl LawName {
    pub const ALL: [Self; 11] = {
        use LawName::*;
        [
            Exponential,
            Deterministic,
            Erlang,
            Hyperexponential,
            Gamma,
            Lognormal,
            Weibull,
            Uniform,
            General,
            PhaseType,
            Empirical,
        ]
    };
    pub const NAMES: [&str; 11] = [
        "exponential",
        "deterministic",
        "erlang",
        "hyperexponential",
        "gamma",
        "lognormal",
        "weibull",
        "uniform",
        "general",
        "phase-type",
        "empirical",
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// The keys of one of the two laws.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    pub law: Key,
    pub phases: Key,
    pub scv: Key,
    pub cv: Key,
    pub fit: Key,
    pub probabilities: Key,
    pub rates: Key,
    pub initial: Key,
    pub generator: Key,
    pub samples: Key,
    /// The keys that can give the mean.
    pub scale: &'static [Key],
}

impl Side {
    pub const ARRIVALS: Self = Self {
        law: Key::ArrivalLaw,
        phases: Key::ArrivalPhases,
        scv: Key::ArrivalScv,
        cv: Key::ArrivalCv,
        fit: Key::ArrivalFit,
        probabilities: Key::ArrivalProbabilities,
        rates: Key::ArrivalRates,
        initial: Key::ArrivalInitial,
        generator: Key::ArrivalGenerator,
        samples: Key::ArrivalSamples,
        scale: &[Key::ArrivalRate, Key::ArrivalMean, Key::Load],
    };
    pub const SERVICE: Self = Self {
        law: Key::ServiceLaw,
        phases: Key::ServicePhases,
        scv: Key::ServiceScv,
        cv: Key::ServiceCv,
        fit: Key::ServiceFit,
        probabilities: Key::ServiceProbabilities,
        rates: Key::ServiceRates,
        initial: Key::ServiceInitial,
        generator: Key::ServiceGenerator,
        samples: Key::ServiceSamples,
        scale: &[Key::ServiceMean, Key::ServiceRate],
    };
    pub const BOTH: [Self; 2] = [Self::ARRIVALS, Self::SERVICE];

    /// Every key that gives the law's shape, `law` itself aside.
    pub fn shape_keys(self) -> [Key; 9] {
        [
            self.phases,
            self.scv,
            self.cv,
            self.fit,
            self.probabilities,
            self.rates,
            self.initial,
            self.generator,
            self.samples,
        ]
    }

    /// The law named, or the one that the other keys imply.
    pub fn name(self, reader: &Reader) -> Result<LawName, InputError> {
        if reader.session.has(self.law) {
            let name = reader.choice(self.law)?;
            return Ok(LawName::ALL.into_iter().find(|law| law.name() == name).unwrap_or(LawName::Exponential));
        }
        Ok(if reader.session.first_of(&[self.scv, self.cv]).is_some() {
            LawName::General
        } else {
            LawName::Exponential
        })
    }

    /// The shape keys that a law needs, in the spelling that the session uses.
    pub fn keys_of(self, name: LawName, session: &Session) -> Vec<Key> {
        let spread = session.first_of(&[self.cv]).unwrap_or(self.scv);
        match name {
            LawName::Exponential | LawName::Deterministic => vec![],
            LawName::Erlang => vec![self.phases],
            LawName::Hyperexponential if session.first_of(&[self.probabilities, self.rates]).is_some() => {
                vec![self.probabilities, self.rates]
            }
            LawName::Hyperexponential => vec![spread, self.fit],
            LawName::PhaseType => vec![self.initial, self.generator],
            LawName::Empirical => vec![self.samples],
            _ => vec![spread],
        }
    }

    pub(super) fn drop_unused_keys(self, session: &mut Session) {
        let Ok(name) = Reader::new(session).and_then(|reader| self.name(&reader)) else { return };
        let used = self.keys_of(name, session);
        session.values.retain(|key, _| used.contains(key) || !self.shape_keys().contains(key));
    }

    /// Changes to another law, keeping the mean and as much of the variability as that law can hold.
    pub fn change_law(self, session: &mut Session, name: LawName) {
        let before = session.scenario().ok();
        let queue = before.as_ref().map(|scenario| &scenario.question.queue);
        let law = queue
            .and_then(|queue| if self == Self::SERVICE { Some(queue.service()) } else { queue.between_arrivals() });
        if let (Some(law), Some(scenario), None) = (law, &before, session.first_of(self.scale)) {
            let key = if self == Self::SERVICE { Key::ServiceMean } else { Key::ArrivalMean };
            session.put(key, session.written(key, law.mean(), scenario.unit));
        }
        let scv = law.map_or(1.0, Law::scv);
        session.put(self.law, name.name());
        let rows = |rows: &[[f64; 2]]| rows.iter().map(|row| row.iter().copied().collect::<Raw>()).collect::<Raw>();
        let mut fill = |key: Key, raw: Raw| session.put(key, raw);
        match name {
            LawName::Exponential | LawName::Deterministic => {}
            LawName::Erlang => fill(self.phases, if scv > 0.01 { (1.0 / scv).round().max(2.0) } else { 2.0 }.into()),
            LawName::Hyperexponential => fill(self.scv, Raw::rounded(if scv > 1.0 { scv } else { 2.0 }, 4)),
            LawName::Uniform => fill(self.scv, Raw::rounded(if scv > 0.0 && scv < 0.333 { scv } else { 0.25 }, 4)),
            LawName::PhaseType => {
                fill(self.initial, [1.0, 0.0].into_iter().collect());
                fill(self.generator, rows(&[[-2.0, 1.0], [0.0, -1.0]]));
            }
            LawName::Empirical => fill(self.samples, [1.0, 2.0, 6.0].into_iter().collect()),
            _ => fill(self.scv, Raw::rounded(if scv > 0.0 { scv } else { 0.5 }, 4)),
        }
    }

    /// Sets the smallest usual phase-type law of this scv: an Erlang law, a mix of two, or a hyperexponential one.
    pub(super) fn set_phase_type(self, session: &mut Session, scv: f64) {
        const MOST_PHASES: f64 = 30.0;
        let phases = (1.0 / scv - 1e-9).ceil();
        session.put(self.scv, scv);
        if scv >= 1.0 || phases > MOST_PHASES || (phases * scv - 1.0).abs() < 1e-12 {
            return session.put(self.law, if scv > 1.0 { LawName::Hyperexponential } else { LawName::Gamma }.name());
        }
        let shorter = (phases * scv - (phases * (1.0 + scv) - phases * phases * scv).max(0.0).sqrt()) / (1.0 + scv);
        let (size, shorter) = (phases as usize, shorter.clamp(0.0, 1.0));
        let row = |i: usize| (0..size).map(|j| f64::from(j == i + 1) - f64::from(j == i)).collect::<Raw>();
        session.put(self.law, LawName::PhaseType.name());
        session.put(
            self.initial,
            [1.0 - shorter, shorter].into_iter().chain(std::iter::repeat(0.0)).take(size).collect::<Raw>(),
        );
        session.put(self.generator, (0..size).map(row).collect::<Raw>());
    }

    /// The law, at `mean` where one is given.
    pub fn read(self, reader: &Reader, mean: Option<f64>) -> Result<Law, InputError> {
        let (session, name) = (reader.session, self.name(reader)?);
        let used = self.keys_of(name, session);
        let spread_key = session.first_of(&[self.cv]).unwrap_or(self.scv);
        let spread =
            reader.number(spread_key)?.map(|value| InputError::not_negative(spread_key.name(), value)).transpose()?;
        let spread = spread.map(|value| if spread_key == self.cv { value * value } else { value });
        let missing = |key: Key| key.error(format!("is missing; the {} law needs it", name.name()));
        let scv = || spread.ok_or_else(|| missing(self.scv));
        // Lists that a given mean rescales have no unit of their own, unless they are written with one.
        let listed = |key: Key, kind: Type| {
            let has_unit = session
                .get(key)
                .is_some_and(|raw| raw.to_string().contains(|c: char| c == ':' || (c.is_alphabetic() && c != 'e')));
            if mean.is_some() && !has_unit { Type::Ratio } else { kind }
        };
        let law = match name {
            LawName::Exponential => Law::exponential(1.0),
            LawName::Deterministic => Law::deterministic(1.0),
            LawName::Erlang => Law::erlang(1.0, reader.count(self.phases)?.ok_or_else(|| missing(self.phases))?),
            LawName::Hyperexponential if used.contains(&self.rates) => Law::mixture(
                &reader.list(self.probabilities, Type::Ratio)?,
                &reader.list(self.rates, listed(self.rates, Type::Rate))?,
            ),
            LawName::Hyperexponential if reader.choice(self.fit)? == "gamma" => {
                Law::hyperexponential_like_gamma(1.0, scv()?)
            }
            LawName::Hyperexponential => Law::hyperexponential(1.0, scv()?),
            LawName::Gamma => Law::gamma(1.0, scv()?),
            LawName::Lognormal => Law::lognormal(1.0, scv()?),
            LawName::Weibull => Law::weibull(1.0, scv()?),
            LawName::Uniform => Law::uniform(1.0, scv()?),
            LawName::General => Law::general(1.0, scv()?),
            LawName::PhaseType => Law::phase_type(
                &reader.list(self.initial, Type::Ratio)?,
                &reader.rows(self.generator, listed(self.generator, Type::Rate))?,
            ),
            LawName::Empirical => Law::empirical(&reader.list(self.samples, listed(self.samples, Type::Time))?),
        };
        let law = law.map_err(|error| {
            if error.key == "scv" { spread_key.error(error.message) } else { error.within(self.law.table()) }
        })?;

        // A redundant scv that agrees with the law does no harm.
        let agrees = |key: Key| key == spread_key && spread.is_some_and(|scv| (scv - law.scv()).abs() < 1e-9);
        if let Some(stray) =
            self.shape_keys().into_iter().find(|&key| session.has(key) && !used.contains(&key) && !agrees(key))
        {
            return Err(stray.error(format!(
                "does not apply to the {} law; remove it, or set {}",
                name.name(),
                self.law
            )));
        }
        match mean {
            Some(mean) => law
                .with_mean(mean)
                .map_err(|error| session.first_of(self.scale).unwrap_or(self.law).error(error.message)),
            None if [self.rates, self.generator, self.samples].iter().any(|key| used.contains(key)) => Ok(law),
            None => {
                let others: Vec<&str> = self.scale[1..].iter().map(|key| key.name()).collect();
                Err(self.scale[0].error(format!("is missing; give it, or {}", others.join(" or "))))
            }
        }
    }
}
