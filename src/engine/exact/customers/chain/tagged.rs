//! The times of one customer, who is followed from what it finds until it leaves, by uniformization.
//!
//! It is the last of its class in the line. That is right wherever those who come behind it cannot hold it up.

use std::cell::RefCell;

use super::rules::{Fate, Rules, Watch};
use super::solution::Solution;
use super::state::State;
use super::terms::Onward;
use crate::engine::control::{Control, Skip};
use crate::engine::exact::embedded::poisson::Window;
use crate::engine::model::{Batch, Discipline, Feature, Room, WaitLaw};
use crate::engine::numerics::chain::Chain;
use crate::engine::numerics::linear::dot;

const MOST_STATES: usize = 150_000;
/// The multiplications that the ticks may take: about a second.
const MOST_WORK: usize = 600_000_000;
/// A start this unlikely is left out, and a customer this unlikely to be present has left.
const NEGLIGIBLE: f64 = 1e-17;
const NOBODY: f64 = 1e-13;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Whereabouts {
    /// Its moves are the rates of the arrivals that find each state.
    Coming,
    InLine(State),
    AtServer(u32),
    Served,
    GaveUp,
}

/// The shares of the admitted who wait, who are present, and whose service has started.
type Shares = [f64; 3];

struct Ticks {
    chances: Vec<f64>,
    shares: Vec<Shares>,
}

pub struct Tagged<'a> {
    chain: Chain<Whereabouts>,
    /// Ticks per time unit.
    pace: f64,
    /// By state, the rate of the ticks that change nothing.
    idling: Vec<f64>,
    /// For each of the shares, 1 in the states that count towards it.
    marks: [Vec<f64>; 3],
    is_uninterrupted: bool,
    ticks: RefCell<Ticks>,
    control: &'a Control,
}

impl Rules<'_> {
    /// The classes that go before this one even if they come later.
    fn overtaking(&self, class: usize) -> usize {
        if self.station.discipline == Discipline::Fifo { 0 } else { class }
    }

    fn can_tag(&self, class: usize) -> bool {
        let batch = self.station.service_batch;
        let is_blind_to_the_rest = self.terms[..self.overtaking(class)].iter().all(|terms| {
            let features = terms.class.source.features();
            let has_no_room_or_all =
                terms.class.station.room == Room::Unlimited || terms.class.station.capacity() == Some(self.servers);
            has_no_room_or_all && !features.has(Feature::BatchArrivals) && !features.has(Feature::RateByState)
        });
        let starts_alone =
            batch.least == 1 && (batch.most == 1 || self.terms[class].class.source.batch == Batch::SINGLE);
        is_blind_to_the_rest && starts_alone && !self.is_open && self.station.speed.is_none()
    }

    /// The state just after it has joined, without what cannot touch it.
    fn joined(&self, found: &State, class: usize) -> State {
        let mut state = State { incoming: None, ..found.clone() };
        self.join(&mut state, class);
        for (other, part) in state.parts.iter_mut().enumerate().skip(self.overtaking(class)) {
            part.clock = 0;
            if other > class && !self.follows_the_line {
                (part.waiting, part.suspended) = (0, Vec::new());
            }
        }
        state
    }
}

fn explore(rules: &Rules, solution: &Solution, class: usize, control: &Control) -> Result<Chain<Whereabouts>, Skip> {
    let (terms, watch) = (&rules.terms[class], Watch { arriving: rules.overtaking(class), tagged: Some(class) });
    Chain::explore(Whereabouts::Coming, MOST_STATES, &|| control.check(), |at, sink| {
        let to_server = |stages: &Onward, rate: f64, sink: &mut dyn FnMut(Whereabouts, f64)| {
            stages.iter().for_each(|&(stage, share)| sink(Whereabouts::AtServer(stage), rate * share));
        };
        match at {
            Whereabouts::Coming => {
                let is_whole = solution.unfold(MOST_STATES * 4, |found, more, chance| {
                    let mut rate = 0.0;
                    rules.arrivals(found, rules.everybody(), |own| {
                        rate += if own.class == class { own.rate } else { 0.0 }
                    });
                    match rules.fate(found, class) {
                        _ if chance < NEGLIGIBLE || rate == 0.0 => {}
                        Fate::Starts => to_server(&terms.cold_start, chance * rate, sink),
                        Fate::Waits => {
                            let mut found = found.clone();
                            solution.tail.iter().for_each(|tail| found.parts[tail.endless.class].waiting += more);
                            sink(Whereabouts::InLine(rules.joined(&found, class)), chance * rate);
                        }
                        Fate::Lost | Fate::Cut => {}
                    }
                });
                return if is_whole { Ok(()) } else { Err(Skip::Failed("the line is too long to follow".into())) };
            }
            Whereabouts::InLine(state) => {
                sink(Whereabouts::GaveUp, terms.giving_up);
                rules.moves(state, watch, &mut |next, rate| match next.parts[class].waiting {
                    0 => to_server(&terms.warm_start, rate, sink),
                    _ => sink(Whereabouts::InLine(next), rate),
                });
            }
            &Whereabouts::AtServer(stage) => {
                to_server(&terms.stages[stage as usize].onward, 1.0, sink);
                sink(Whereabouts::Served, terms.stages[stage as usize].exit);
            }
            Whereabouts::Served | Whereabouts::GaveUp => {}
        }
        Ok(())
    })
}

