//! When to draw. Every frame costs bytes on a slow link, so results that come close together share one.

use std::time::{Duration, Instant};

/// How long a key waits for its results, which spares dimming the old ones only to draw the new a moment later.
const GRACE: Duration = Duration::from_millis(7);
/// Progress first shows after this long, and then ever more seldom.
const FIRST_GAP: Duration = Duration::from_millis(250);
const LONGEST_GAP: Duration = Duration::from_secs(1);
/// Partial results show only while a change has cost fewer bytes than this, and so many more for each second it takes.
/// That leaves room for the final results within 8 KB.
const BYTES: f64 = 2600.0;
const BYTES_A_SECOND: f64 = 250.0;

/// How much of what running jobs have reported belongs in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interim {
    Nothing,
    Progress,
    Results,
}

pub struct Pacer {
    /// When the oldest input that is not on the screen yet came.
    input: Option<Instant>,
    /// Whether a job has finished since the last frame.
    finished: bool,
    /// When the present jobs began, and the bytes written since.
    began: Instant,
    spent: usize,
    next_interim: Instant,
    gap: Duration,
}

impl Pacer {
    pub fn new(now: Instant) -> Self {
        Self { input: Some(now), finished: false, began: now, spent: 0, next_interim: now + FIRST_GAP, gap: FIRST_GAP }
    }

    pub fn input(&mut self, now: Instant) {
        self.input.get_or_insert(now);
    }

    /// New jobs have begun.
    pub fn restart(&mut self, now: Instant) {
        *self = Self::new(now);
    }

    pub fn finished(&mut self) {
        self.finished = true;
    }

    pub fn spend(&mut self, bytes: usize) {
        self.spent += bytes;
    }

    /// When the next frame is due, if one is. `awaited` says that results of the last input may be about to come.
    pub fn due(&self, now: Instant, awaited: bool, has_interim: bool) -> Option<Instant> {
        match self.input {
            Some(since) => Some(if awaited { since + GRACE } else { now }),
            None if self.finished => Some(now),
            None => has_interim.then_some(self.next_interim),
        }
    }

    /// Notes that a frame is being drawn.
    pub fn frame(&mut self, now: Instant) -> Interim {
        (self.input, self.finished) = (None, false);
        if now < self.next_interim {
            return Interim::Nothing;
        }
        self.gap = (2 * self.gap).min(LONGEST_GAP);
        self.next_interim = now + self.gap;
        let allowed = BYTES + BYTES_A_SECOND * (now - self.began).as_secs_f64();
        if (self.spent as f64) < allowed { Interim::Results } else { Interim::Progress }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn held_keys_do_not_put_the_frame_off_and_idleness_draws_nothing() {
        let start = Instant::now();
        let mut pacer = Pacer::new(start);
        pacer.input(start + GRACE / 2);
        assert_eq!(pacer.due(start + GRACE / 2, true, true), Some(start + GRACE));
        assert_eq!(pacer.frame(start + GRACE), Interim::Nothing);
        assert_eq!(pacer.due(start + GRACE, true, true), Some(start + FIRST_GAP));
        assert_eq!(pacer.due(start + GRACE, false, false), None);
    }

    #[test]
    fn costly_partial_results_wait_their_turn() {
        let start = Instant::now();
        let mut pacer = Pacer::new(start);
        assert_eq!(pacer.frame(start + FIRST_GAP), Interim::Results);
        pacer.spend(3500);
        assert_eq!(
            [1, 5].map(|seconds| pacer.frame(start + Duration::from_secs(seconds))),
            [Interim::Progress, Interim::Results]
        );
    }
}
