//! Decomposition that carries each flow's variability at every time scale, and so sees a burst pass through lightly
//! loaded stations to a later bottleneck.

use super::moments::two_moment_wait;
use super::open::{self, HANDLES, Node, Open, Origin};
use crate::engine::approx::interpolation::KIMURA_IIA;
use crate::engine::approx::whitt::WHITT;
use crate::engine::control::{Control, Skip};
use crate::engine::exact;
use crate::engine::exact::network::figures::MEANS;
use crate::engine::method::{Method, Steady};
use crate::engine::model::{self, Arrivals, Estimates, Law, Measure, Question, Queue, Source};
use crate::engine::numerics::special::{exp_m1_over, normal_tail};

pub static METHOD: Method = Method {
    id: "dispersion",
    name: "Dispersion by scale",
    measures: MEANS,
    applies_to: "open networks with unlimited room; made for bursty flows",
    formula: "Each flow has an index of dispersion I(t), the variance of its count in time t over the mean. Departures have \
        w(t) I_arrivals(t) + (1 - w(t)) I_service(t), with w rising from 0 to 1 over the station's relaxation time; a share p of \
        a flow has p I + 1 - p; flows add. A station is then solved with the renewal arrivals that have the same I round the \
        time scale t that makes sqrt(2 rho t (I(t) + cs) E S / c) - (1 - rho) t greatest",
    reference: "The flows after Whitt and You's robust queueing network analyser; the stations' waits are our own",
    handles: HANDLES,
    steady: Some(Steady { plan: |question| open::plan(question, 5e-6, 2e-4), evaluate }),
    ..Method::BLANK
};

/// The time scales lie this factor apart.
const SPACING: f64 = 1.5;
const MOST_SCALES: usize = 160;
/// Hyperexponential arrivals are fitted at these multiples of the time scale that matters most.
const FITTED_AT: [f64; 2] = [0.15, 1.5];
/// The departures take on the arrivals' variability over this share of the relaxation time. Both constants were chosen on
/// lines of single servers.
const HANDOVER: f64 = 0.25;

/// An index of dispersion that moves from 1 to `limit` at `rate`, as that of a renewal process nearly does.
#[derive(Clone, Copy)]
struct Renewal {
    limit: f64,
    rate: f64,
}

impl Renewal {
    /// `third` is the third moment over the cube of the mean. The rate gives the variance of the count its right intercept.
    fn new(mean: f64, scv: f64, third: f64) -> Self {
        let rate = (1.0 - scv) / ((1.0 + scv).powi(2) / 2.0 - third / 3.0);
        Self { limit: scv, rate: if rate.is_normal() && rate > 0.0 { rate } else { 2.0 / (1.0 + scv) } / mean }
    }

    fn of(law: &Law) -> Self {
        Self::new(law.mean(), law.scv(), law.third_moment() / law.mean().powi(3))
    }

    fn of_source(source: &Source) -> Self {
        match &source.arrivals {
            Arrivals::Renewal(law) => Self::of(law),
            Arrivals::Modulated(modulation) => Self { limit: modulation.dispersion(), rate: modulation.forgetting() },
            Arrivals::ByState(_) | Arrivals::Schedule(_) => Self { limit: 1.0, rate: 1.0 },
        }
    }

    /// The service of an arrival and all its immediate returns, whose number is geometric.
    fn of_service(law: &Law, node: &Node) -> Self {
        let odds = node.returns / (1.0 - node.returns);
        let (second, third) = (1.0 + law.scv(), law.third_moment() / law.mean().powi(3));
        Self::new(node.service, node.scv, (third + 6.0 * odds * (second + odds)) * (1.0 - node.returns).powi(2))
    }

    fn at(self, time: f64) -> f64 {
        self.limit + (1.0 - self.limit) * exp_m1_over(-self.rate * time)
    }
}

