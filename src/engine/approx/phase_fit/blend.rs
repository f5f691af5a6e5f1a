//! One answer from those of the queues that stand in: a weighted sum, on a scale where each measure is nearly straight.

use super::choice::Node;
use crate::engine::model::{Estimates, Kind, Law, Measure, Question, Queue, Shape, TailPoint, WaitLaw};

/// The measures that are blended. The others follow from them.
pub const NEEDED: &[Measure] =
    &[Measure::Wq, Measure::Throughput, Measure::PWait, Measure::PBlock, Measure::PFull, Measure::PEmpty];

/// The pieces into which the waits are cut when the service is added to them.
const PIECES: usize = 64;

fn variability(queue: &Queue) -> f64 {
    queue.between_arrivals().map_or(1.0, Law::scv) + queue.service().scv()
}

pub fn blend(question: &Question, nodes: &[Node], answers: &[Estimates]) -> Estimates {
    let queue = &question.queue;
    // A value that has no place on the scale, such as the logarithm of 0, stays as at the first node.
    let along = |measure: Measure, scaled: &dyn Fn(f64, &Queue) -> f64, unscaled: &dyn Fn(f64) -> f64| {
        let term = |(at, node): (&Estimates, &Node)| Some(node.weight * scaled(at.value(measure)?, &node.queue));
        let sum: Option<f64> = answers.iter().zip(nodes).map(term).sum();
        sum.and_then(|sum| if sum.is_finite() { Some(unscaled(sum)) } else { answers[0].value(measure) })
    };
    let share = |measure| along(measure, &|p, _| (p / (1.0 - p)).ln(), &|odds| 1.0 / (1.0 + (-odds).exp()));
    let endless = queue.top_state().is_none() && queue.patience().is_none();
    let size = |queue: &Queue| if endless { variability(queue) } else { 1.0 };
    let wait = along(Measure::Wq, &|wait, node| (wait / size(node)).ln(), &|logarithm| size(queue) * logarithm.exp());
    let (mean, servers) = (queue.service().mean(), queue.servers() as f64);
    let abandoning = wait.map(|wait| (wait * queue.abandonment_rate()).min(1.0));
    let throughput = match share(Measure::PBlock).zip(abandoning) {
        // Where most are lost, the balance of flows would be a difference of nearly equal numbers.
        Some((blocked, abandoning)) if queue.between_arrivals().is_some() && queue.load() < 2.0 => {
            Some(queue.arrival_rate(0) * (1.0 - blocked) * (1.0 - abandoning))
        }
        _ => along(Measure::Throughput, &|rate, _| rate.ln(), &f64::exp),
    };

    let mut found = Vec::new();
    if let (Some(wait), Some(abandoning), Some(throughput)) = (wait, abandoning, throughput) {
        let (throughput, stay) = (throughput.min(servers / mean), wait + (1.0 - abandoning) * mean);
        let admitted = match queue.between_arrivals().zip(share(Measure::PBlock)) {
            Some((law, blocked)) => (1.0 - blocked) / law.mean(),
            None => throughput / (1.0 - abandoning),
        };
        found.extend([(Measure::Wq, wait), (Measure::W, stay), (Measure::PAbandon, abandoning)]);
        found.extend([(Measure::Lq, admitted * wait), (Measure::L, admitted * wait + throughput * mean)]);
        found.extend([(Measure::Throughput, throughput), (Measure::Utilization, throughput * mean / servers)]);
    }
    let shares = [Measure::PWait, Measure::PBlock, Measure::PFull, Measure::PEmpty];
    found.extend(shares.into_iter().filter_map(|measure| Some((measure, share(measure)?))));
    let mut estimates = Estimates::default();
    if nodes.iter().all(|node| node.queue.servers() == queue.servers()) {
        found.extend(along(Measure::Z, &|z, _| z, &|z| z).map(|z| (Measure::Z, z)));
    } else if (variability(&nodes[0].queue) / variability(queue) - 1.0).abs() < 1e-6 {
        // The states of a smaller station are not this one's, so these come from the coarse fit alone.
        found.extend(answers[0].value(Measure::Z).map(|z| (Measure::Z, z)));
        estimates.occupancy.clone_from(&answers[0].occupancy);
    }
    found.into_iter().for_each(|(measure, value)| estimates.push(measure, Kind::Approximation, value));
    if let Some((wait, chance)) = wait.zip(share(Measure::PWait)).filter(|_| question.wants_wait_law()) {
        let shaping = answers.iter().find(|answer| !answer.wait_tail.is_empty()).unwrap_or(&answers[0]);
        let law = StretchedWait::new(queue, shaping, wait, chance);
        law.iter().for_each(|law| estimates.add_wait_law(question, Kind::Approximation, law));
    }
    estimates
}

/// A wait whose tail has the shape of another's, with its own mean and chance of being positive.
struct StretchedWait<'a> {
    queue: &'a Queue,
    /// At even steps from time 0; empty where nobody waits.
    curve: Vec<TailPoint>,
}

impl<'a> StretchedWait<'a> {
    fn new(queue: &'a Queue, model: &Estimates, mean: f64, chance: f64) -> Option<Self> {
        if !(mean.is_normal() && chance.is_normal()) {
            return Some(Self { queue, curve: Vec::new() });
        }
        let taller = chance / model.wait_tail.get(1).and(model.wait_tail.first())?.share;
        let longer = mean / (model.value(Measure::Wq)? * taller);
        let stretched = |point: &TailPoint| TailPoint { time: longer * point.time, share: taller * point.share };
        longer.is_normal().then(|| Self { queue, curve: model.wait_tail.iter().map(stretched).collect() })
    }

    /// The share who have given up by time t, which each waiting customer does at a constant rate.
    fn gone_by(&self, t: f64) -> f64 {
        let area = |pair: &[TailPoint]| {
            let (from, to) = (pair[0].time, pair[1].time.min(t));
            0.5 * (to - from) * (pair[0].share + if to < t { pair[1].share } else { self.wait_tail(t) })
        };
        let waited = || self.curve.windows(2).take_while(|pair| pair[0].time < t).map(area).sum::<f64>();
        self.queue.patience().map_or(0.0, |patience| waited() / patience)
    }
}

impl WaitLaw for StretchedWait<'_> {
    /// Exponential between the points, and beyond the last.
    fn wait_tail(&self, t: f64) -> f64 {
        let Some(step) = self.curve.get(1).map(|point| point.time) else { return 0.0 };
        let place = ((t / step) as usize).min(self.curve.len() - 2);
        let (from, to) = (self.curve[place], self.curve[place + 1]);
        from.share * (to.share / from.share).min(1.0).powf((t - from.time) / step)
    }

    fn served_within(&self, t: f64) -> f64 {
        (1.0 - self.wait_tail(t) - self.gone_by(t)).max(0.0)
    }

    fn stay_tail(&self, t: f64) -> f64 {
        let service = self.queue.service();
        // Its tail would take a matrix exponential at each of thousands of times.
        if matches!(service.shape(), Shape::PhaseType(_)) {
            return f64::NAN;
        }
        let end = self.curve.last().map_or(0.0, |last| last.time).min(t);
        let (mut started, step) = (self.served_within(0.0), end / PIECES as f64);
        let mut serving = started * service.survival(t);
        for piece in (1..=PIECES).map(|piece| piece as f64) {
            let before = std::mem::replace(&mut started, self.served_within(piece * step));
            serving += (started - before) * service.survival(t - (piece - 0.5) * step);
        }
        self.wait_tail(t) + serving
    }
}
