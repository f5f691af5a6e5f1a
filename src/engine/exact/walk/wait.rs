//! The laws of the wait and of the stay, by inverting the transforms that the factors give.

use std::cell::RefCell;
use std::collections::BTreeMap;

use num_complex::Complex64;

use super::factors::Factors;
use super::spectrum::Spectrum;
use crate::engine::control::Control;
use crate::engine::model::{Law, WaitLaw};
use crate::engine::numerics::laplace::{Rule, SHARED_SPAN};

/// Later times fold back with the weight exp(-this).
const DAMPING: f64 = 18.0;
/// Two rules must agree to this share of those who wait.
const ACCEPTED: f64 = 3e-7;

pub struct InvertedWait<'a> {
    factors: &'a Factors,
    waiting: f64,
    service: &'a Law,
    spectrum: Spectrum,
    /// The longer comes second, and has all the other's nodes.
    rules: [Rule; 2],
    /// For each band of times, the transforms of P(wait > t) and of P(wait > 0, stay > t) at the nodes.
    bands: RefCell<BTreeMap<i32, Vec<[Complex64; 2]>>>,
    control: &'a Control,
}

impl<'a> InvertedWait<'a> {
    pub fn new(factors: &'a Factors, waiting: f64, service: &'a Law, control: &'a Control) -> Self {
        let rules = [28, 40].map(|terms| Rule::shared_euler(terms, DAMPING));
        Self { factors, waiting, service, spectrum: Spectrum::of(service), rules, bands: RefCell::default(), control }
    }

    fn transforms(&self, s: Complex64) -> [Complex64; 2] {
        let (wait, service) = (self.factors.tail_transform(s), self.spectrum.at(s));
        [wait, self.waiting * service.complement / s + wait * service.value]
    }

    /// NaN where the two rules differ, as they do near a corner.
    fn of_those_waiting(&self, which: usize, t: f64) -> f64 {
        if t <= 0.0 {
            return self.waiting;
        }
        let band = ((t / self.service.mean()).ln() / -SHARED_SPAN.ln()).ceil() as i32;
        let last = self.service.mean() * SHARED_SPAN.powi(-band);
        // The nodes beyond these have next to no weight.
        if self.control.check().is_err() || 56.0 * std::f64::consts::PI / last > self.factors.reach {
            return f64::NAN;
        }
        let mut bands = self.bands.borrow_mut();
        let values =
            bands.entry(band).or_insert_with(|| self.rules[1].at(last).map(|node| self.transforms(node.s)).collect());
        let [rough, fine]: [f64; 2] = self
            .rules
            .each_ref()
            .map(|rule| rule.before(last, t).zip(&*values).map(|(node, value)| node.term(value[which])).sum());
        if (rough - fine).abs() <= ACCEPTED * self.waiting { fine.clamp(0.0, self.waiting) } else { f64::NAN }
    }
}

impl WaitLaw for InvertedWait<'_> {
    fn wait_tail(&self, t: f64) -> f64 {
        self.of_those_waiting(0, t)
    }

    fn stay_tail(&self, t: f64) -> f64 {
        match self.service.is_deterministic() {
            true if t < self.service.mean() => 1.0,
            true => self.wait_tail(t - self.service.mean()),
            false => (1.0 - self.waiting) * self.service.survival(t) + self.of_those_waiting(1, t),
        }
    }
}