/// How much of the arrivals' variability the departures have after `time` relaxation times of a reflected Brownian motion.
fn arrivals_weight(time: f64) -> f64 {
    let root = time.sqrt();
    if !(1e-4..1e3).contains(&time) {
        return if time < 1.0 { (1.06 * root).min(1.0) } else { 1.0 - 0.5 / time };
    }
    let density = (-0.5 * time).exp() / std::f64::consts::TAU.sqrt();
    let tails = 2.0 * normal_tail(root);
    (2.0 * time - 1.0 - tails * (time * time + 2.0 * time - 1.0) + 2.0 * density * root * (1.0 + time)) / (2.0 * time)
}

/// The index of dispersion of one flow at each time scale.
struct Curve<'a> {
    times: &'a [f64],
    values: &'a [f64],
}

impl Curve<'_> {
    fn at(&self, time: f64) -> f64 {
        let place = ((time / self.times[0]).ln() / (self.times[1] / self.times[0]).ln())
            .clamp(0.0, self.times.len() as f64 - 1.001);
        let (below, share) = (place as usize, place.fract());
        self.values[below] + share * (self.values[below + 1] - self.values[below])
    }

    /// The time scale over which chance can pile up the most work.
    fn critical_time(&self, node: &Node) -> f64 {
        let step = node.service / node.servers as f64;
        let pile = |scale: usize| {
            let time = self.times[scale];
            (2.0 * node.load * time * (self.values[scale] + node.scv) * step).sqrt() - (1.0 - node.load) * time
        };
        let top = (1..self.times.len() - 1).max_by(|&a, &b| pile(a).total_cmp(&pile(b))).unwrap_or(1);
        // The top of a parabola through the neighbours moves smoothly, which lets the sweeps over a loop settle.
        let [before, at, after] = [top - 1, top, top + 1].map(pile);
        let offset = Some(0.5 * (after - before) / (2.0 * at - before - after)).filter(|offset| offset.abs() <= 1.0);
        (self.times[top] * (self.times[1] / self.times[0]).powf(offset.unwrap_or(0.0))).max(1.0 / node.rate)
    }

    /// The hyperexponential gaps of this mean whose index is this one at two times; `None` where it does not rise so.
    fn hyperexponential(&self, mean: f64, [early, late]: [f64; 2]) -> Option<Law> {
        let (first, second) = (self.at(early) - 1.0, self.at(late) - 1.0);
        if first < -0.02 || second < 0.05 || second <= first {
            return None;
        }
        let risen = |rate: f64, time: f64| 1.0 - exp_m1_over(-rate * time);
        let (mut slow, mut fast) = (0.05 / late, 1e3 / early);
        for _ in 0..30 {
            let rate = (slow * fast).sqrt();
            if risen(rate, early) / risen(rate, late) < first / second { slow = rate } else { fast = rate }
        }
        // In units of the mean gap, the two rates have the product `rate` and the sum below.
        let (rate, limit) = (slow * mean, 1.0 + second / risen(slow, late));
        let sum = 1.0 + 0.5 * rate * (limit + 1.0);
        let quick = 0.5 * (sum + (sum * sum - 4.0 * rate).sqrt());
        let lazy = rate / quick;
        let chance = (1.0 / lazy - 1.0) / (1.0 / lazy - 1.0 / quick);
        Law::mixture(&[chance, 1.0 - chance], &[quick / mean, lazy / mean]).ok()
    }
}

/// The time scales that span every station's service and relaxation.
fn time_scales(open: &Open) -> Vec<f64> {
    let burstiest = open
        .sources
        .iter()
        .map(|source| source.dispersion())
        .chain(open.nodes.iter().map(|node| node.scv))
        .fold(1.0, f64::max);
    let shortest = open.nodes.iter().map(|node| 0.02 * node.service.min(1.0 / node.rate)).fold(f64::INFINITY, f64::min);
    let relaxation = |node: &Node| node.service + 2.0 * burstiest / (node.rate * (1.0 - node.load).powi(2));
    let span = 30.0 * open.nodes.iter().map(relaxation).fold(0.0, f64::max) / shortest;
    let count = ((span.ln() / SPACING.ln()) as usize + 2).min(MOST_SCALES);
    (0..count).map(|place| shortest * span.powf(place as f64 / (count - 1) as f64)).collect()
}

