//! Customers leave a station and go on: to the next, out, or nowhere while the next is full.

use super::state::{Held, Holder, Id};
use super::{Calendar, End, Observer, Run, Visit};
use crate::engine::model::{Demand, Servers};
use crate::engine::simulate::times::later;

impl Calendar<'_> {
    #[inline(always)]
    fn circulates(&self, stream: usize) -> bool {
        matches!(self.layout.streams[stream].demand, Demand::Circulating(_))
    }

    /// Whether the sender must keep a customer who is bound for this stop.
    #[inline(always)]
    fn blocks(&self, stop: usize) -> bool {
        self.layout.desks[self.layout.stops[stop].desk].blocks && !self.has_room(stop)
    }

    #[inline(always)]
    fn snapped(&self, wait: f64) -> f64 {
        if wait > self.layout.instant { wait } else { 0.0 }
    }

    /// Whether nobody can leave a desk until one of those that it waits for has room.
    fn is_frozen(&self, place: usize) -> bool {
        let (desk, layout) = (&self.desks[place], &self.layout.desks[place]);
        let may_give_up = layout.station.patience.is_some() && desk.waiting > 0;
        let all_hold = || 1 + desk.awaited.windows(2).filter(|pair| pair[0].0 != pair[1].0).count() >= desk.seized;
        !desk.awaited.is_empty()
            && desk.services.len() == 0
            && !may_give_up
            && !matches!(layout.station.servers, Servers::Scheduled(_))
            && all_hold()
    }

    /// Notes a deadlock, where this desk and all that it waits for, however indirectly, are frozen. Each of those is
    /// full, so nobody new comes in to stir it.
    fn look_for_deadlock(&mut self, first: usize) {
        let awaited = |desk: usize| self.desks[desk].awaited.iter().map(|&(_, next)| next);
        if !awaited(first).all(|next| self.is_frozen(next)) {
            return;
        }
        let mut knot: Vec<usize> = Vec::new();
        let mut open: Vec<usize> = awaited(first).collect();
        while let Some(desk) = open.pop() {
            if !self.is_frozen(desk) {
                return;
            }
            if !knot.contains(&desk) {
                knot.push(desk);
                open.extend(awaited(desk));
            }
        }
        knot.sort_unstable();
        self.deadlock.get_or_insert(knot);
    }
}

impl<O: Observer> Run<'_, '_, O> {
    /// Starts a customer's pass, and gives the desk at which it now waits to be served, if any.
    #[inline]
    pub(super) fn start_pass(&mut self, id: Id, stream: usize) -> Option<usize> {
        let Some(stop) = self.first_stop(stream, self.calendar.crowd[id].waited_outside) else {
            self.leave_the_model(id, stream);
            return None;
        };
        if self.calendar.circulates(stream) && self.calendar.blocks(stop) {
            self.hold(Held { id, to: stop, ends_pass: false, holder: None });
            return None;
        }
        self.enter(id, stop, false)
    }

    /// A route by visits can end a pass before its first station. One who circulates then tries again.
    #[inline]
    fn first_stop(&mut self, stream: usize, wait: f64) -> Option<usize> {
        loop {
            let stop = self.calendar.layout.streams[stream].entry.draw(&mut self.draws.choices);
            if stop.is_none() {
                let arrived = self.calendar.time() - wait;
                let pass = Visit {
                    arrived,
                    wait,
                    first_wait: wait,
                    delayed: wait > 0.0,
                    stay: wait,
                    work: 0.0,
                    end: End::Served,
                };
                self.calendar.arrivals += 1;
                self.observer.entered(stream, arrived, true);
                self.observer.passed(stream, &pass);
            }
            if stop.is_some() || !self.calendar.circulates(stream) {
                return stop;
            }
        }
    }

    /// The first step of a pass.
    #[inline]
    fn enter(&mut self, id: Id, stop: usize, has_place: bool) -> Option<usize> {
        let layout = &self.calendar.layout.stops[stop];
        let customer = &mut self.calendar.crowd[id];
        (customer.entered, customer.waited) = (self.calendar.now - customer.waited_outside, customer.waited_outside);
        let entered = self.calendar.origin + customer.entered;
        self.calendar.arrivals += 1;
        let admitted = self.knock(id, stop, has_place);
        if self.calendar.layout.is_network {
            self.observer.entered(layout.stream, entered, admitted);
        }
        if !admitted {
            self.leave_the_model(id, layout.stream);
        }
        admitted.then_some(layout.desk)
    }

