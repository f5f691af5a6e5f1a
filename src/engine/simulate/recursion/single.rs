//! The recursion at a single station, a block of customers at a time.

use super::Shadow;
use super::desk::Desk;
use crate::engine::numerics::linear::sum;
use crate::engine::simulate::calendar::{Draws, Layout};
use crate::engine::simulate::tally::{Recording, Tally};

const BLOCK: usize = 256;

pub struct Single {
    desk: Desk,
    draws: Draws,
    shadow: Shadow,
    now: f64,
    longest_clock: f64,
}

impl Single {
    /// Starts with so many present as if it had long been running, with its services part of the way through.
    pub fn new(layout: &Layout, mut draws: Draws, shadow: Shadow, present: usize) -> Self {
        let (servers, services) = (layout.desks[0].station.server_count(), &mut draws.services[0]);
        let mut desk = Desk::new(servers, layout.instant);
        let begun: Vec<f64> = services.remainders(present.min(servers)).collect();
        for work in begun.into_iter().chain((servers..present).map(|_| services.draw())) {
            desk.admit(0.0, work, &mut None);
        }
        Self { desk, draws, shadow, now: 0.0, longest_clock: layout.longest_clock }
    }

    /// Runs for so many more arrivals.
    pub fn observe(&mut self, tally: &mut Tally, arrivals: u64, recording: &Recording) {
        let (mut gaps, mut services, mut waits) = ([0.0; BLOCK], [0.0; BLOCK], [0.0; BLOCK]);
        for done in (0..arrivals).step_by(BLOCK) {
            let count = (arrivals - done).min(BLOCK as u64) as usize;
            let (gaps, services, waits) = (&mut gaps[..count], &mut services[..count], &mut waits[..count]);
            self.draws.gaps[0].fill(gaps);
            self.draws.services[0].fill(services);
            let time = sum(gaps);
            if recording.means_only && self.draws.patience[0].is_none() && time < self.longest_clock {
                self.serve_for_means(tally, gaps, services, waits);
            } else {
                self.serve(tally, gaps, services, waits, recording);
            }
            tally.cells[0].sums.arrivals += count as f64;
            tally.desks[0].time += time;
            self.shadow.follow(&mut tally.controls, gaps, services, waits);
        }
    }

    #[inline(always)]
    fn rewind_if_late(&mut self) {
        if self.now > self.longest_clock {
            self.desk.shift(std::mem::take(&mut self.now));
        }
    }

    /// Leaves in `waits` how long each would wait for a server.
    fn serve(&mut self, tally: &mut Tally, gaps: &[f64], services: &[f64], waits: &mut [f64], recording: &Recording) {
        let (mut cell, mut spans) = (std::mem::take(&mut tally.cells[0]), tally.desks[0]);
        for ((&gap, &service), wait) in gaps.iter().zip(services).zip(waits) {
            self.now += gap;
            self.desk.pass(self.now, &mut spans);
            self.rewind_if_late();
            *wait = self.desk.ahead(self.now);
            cell.note(&self.desk.admit(self.now, service, &mut self.draws.patience[0]), 0, recording);
        }
        (tally.cells[0], tally.desks[0]) = (cell, spans);
    }

    /// The same for patient customers of whom only sums are wanted, which are then taken over the block at once.
    fn serve_for_means(&mut self, tally: &mut Tally, gaps: &[f64], services: &[f64], waits: &mut [f64]) {
        self.rewind_if_late();
        self.now = self.desk.servers.take_all(self.now, gaps, services, waits);
        waits.iter_mut().for_each(|wait| *wait = if *wait > self.desk.instant { *wait } else { 0.0 });
        let (sums, wait, work) = (&mut tally.cells[0].sums, sum(waits), sum(services));
        (sums.ended, sums.served) = (sums.ended + gaps.len() as f64, sums.served + gaps.len() as f64);
        (sums.wait, sums.work, sums.stay) = (sums.wait + wait, sums.work + work, sums.stay + wait + work);
        sums.delayed += waits.iter().filter(|&&wait| wait > 0.0).count() as f64;
    }
}
