//! The cells of a tally that make up one scope, and what can happen in it.

use super::calendar::{Layout, Stop, Stream};
use super::is_clockwork;
use crate::engine::model::{Discipline, Measure, Queue, Room, Scope, Servers};

pub struct View {
    pub scope: Scope,
    pub cells: Vec<usize>,
    /// The stops at which its customers can be.
    pub stops: Vec<usize>,
    /// `None` for passes through a network.
    pub desk: Option<usize>,
}

/// Something that a run may see seldom or never, though it can happen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Blocking,
    Waiting,
    Abandonment,
}

impl View {
    /// Every scope that has a steady state, in the order of the rows.
    pub fn all(layout: &Layout) -> Vec<Self> {
        let has_classes = layout.streams.len() > 1;
        let of_desk = |scope, desk, stops: Vec<usize>| Self { scope, cells: stops.clone(), stops, desk: Some(desk) };
        let of_passes = |scope, streams: std::ops::Range<usize>| Self {
            scope,
            stops: (0..layout.stops.len()).filter(|&stop| streams.contains(&layout.stops[stop].stream)).collect(),
            cells: streams.map(|stream| layout.stops.len() + stream).collect(),
            desk: None,
        };
        let mut views = Vec::new();
        if layout.is_network {
            views.push(of_passes(Scope::WHOLE, 0..layout.streams.len()));
            for (place, stream) in layout.streams.iter().enumerate().filter(|_| has_classes) {
                views.push(of_passes(Scope { class: stream.name, ..Scope::WHOLE }, place..place + 1));
            }
        }
        for (place, desk) in layout.desks.iter().enumerate() {
            let scope = Scope { station: desk.name, ..Scope::WHOLE };
            views.push(of_desk(scope, place, desk.stops.clone().collect()));
            for stop in desk.stops.clone().filter(|_| has_classes) {
                views.push(of_desk(
                    Scope { class: layout.streams[layout.stops[stop].stream].name, ..scope },
                    place,
                    vec![stop],
                ));
            }
        }
        views.retain(|view| view.stops.iter().all(|&stop| layout.stops[stop].cut_off.is_none()));
        views
    }

    /// Its desk, where it takes in everybody there.
    pub fn whole_desk(&self) -> Option<usize> {
        self.desk.filter(|_| self.scope.class.is_none())
    }

    /// Whether a measure is left to chance at all, and not settled by the layout of the queue.
    pub fn is_open_question(&self, measure: Measure, queue: &Queue, layout: &Layout) -> bool {
        let any = |holds: &dyn Fn(&Stop) -> bool| self.stops.iter().any(|&stop| holds(&layout.stops[stop]));
        let everybody = layout.streams.iter().map(Stream::population).sum::<Option<usize>>();
        let alone = layout.streams.len() == 1 && !layout.is_network;
        let top = if alone { queue.top_state() } else { everybody }.unwrap_or(usize::MAX);
        let can_wait = |stop: &Stop| {
            let terms = &stop.terms;
            let queues =
                terms.servers != Servers::Unlimited && top.min(terms.capacity().unwrap_or(top)) > terms.server_count();
            let interrupted = terms.discipline == Discipline::Preemptive && !alone;
            queues
                || layout.limit.is_some() && self.desk.is_none()
                || interrupted
                || terms.setup.is_some()
                || terms.service_batch.least > 1
        };
        let can_fill =
            |stop: &Stop| stop.terms.room != Room::Unlimited && stop.terms.capacity().is_some_and(|room| room <= top);
        let can_lose = |stop: &Stop| match alone {
            true => can_fill(stop) && queue.arrival_rate(top) > 0.0,
            false => can_fill(stop) && (!layout.desks[stop.desk].blocks || stop.is_entrance),
        };
        !is_clockwork(layout)
            && match measure {
                Measure::PBlock => any(&can_lose),
                Measure::PFull if alone => queue.capacity() == Some(top),
                Measure::PFull => any(&can_fill),
                Measure::PAbandon => {
                    any(&|stop| can_wait(stop) && stop.terms.patience.is_some() && !layout.desks[stop.desk].shares)
                }
                Measure::Wq | Measure::Lq | Measure::PWait | Measure::ServiceLevel | Measure::WqVirtual => {
                    any(&can_wait)
                }
                _ => true,
            }
    }

    /// The event without which a measure would be 0.
    pub fn rests_on(&self, measure: Measure, queue: &Queue, layout: &Layout) -> Option<Event> {
        let event = match measure {
            Measure::PBlock => Event::Blocking,
            Measure::PFull if self.is_open_question(Measure::PBlock, queue, layout) => Event::Blocking,
            Measure::Wq | Measure::Lq | Measure::PWait | Measure::WqVirtual => Event::Waiting,
            Measure::PAbandon => Event::Abandonment,
            _ => return None,
        };
        self.is_open_question(measure, queue, layout).then_some(event)
    }
}