    /// Lets a customer into a stop, if there is room. One who comes straight back to a desk keeps its place.
    #[inline]
    fn knock(&mut self, id: Id, stop: usize, has_place: bool) -> bool {
        let layout = &self.calendar.layout.stops[stop];
        let followed = layout.cut_off.is_none_or(|longest| self.calendar.lines[stop].waiting < longest);
        let admitted = has_place || (followed && self.calendar.has_room(stop));
        self.observer.came(stop, self.calendar.time(), self.calendar.desks[layout.desk].present, admitted);
        if admitted {
            self.join(id, stop);
        }
        admitted
    }

    /// Puts a customer straight into a stop, as if it had long been inside. False where there is no room.
    pub fn place(&mut self, stop: usize) -> bool {
        let layout = &self.calendar.layout.stops[stop];
        let has_room = self.calendar.has_room(stop);
        if has_room {
            let id = self.calendar.crowd.add();
            self.calendar.inlets[layout.stream].inside += 1;
            (self.calendar.crowd[id].entered, self.calendar.crowd[id].waited) = (self.calendar.now, 0.0);
            self.calendar.most_inside += 1;
            self.join(id, stop);
            self.dispatch(layout.desk, false);
            self.calendar.crowd_changed = true;
            self.finish_event();
        }
        has_room
    }

    /// One more of a stream starts a pass now.
    pub fn send_in(&mut self, stream: usize) {
        self.bring(stream, 1);
        self.finish_event();
    }

    #[inline(always)]
    fn leave_the_model(&mut self, id: Id, stream: usize) {
        self.calendar.crowd.remove(id);
        self.calendar.inlets[stream].inside -= 1;
        self.calendar.crowd_changed = true;
    }

    /// The service that ends first at a desk ends now.
    #[inline]
    pub(super) fn finish(&mut self, desk: usize) {
        self.touch(desk);
        let calendar = &mut *self.calendar;
        let state = &mut calendar.desks[desk];
        let Some(first) = state.services.take_earliest() else { return };
        let service = calendar.crowd[first];
        let (stop, interrupted) = (service.stop as usize, later(0.0, service.interrupted + state.shortfall));
        if service.overtime {
            state.overtime_services -= 1;
            state.overtime_customers -= calendar.crowd.batch(first).count();
        } else {
            state.seized -= 1;
            calendar.lines[stop].serving -= 1;
        }
        let work = later(0.0, calendar.now - service.started - interrupted);
        let mut holder = Holder { desk, service: calendar.events, work };
        let (mut next, mut holds) = (Some(first), false);
        while let Some(id) = next {
            let customer = &mut self.calendar.crowd[id];
            (next, customer.started, customer.interrupted) = (customer.mate, service.started, interrupted);
            holds |= !self.move_on(id, stop, holder);
            holder.work = 0.0;
        }
        // A server off duty that must hold someone takes the place of one on duty.
        self.calendar.desks[desk].seized += usize::from(holds);
        self.dispatch(desk, false);
        if holds && self.calendar.relieved.is_empty() {
            self.calendar.look_for_deadlock(desk);
        }
    }

    /// Sends on a customer whose service is over. False where it must stay on its server.
    #[inline]
    fn move_on(&mut self, id: Id, from: usize, holder: Holder) -> bool {
        let layout = &self.calendar.layout.stops[from];
        let onward = layout.onward.draw(&mut self.draws.choices);
        let ends_pass = onward.is_none();
        let to = if ends_pass && self.calendar.circulates(layout.stream) {
            self.first_stop(layout.stream, 0.0)
        } else {
            onward
        };
        match to {
            Some(to) if to != from && self.calendar.blocks(to) => {
                self.hold(Held { id, to, ends_pass, holder: Some(holder) });
                false
            }
            _ => {
                self.leave_served(id, holder);
                self.go(id, to, ends_pass, to == Some(from));
                true
            }
        }
    }

    #[inline]
    fn leave_served(&mut self, id: Id, holder: Holder) {
        let (calendar, customer) = (&*self.calendar, &self.calendar.crowd[id]);
        let first_wait = calendar.snapped(customer.started - customer.arrived);
        let wait = first_wait + calendar.snapped(customer.interrupted);
        let visit = Visit {
            arrived: calendar.origin + customer.arrived,
            wait,
            first_wait: if calendar.layout.desks[holder.desk].shares { wait } else { first_wait },
            delayed: first_wait > 0.0 || customer.delayed,
            stay: calendar.now - customer.arrived,
            work: holder.work,
            end: End::Served,
        };
        self.leave(id, holder.desk, &visit);
    }

