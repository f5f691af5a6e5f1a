//! Carries the answers for more variable queues over to the one asked about.
//!
//! Each measure, on a scale where it is nearly straight, is a polynomial in `ln(cs + ca / 3)`. That variable was chosen
//! by trial against simulated waits.

use crate::engine::model::{Estimates, Kind, Law, Measure, Question, Queue, TailPoint};

/// The measures that are extrapolated. The others follow from them.
pub const NEEDED: &[Measure] =
    &[Measure::Wq, Measure::Throughput, Measure::PWait, Measure::PBlock, Measure::PFull, Measure::PEmpty];

fn arrival_scv(queue: &Queue) -> f64 {
    queue.between_arrivals().map_or(1.0, Law::scv)
}

fn variability(queue: &Queue) -> f64 {
    arrival_scv(queue) + queue.service().scv()
}

/// Lagrange's weights for the nodes.
fn weights(queue: &Queue, nodes: &[Queue]) -> Vec<f64> {
    let place = |queue: &Queue| (queue.service().scv() + arrival_scv(queue) / 3.0).ln();
    let weight = |(i, node): (usize, &Queue)| {
        let others = nodes.iter().enumerate().filter(|&(j, _)| j != i);
        others.map(|(_, other)| (place(queue) - place(other)) / (place(node) - place(other))).product()
    };
    nodes.iter().enumerate().map(weight).collect()
}

pub fn extrapolate(question: &Question, nodes: &[Queue], answers: &[Estimates]) -> Estimates {
    let (queue, weights) = (&question.queue, weights(&question.queue, nodes));
    // A value that has no place on the scale, such as the logarithm of 0, stays as at the nearest node.
    let along = |measure: Measure, scaled: &dyn Fn(f64, &Queue) -> f64, unscaled: &dyn Fn(f64) -> f64| {
        let terms = answers.iter().zip(nodes).zip(&weights);
        let sum: Option<f64> = terms.map(|((at, node), weight)| Some(weight * scaled(at.value(measure)?, node))).sum();
        sum.and_then(|sum| if sum.is_finite() { Some(unscaled(sum)) } else { answers[0].value(measure) })
    };
    let share = |measure| along(measure, &|p, _| (p / (1.0 - p)).ln(), &|odds| 1.0 / (1.0 + (-odds).exp()));
    let positive = |measure| along(measure, &|value, _| value.ln(), &f64::exp);
    let endless = queue.top_state().is_none() && queue.patience().is_none();
    let size = |queue: &Queue| if endless { variability(queue) } else { 1.0 };
    let wait = along(Measure::Wq, &|wait, node| (wait / size(node)).ln(), &|logarithm| size(queue) * logarithm.exp());
    let (mean, servers) = (queue.service().mean(), queue.servers() as f64);
    let abandoning = wait.map(|wait| (wait * queue.abandonment_rate()).min(1.0));
    let throughput = match queue.between_arrivals() {
        Some(_) => share(Measure::PBlock).zip(abandoning).map(|(b, a)| queue.arrival_rate(0) * (1.0 - b) * (1.0 - a)),
        None => positive(Measure::Throughput),
    };

    let mut found = Vec::new();
    if let (Some(wait), Some(abandoning), Some(throughput)) = (wait, abandoning, throughput) {
        let (throughput, stay) = (throughput.min(servers / mean), wait + (1.0 - abandoning) * mean);
        let admitted = throughput / (1.0 - abandoning);
        found.extend([(Measure::Wq, wait), (Measure::W, stay), (Measure::PAbandon, abandoning)]);
        found.extend([(Measure::Lq, admitted * wait), (Measure::L, admitted * stay)]);
        found.extend([(Measure::Throughput, throughput), (Measure::Utilization, throughput * mean / servers)]);
    }
    let shares = [Measure::PWait, Measure::PBlock, Measure::PFull, Measure::PEmpty, Measure::ServiceLevel];
    found.extend(shares.into_iter().filter_map(|measure| Some((measure, share(measure)?))));
    found.extend(along(Measure::Z, &|z, _| z, &|z| z).map(|z| (Measure::Z, z)));

    // The wait keeps the shape it has at the nearest node, stretched to the new mean. The stay's shape is mostly the
    // service's own, so it is given only where that law was kept.
    let stretch =
        wait.zip(answers[0].value(Measure::Wq)).map_or(1.0, |(new, old)| if old > 0.0 { new / old } else { 1.0 });
    let stretched = |measure: Measure| Some((measure, stretch * answers[0].value(measure)?));
    found.extend(Measure::WAIT_PERCENTILES.into_iter().filter_map(stretched));
    if nodes[0].service() == nodes[1].service() {
        found.extend(Measure::STAY_PERCENTILES.into_iter().filter_map(|measure| Some((measure, positive(measure)?))));
    }
    let mut estimates = Estimates::default();
    found.into_iter().for_each(|(measure, value)| estimates.push(measure, Kind::Approximation, value));
    estimates.wait_tail =
        answers[0].wait_tail.iter().map(|point| TailPoint { time: stretch * point.time, ..*point }).collect();
    estimates
}
