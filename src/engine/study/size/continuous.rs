//! Erlang's formulas at a real number of servers, through the incomplete gamma function (after Jagerman).

use super::Target;
use crate::engine::model::{Feature, Features, Measure, Question, Scope};
use crate::engine::numerics::roots::root;
use crate::engine::numerics::special::{gamma_tail, ln_poisson};

/// The real number of servers, between `servers - 1` and `servers`, at which `target` just holds. `None` where the
/// queue is neither M/M/c nor M/G/c/c, or the formulas do not give its measure.
pub fn erlang_servers(question: &Question, target: &Target, servers: f64) -> Option<f64> {
    let queue = &question.queue;
    let is_loss = queue.features() == Features::of(&[Feature::FiniteRoom]) && queue.capacity() == Some(queue.servers());
    let is_delay = queue.features() == Features::NONE && queue.service().is_exponential();
    if target.scope != Scope::WHOLE || !queue.has_poisson_arrivals() || !(is_loss || is_delay) {
        return None;
    }
    let erlang = Erlang { rate: queue.arrival_rate(0), service: queue.service().mean(), within: question.within };
    let miss = |servers: f64| {
        let figure = if is_loss { erlang.loss(target.measure, servers) } else { erlang.delay(target.measure, servers) };
        figure.map(|figure| target.miss(figure))
    };
    let least = if is_loss { servers - 1.0 } else { (servers - 1.0).max(erlang.offered() * (1.0 + 1e-12)) };
    if miss(least)? <= 0.0 {
        return Some(least);
    }
    // A percentile is 0 over a stretch, and the root must be where that stretch starts.
    let signed = |servers| miss(servers).map_or(f64::NAN, |miss| if miss == 0.0 { -1e-300 } else { miss });
    root(signed, least, servers).ok()?
}

struct Erlang {
    rate: f64,
    service: f64,
    within: Option<f64>,
}

impl Erlang {
    fn offered(&self) -> f64 {
        self.rate * self.service
    }

    fn blocking(&self, servers: f64) -> f64 {
        ln_poisson(servers, self.offered()).exp() / gamma_tail(servers + 1.0, self.offered())
    }

    fn loss(&self, measure: Measure, servers: f64) -> Option<f64> {
        let blocking = self.blocking(servers);
        match measure {
            Measure::PBlock | Measure::PFull => Some(blocking),
            Measure::Throughput => Some(self.rate * (1.0 - blocking)),
            Measure::Utilization => Some(self.offered() * (1.0 - blocking) / servers),
            _ => None,
        }
    }

    fn delay(&self, measure: Measure, servers: f64) -> Option<f64> {
        let (blocking, load) = (self.blocking(servers), self.offered() / servers);
        let (waiting, drain) = (blocking / (1.0 - load * (1.0 - blocking)), servers / self.service - self.rate);
        Some(match measure {
            Measure::PWait => waiting,
            Measure::Utilization => load,
            Measure::Wq => waiting / drain,
            Measure::W => waiting / drain + self.service,
            Measure::Lq => self.rate * waiting / drain,
            Measure::L => self.rate * waiting / drain + self.offered(),
            Measure::ServiceLevel => 1.0 - waiting * (-drain * self.within?).exp(),
            _ if Measure::WAIT_PERCENTILES.contains(&measure) => {
                (waiting / measure.tail_share()?).ln().max(0.0) / drain
            }
            _ => return None,
        })
    }
}
