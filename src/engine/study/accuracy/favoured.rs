//! The accuracy study's winners. A test runs the study and holds this table to it.

use super::Region;
use crate::engine::model::Queue;

/// The method with the least median error in a region, among those that answer nearly all of it.
pub fn winner(region: Region) -> Option<&'static str> {
    Some(match region {
        Region::OtherLaws | Region::OtherLawsRoom => "phase-fit",
        Region::RenewalRoom => return None,
        _ => "kimura-iia",
    })
}

/// The approximations to trust for a queue with no exact answer, the best first.
pub fn favoured(queue: &Queue) -> Vec<&'static str> {
    [Region::of(queue), Region::by_moments(queue)].into_iter().filter_map(winner).collect()
}