/// By station and time scale, the index of dispersion of the arrivals.
fn arrivals(open: &Open, times: &[f64], control: &Control) -> Result<Vec<Vec<f64>>, Skip> {
    let curve =
        |renewal: Renewal, stretch: f64| times.iter().map(|&time| renewal.at(stretch * time)).collect::<Vec<f64>>();
    let outside: Vec<Vec<f64>> = open.sources.iter().map(|source| curve(Renewal::of_source(source), 1.0)).collect();
    let of_service = |(node, own): (&Node, &model::Node)| {
        // Among many idle servers the departures are as if at random, until a service has had time to end.
        curve(Renewal::of_service(&own.station.service, node), node.load)
    };
    let service: Vec<Vec<f64>> = open.nodes.iter().zip(open.network.nodes()).map(of_service).collect();
    let mut arriving = vec![vec![1.0; times.len()]; open.nodes.len()];
    let mut leaving = arriving.clone();
    open.settle(1e-3, |place, node| {
        let mut own = vec![1.0; times.len()];
        for inflow in &node.inflows {
            let sent = match inflow.from {
                Origin::Outside(class) => &outside[class],
                Origin::Station(from) => &leaving[from],
            };
            own.iter_mut().zip(sent).for_each(|(own, sent)| *own += inflow.share * inflow.chance * (sent - 1.0));
        }
        let curve = Curve { times, values: &own };
        let variability = (curve.at(curve.critical_time(node)) + node.scv).max(1e-3);
        let queueing = node.load * variability / ((1.0 - node.load).powi(2) * node.rate);
        let relaxation =
            HANDOVER * node.load * queueing + node.service * (1.0 - 1.0 / node.servers as f64) * (0.5 + 0.5 * node.scv);
        let mut change = 0.0f64;
        for (scale, &time) in times.iter().enumerate() {
            let weight = arrivals_weight(time / relaxation);
            let next = weight * own[scale] + (1.0 - weight) * service[place][scale];
            change = change.max((std::mem::replace(&mut leaving[place][scale], next) - next).abs() / next.max(1.0));
        }
        arriving[place] = own;
        control.check().map(|()| change)
    })?;
    Ok(arriving)
}

/// The exact wait with these gaps and exponential service, and what the station's own service adds under Poisson arrivals.
fn wait(node: &Node, curve: &Curve, control: &Control) -> Result<f64, Skip> {
    let critical = curve.critical_time(node);
    let by_moments = |ca: f64, cs: f64| two_moment_wait(node, ca, cs, &[&KIMURA_IIA, &WHITT], control);
    let with_bursts =
        curve.hyperexponential(1.0 / node.rate, FITTED_AT.map(|multiple| multiple * critical)).and_then(|gaps| {
            let queue = Queue::new(gaps, Law::exponential(node.service).ok()?, node.servers).ok()?;
            let question = Question::new(queue).only_measures(&[Measure::Wq]);
            exact::METHOD.evaluate(&question, &control.within_seconds(0.02)).ok()?.value(Measure::Wq)
        });
    match with_bursts {
        Some(wait) => Ok(wait + by_moments(1.0, node.scv)? - by_moments(1.0, 1.0)?),
        None => by_moments(curve.at(2.0 * critical), node.scv),
    }
}

fn evaluate(question: &Question, control: &Control) -> Result<Estimates, Skip> {
    let open = Open::of(question)?;
    let times = time_scales(&open);
    let arriving = arrivals(&open, &times, control)?;
    open.estimates(question, |place, node| wait(node, &Curve { times: &times, values: &arriving[place] }, control))
}
