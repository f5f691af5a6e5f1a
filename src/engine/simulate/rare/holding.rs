//! How many waiting customers a service under way is worth, by its age, where a long line must fill.
//!
//! While all servers are busy, a service that goes on for one more mean lengthens the line by one. Each such customer makes a
//! full room likelier by one factor, so a service is worth the mean of that factor over what may be left of it.

use std::array::from_fn;

use crate::engine::model::Law;
use crate::engine::numerics::linear::{dot, sum};

const AGES: usize = 64;
const HEIGHTS: usize = 16;
const POINTS: usize = 24;
/// Minus the logarithm of a typical rare chance. Like the next two it bears only on how well the work is spent.
const RARITY: f64 = 14.0;
/// What is left of a service counts as far as so many means, and so many more for each place at one server.
const AHEAD: f64 = 1.5;
const AHEAD_PER_PLACE: f64 = 0.5;

pub struct Holding {
    /// By the length of the line and by the square root of the age, beside a service that is picked at random.
    worths: [[f64; AGES]; HEIGHTS],
    per_time: f64,
    servers: usize,
    places: usize,
}

impl Holding {
    /// For so many waiting places, whose last is `climb` customers above the usual number.
    pub fn new(law: &Law, servers: usize, places: usize, climb: usize) -> Self {
        let (rate, mean) = (RARITY / climb as f64, law.mean());
        let longest = AHEAD_PER_PLACE * places as f64 * mean / (servers as f64).sqrt();
        let per_time = (AGES * AGES) as f64 / (4.0 * (longest + mean));
        let ages: [f64; AGES] = from_fn(|place| (place as f64 + 0.5).powi(2) / per_time);
        let chances = ages.map(|age| law.survival(age) * age.sqrt());
        let at_height = |height: usize| {
            let ahead = AHEAD * mean + longest * (1.0 - 0.5 * (height as f64 + 0.5) / HEIGHTS as f64);
            let mut worth = 0.0;
            let worths = ages.map(|age| {
                let term = |point: usize| {
                    let root = (point as f64 + 0.5) / POINTS as f64;
                    let left = ahead * root * root;
                    (rate * left / mean).exp() * law.survival(age + left) * 2.0 * root * ahead / POINTS as f64
                };
                let own = (rate / mean * (0..POINTS).map(term).sum::<f64>() / law.survival(age)).ln_1p() / rate;
                // An age whose chance underflows counts as the one before.
                worth = if own.is_finite() { own } else { worth };
                worth
            });
            let usual = dot(&chances, &worths) / sum(&chances);
            worths.map(|worth| worth - usual)
        };
        Self { worths: from_fn(at_height), per_time, servers, places }
    }

    /// How many more than their number the customers count for, of whom those in service have these ages.
    pub fn surplus(&self, present: usize, ages: impl Iterator<Item = f64>) -> f64 {
        let worths = &self.worths[(present.saturating_sub(self.servers) * HEIGHTS / self.places).min(HEIGHTS - 1)];
        ages.map(|age| worths[((age * self.per_time).sqrt() as usize).min(AGES - 1)]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::law;

    #[test]
    fn an_old_service_is_worth_many_customers_only_under_a_heavy_tail() {
        let worth = |law: Law, age: f64| Holding::new(&law, 4, 200, 200).surplus(10, [age].into_iter());
        let heavy = || Law::lognormal(1.0, 4.0).unwrap();
        assert!(worth(heavy(), 0.0) < 0.0 && worth(heavy(), 100.0) > 20.0);
        assert!([0.0, 9.0, 1e4].into_iter().all(|age| worth(law(1.0), age).abs() < 1e-9));
    }
}