impl<'a> Tagged<'a> {
    /// `None` where those behind can hold it up, or the chain is too large.
    pub fn new(rules: &Rules, solution: &Solution, class: usize, control: &'a Control) -> Option<Self> {
        let chain = rules.can_tag(class).then(|| explore(rules, solution, class, control).ok())??;
        let (moves, size) = (chain.moves(), chain.states.len());
        let admitted = Some(moves.row_sum(0)).filter(|&rate| rate > 0.0)?;
        let mut chances = vec![0.0; size];
        moves.row(0).iter().for_each(|&(to, rate)| chances[to] += rate / admitted);
        let pace = (1..size).map(|state| moves.row_sum(state)).fold(0.0, f64::max);
        let counts_as = |at: &Whereabouts| match *at {
            Whereabouts::AtServer(stage) if !rules.terms[class].stages[stage as usize].is_setup => [0.0, 1.0, 1.0],
            Whereabouts::AtServer(_) | Whereabouts::InLine(_) => [1.0, 1.0, 0.0],
            Whereabouts::Served => [0.0, 0.0, 1.0],
            Whereabouts::Coming | Whereabouts::GaveUp => [0.0; 3],
        };
        let marks = [0, 1, 2].map(|share| chain.states.iter().map(|at| counts_as(at)[share]).collect::<Vec<f64>>());
        let shares = vec![marks.each_ref().map(|marks| dot(marks, &chances))];
        Some(Self {
            idling: (0..size).map(|state| (pace - moves.row_sum(state)).max(0.0)).collect(),
            is_uninterrupted: !rules.can_be_interrupted(class),
            ticks: RefCell::new(Ticks { chances, shares }),
            chain,
            pace,
            marks,
            control,
        })
    }

    fn shares(&self, t: f64) -> Option<Shares> {
        let (moves, mean, mut ticks) = (self.chain.moves(), self.pace * t, self.ticks.borrow_mut());
        let spread = 8.5 * mean.sqrt();
        while (ticks.shares.len() as f64) < mean + spread + 30.0 && ticks.shares.last()?[1] > NOBODY {
            if ticks.shares.len() * (moves.len() + 4 * moves.rows() + 100) > MOST_WORK || self.control.check().is_err()
            {
                return None;
            }
            let mut next: Vec<f64> =
                ticks.chances.iter().zip(&self.idling).map(|(chance, rate)| chance * rate).collect();
            moves.add_after(&ticks.chances, &mut next);
            // Chances that have all but vanished would turn subnormal, which is slow.
            next.iter_mut()
                .for_each(|chance| *chance = if *chance > 1e-40 * self.pace { *chance / self.pace } else { 0.0 });
            ticks.shares.push(self.marks.each_ref().map(|marks| dot(marks, &next)));
            ticks.chances = next;
        }
        let last = ticks.shares.len() - 1;
        if mean == 0.0 || mean - spread > last as f64 {
            return Some(ticks.shares[if mean == 0.0 { 0 } else { last }]);
        }
        let counts = Window::new(mean, NEGLIGIBLE);
        Some(
            [0, 1, 2]
                .map(|share| counts.iter().map(|(count, chance)| chance * ticks.shares[count.min(last)][share]).sum()),
        )
    }
}

impl WaitLaw for Tagged<'_> {
    fn wait_tail(&self, t: f64) -> f64 {
        self.is_uninterrupted.then(|| self.shares(t)).flatten().map_or(f64::NAN, |[waiting, _, _]| waiting)
    }

    fn stay_tail(&self, t: f64) -> f64 {
        self.is_uninterrupted.then(|| self.shares(t)).flatten().map_or(f64::NAN, |[_, present, _]| present)
    }

    fn served_within(&self, t: f64) -> f64 {
        self.shares(t).map_or(f64::NAN, |[_, _, started]| started)
    }
}