    #[inline(always)]
    fn leave(&mut self, id: Id, desk: usize, visit: &Visit) {
        let customer = &mut self.calendar.crowd[id];
        customer.waited += visit.wait;
        self.observer.left(customer.stop as usize, visit);
        self.calendar.desks[desk].present -= 1;
        if !self.calendar.desks[desk].held.is_empty() {
            self.calendar.relieved.push(desk);
        }
    }

    pub(super) fn give_up(&mut self, id: Id, desk: usize) {
        let customer = self.calendar.crowd[id];
        let (arrived, wait) = (self.calendar.origin + customer.arrived, self.calendar.now - customer.arrived);
        self.leave(
            id,
            desk,
            &Visit { arrived, wait, first_wait: wait, delayed: true, stay: wait, work: 0.0, end: End::GaveUp },
        );
        let stream = self.end_pass(id, End::GaveUp);
        if !self.calendar.circulates(stream) {
            self.leave_the_model(id, stream);
        } else if let Some(desk) = self.start_pass(id, stream) {
            self.serve_arrivals(desk);
        }
    }

    /// Takes a customer who has left a desk to its next stop, or out.
    #[inline]
    fn go(&mut self, id: Id, to: Option<usize>, ends_pass: bool, comes_back: bool) {
        let desk = match to {
            Some(to) if !ends_pass => {
                self.knock(id, to, comes_back).then(|| self.calendar.layout.stops[to].desk).or_else(|| {
                    let stream = self.end_pass(id, End::TurnedAway);
                    self.leave_the_model(id, stream);
                    None
                })
            }
            Some(to) => {
                self.end_pass(id, End::Served);
                self.enter(id, to, comes_back)
            }
            None => {
                let stream = self.end_pass(id, End::Served);
                self.leave_the_model(id, stream);
                None
            }
        };
        // One who comes back is served when its own server is released.
        if let Some(desk) = desk.filter(|_| !comes_back) {
            self.serve_arrivals(desk);
        }
    }

    /// Gives the customer's stream.
    #[inline]
    fn end_pass(&mut self, id: Id, end: End) -> usize {
        let (calendar, customer) = (&*self.calendar, &self.calendar.crowd[id]);
        let stream = calendar.layout.stops[customer.stop as usize].stream;
        if calendar.layout.is_network {
            let (arrived, wait, stay) =
                (calendar.origin + customer.entered, customer.waited, calendar.now - customer.entered);
            self.observer
                .passed(stream, &Visit { arrived, wait, first_wait: wait, delayed: wait > 0.0, stay, work: 0.0, end });
        }
        stream
    }

    fn hold(&mut self, held: Held) {
        let target = self.calendar.layout.stops[held.to].desk;
        self.calendar.desks[target].held.push_back(held);
        if let Some(holder) = held.holder {
            self.calendar.desks[holder.desk].awaited.push((holder.service, target));
        }
    }

    /// Moves those who are held into the room that has opened, which opens more behind them.
    pub(super) fn release_held(&mut self) {
        while let Some(target) = self.calendar.relieved.pop() {
            while let Some(&held) =
                self.calendar.desks[target].held.front().filter(|held| self.calendar.has_room(held.to))
            {
                self.calendar.desks[target].held.pop_front();
                match held.holder {
                    Some(holder) => self.release(held, holder, target),
                    None => self.enter(held.id, held.to, false).into_iter().for_each(|desk| self.serve_arrivals(desk)),
                }
            }
        }
    }

    fn release(&mut self, held: Held, holder: Holder, target: usize) {
        self.touch(holder.desk);
        let desk = &mut self.calendar.desks[holder.desk];
        if let Some(place) = desk.awaited.iter().position(|&entry| entry == (holder.service, target)) {
            desk.awaited.remove(place);
        }
        desk.seized -= usize::from(desk.awaited.iter().all(|&(service, _)| service != holder.service));
        self.leave_served(held.id, holder);
        self.go(held.id, Some(held.to), held.ends_pass, false);
        self.dispatch(holder.desk, false);
    }
}
