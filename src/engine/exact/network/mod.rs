//! Networks of stations. Each algorithm finds the figures of the stations, and [`figures`] makes the rows from them.

pub mod chain;
pub mod figures;
pub mod product;
#[cfg(test)]
pub mod tests;

use crate::engine::control::{Skip, require};
use crate::engine::model::{Flow, Network, Question};

pub fn network(question: &Question) -> Result<&Network, Skip> {
    question.queue.network().ok_or_else(|| Skip::NotApplicable("needs a network of stations".into()))
}

/// The one class of a closed network, and its customers.
pub fn closed_class(network: &Network) -> Result<(&Flow, usize), Skip> {
    require(network.flows().len() == 1, "needs one class")?;
    let flow = &network.flows()[0];
    require(flow.away_servers().is_none(), "needs customers who are away each on their own")?;
    flow.population().map(|size| (flow, size)).ok_or_else(|| Skip::NotApplicable("needs a closed network".into()))
}
