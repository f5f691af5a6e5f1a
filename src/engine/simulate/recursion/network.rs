//! The recursion at each station of an open network. A visit's end is known at its start, so only arrivals are events.

use std::hint::select_unpredictable;

use super::desk::Desk;
use crate::engine::simulate::calendar::{Draws, End, Layout, Visit};
use crate::engine::simulate::tally::{Recording, Tally};

/// A customer on its way to a stop, or the next from outside.
#[derive(Clone, Copy)]
struct Traveller {
    /// The stop, or beyond the stops the stream that it comes in by.
    place: usize,
    entered: f64,
    waited: f64,
}

/// A heap of times that are not negative, and so in the order of their bits, each with a traveller.
#[derive(Default)]
struct Timetable {
    heap: Vec<(u64, usize)>,
    travellers: Vec<Traveller>,
    free: Vec<usize>,
}

impl Timetable {
    fn add(&mut self, time: f64, traveller: Traveller) {
        let id = self.free.pop().unwrap_or(self.travellers.len());
        self.travellers.resize(self.travellers.len().max(id + 1), traveller);
        self.travellers[id] = traveller;
        self.heap.push((time.to_bits(), id));
        self.rise(self.heap.len() - 1, (time.to_bits(), id));
    }

    #[inline(always)]
    fn rise(&mut self, mut hole: usize, entry: (u64, usize)) {
        while hole > 0 && entry.0 < self.heap[(hole - 1) / 2].0 {
            self.heap[hole] = self.heap[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        self.heap[hole] = entry;
    }

    /// Puts `entry` in place of the first. The hole sinks to the bottom without a branch to mispredict, which the
    /// standard heap's `peek_mut` does not offer.
    #[inline(always)]
    fn replace_first(&mut self, entry: (u64, usize)) {
        let mut hole = 0;
        while let Some(&[left, right]) = self.heap.get(2 * hole + 1..2 * hole + 3) {
            self.heap[hole] = select_unpredictable(right.0 < left.0, right, left);
            hole = 2 * hole + 1 + usize::from(right.0 < left.0);
        }
        if let Some(&only) = self.heap.get(2 * hole + 1) {
            (self.heap[hole], hole) = (only, 2 * hole + 1);
        }
        self.rise(hole, entry);
    }

    /// There is always another, since the next from outside never leaves.
    fn remove_first(&mut self) {
        self.free.push(self.heap[0].1);
        if let Some(last) = self.heap.pop() {
            self.replace_first(last);
        }
    }
}

pub struct OpenNetwork<'a> {
    layout: &'a Layout,
    desks: Vec<Desk>,
    draws: Draws,
    timetable: Timetable,
    now: f64,
}

impl<'a> OpenNetwork<'a> {
    /// Starts with so many about to come to each stop.
    pub fn new(layout: &'a Layout, mut draws: Draws, counts: &[usize]) -> Self {
        let mut timetable = Timetable::default();
        let fresh = |place| Traveller { place, entered: 0.0, waited: 0.0 };
        for (stop, &count) in counts.iter().enumerate() {
            (0..count).for_each(|_| timetable.add(0.0, fresh(stop)));
        }
        for (stream, gaps) in draws.gaps.iter_mut().enumerate() {
            timetable.add(gaps.draw(), fresh(layout.stops.len() + stream));
        }
        let desks = layout.desks.iter().map(|desk| Desk::new(desk.station.server_count(), layout.instant)).collect();
        Self { layout, desks, draws, timetable, now: 0.0 }
    }

    /// Runs for so many more arrivals from outside.
    pub fn observe(&mut self, tally: &mut Tally, mut arrivals: u64, recording: &Recording) {
        let mut began = self.now;
        while arrivals > 0 {
            let (time, id) = self.timetable.heap[0];
            self.now = f64::from_bits(time);
            if self.now > self.layout.longest_clock {
                began -= self.now;
                self.set_clock_back();
            }
            let mut traveller = self.timetable.travellers[id];
            if let Some(stream) = traveller.place.checked_sub(self.layout.stops.len()) {
                self.bring(stream, id, tally, recording);
                arrivals -= 1;
            } else if let Some(due) = self.visit(&mut traveller, tally, recording) {
                self.timetable.travellers[id] = traveller;
                self.timetable.replace_first((due.to_bits(), id));
            } else {
                self.timetable.remove_first();
            }
        }
        tally.desks.iter_mut().for_each(|spans| spans.time += self.now - began);
    }

    fn bring(&mut self, stream: usize, id: usize, tally: &mut Tally, recording: &Recording) {
        let gap = self.draws.gaps[stream].draw();
        self.timetable.replace_first(((self.now + gap).to_bits(), id));
        tally.cells[recording.stops + stream].note_arrival(true);
        let mut traveller = Traveller { place: 0, entered: self.now, waited: 0.0 };
        match self.layout.streams[stream].entry.draw(&mut self.draws.choices) {
            Some(stop) => {
                traveller.place = stop;
                if let Some(due) = self.visit(&mut traveller, tally, recording) {
                    self.timetable.add(due, traveller);
                }
            }
            None => end_pass(&traveller, stream, self.now, End::Served, tally, recording),
        }
        let backlog = self.desks[recording.bottleneck].ahead(self.now);
        recording.note_gap(&mut tally.controls, stream, gap / self.draws.gaps[stream].mean() - 1.0, backlog);
    }

    /// Settles the traveller's visit. Gives when it comes to its next stop, unless its pass ends.
    #[inline(always)]
    fn visit(&mut self, traveller: &mut Traveller, tally: &mut Tally, recording: &Recording) -> Option<f64> {
        let (place, stop) = (traveller.place, &self.layout.stops[traveller.place]);
        let (desk, services) = (&mut self.desks[stop.desk], &mut self.draws.services[place]);
        if !recording.means_only {
            desk.pass(self.now, &mut tally.desks[stop.desk]);
        }
        let service = services.draw();
        recording.note_service(&mut tally.controls, stop.desk, service - services.mean(), desk.ahead(self.now));
        let visit = desk.admit(self.now, service, &mut self.draws.patience[place]);
        tally.cells[place].note_arrival(true);
        tally.cells[place].note(&visit, place, recording);
        traveller.waited += visit.wait;
        let leaves = self.now + visit.stay;
        let Some(next) = stop.onward.draw(&mut self.draws.choices).filter(|_| visit.end == End::Served) else {
            end_pass(traveller, stop.stream, leaves, visit.end, tally, recording);
            return None;
        };
        traveller.place = next;
        Some(leaves)
    }

    #[cold]
    fn set_clock_back(&mut self) {
        let by = std::mem::take(&mut self.now);
        self.desks.iter_mut().for_each(|desk| desk.shift(by));
        self.timetable.heap.iter_mut().for_each(|(time, _)| *time = (f64::from_bits(*time) - by).to_bits());
        self.timetable.travellers.iter_mut().for_each(|traveller| traveller.entered -= by);
    }
}

fn end_pass(traveller: &Traveller, stream: usize, leaves: f64, end: End, tally: &mut Tally, recording: &Recording) {
    let (place, Traveller { entered, waited: wait, .. }) = (recording.stops + stream, *traveller);
    let pass =
        Visit { arrived: entered, wait, first_wait: wait, delayed: wait > 0.0, stay: leaves - entered, work: 0.0, end };
    tally.cells[place].note(&pass, place, recording);
}
