//! The weighted copies of an ensemble, and how they are split and dropped so that each bin keeps a few.

use crate::engine::simulate::random::Random;

/// A bin has at most this many times its usual copies.
const SURGE: f64 = 30.0;

/// One copy of the queue. It changes bins at every step, and is too large to move.
pub struct Walker<T> {
    pub weight: f64,
    pub state: Box<T>,
}

/// The copies that are about as near to the event.
struct Bin<T> {
    walkers: Vec<Walker<T>>,
    /// Copies are sized by this, and not by the weight of the moment, whose swings would multiply from level to level.
    usual_weight: f64,
}

pub struct Copies<T> {
    /// Those that have yet to take this step.
    moving: Vec<Walker<T>>,
    /// Those that were dropped, whose memory the next ones take.
    dropped: Vec<Walker<T>>,
    bins: Vec<Bin<T>>,
    pub steps: f64,
    pub random: Random,
}

impl<T: Clone> Copies<T> {
    pub fn new(first: T, bins: usize, random: Random) -> Self {
        Self {
            moving: vec![Walker { weight: 1.0, state: Box::new(first) }],
            dropped: Vec::new(),
            bins: (0..bins).map(|_| Bin { walkers: Vec::new(), usual_weight: 0.0 }).collect(),
            steps: 0.0,
            random,
        }
    }

    pub fn next_to_move(&mut self) -> Option<Walker<T>> {
        self.moving.pop()
    }

    pub fn put(&mut self, bin: usize, walker: Walker<T>) {
        self.bins[bin].walkers.push(walker);
    }

    pub fn copy_of(&mut self, &Walker { weight, ref state }: &Walker<T>) -> Walker<T> {
        let Some(mut copy) = self.dropped.pop() else { return Walker { weight, state: state.clone() } };
        copy.state.clone_from(state);
        Walker { weight, ..copy }
    }

    /// Ends a step, after which each bin has about the copies that are `wanted` of it. Each new one is first `freshened`.
    pub fn resample(&mut self, wanted: impl Fn(usize) -> f64, mut freshened: impl FnMut(&mut T)) {
        self.steps += 1.0;
        let mut bins = std::mem::take(&mut self.bins);
        for (place, bin) in bins.iter_mut().enumerate() {
            let weight: f64 = bin.walkers.iter().map(|walker| walker.weight).sum();
            // Later steps count for more, so that the start is forgotten.
            bin.usual_weight += (weight - bin.usual_weight) * 2.0 / (self.steps + 1.0);
            self.even_out(&mut bin.walkers, bin.usual_weight.max(weight / SURGE) / wanted(place), &mut freshened);
        }
        self.bins = bins;
    }

    /// Brings the copies of a bin near the `ideal` weight: the heavy are split, and of two light ones one takes the weight
    /// of both.
    fn even_out(&mut self, walkers: &mut Vec<Walker<T>>, ideal: f64, freshened: &mut impl FnMut(&mut T)) {
        let mut light: Option<Walker<T>> = None;
        for mut walker in walkers.drain(..).filter(|_| ideal > 1e-280) {
            if let Some(mut other) = light.take_if(|_| walker.weight < 0.5 * ideal) {
                let weight = walker.weight + other.weight;
                if self.random.uniform() * weight < other.weight {
                    std::mem::swap(&mut walker, &mut other);
                }
                self.dropped.push(other);
                walker.weight = weight;
            }
            if walker.weight < 0.5 * ideal {
                light = Some(walker);
                continue;
            }
            let copies = (walker.weight / ideal).floor().max(1.0);
            walker.weight /= copies;
            for _ in 1..copies as usize {
                let mut copy = self.copy_of(&walker);
                freshened(&mut copy.state);
                self.moving.push(copy);
            }
            self.moving.push(walker);
        }
        self.moving.extend(light);
    }
}
