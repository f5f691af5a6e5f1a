//! When to draw. Every frame costs bytes on a slow link, so results that come close together share one.

use std::time::{Duration, Instant};

/// How long a key waits for its results, which spares dimming the old ones only to draw the new a moment later.
const GRACE: Duration = Duration::from_millis(7);
/// Partial results first show after this long, and then ever more seldom.
const FIRST_GAP: Duration = Duration::from_millis(200);
const LONGEST_GAP: Duration = Duration::from_secs(1);

pub struct Pacer {
    /// When the oldest input that is not on the screen yet came.
    input: Option<Instant>,
    /// Whether a job has finished since the last frame.
    finished: bool,
    next_partial: Instant,
    gap: Duration,
}

impl Pacer {
    pub fn new(now: Instant) -> Self {
        Self { input: Some(now), finished: false, next_partial: now + FIRST_GAP, gap: FIRST_GAP }
    }

    pub fn input(&mut self, now: Instant) {
        self.input.get_or_insert(now);
    }

    /// New jobs have begun.
    pub fn restart(&mut self, now: Instant) {
        (self.next_partial, self.gap) = (now + FIRST_GAP, FIRST_GAP);
    }

    pub fn finished(&mut self) {
        self.finished = true;
    }

    /// When the next frame is due, if one is. `awaited` says that the last input began jobs that are still running.
    pub fn due(&self, now: Instant, awaited: bool, has_partials: bool) -> Option<Instant> {
        match self.input {
            Some(since) => Some(if awaited { since + GRACE } else { now }),
            None if self.finished => Some(now),
            None => has_partials.then_some(self.next_partial),
        }
    }

    /// Notes that a frame is being drawn, and says whether partial results belong in it.
    pub fn frame(&mut self, now: Instant) -> bool {
        (self.input, self.finished) = (None, false);
        let partials = now >= self.next_partial;
        if partials {
            self.gap = (2 * self.gap).min(LONGEST_GAP);
            self.next_partial = now + self.gap;
        }
        partials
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
        assert!(!pacer.frame(start + GRACE));
        assert_eq!(pacer.due(start + GRACE, true, true), Some(start + FIRST_GAP));
        assert_eq!(pacer.due(start + GRACE, false, false), None);
    }
}
