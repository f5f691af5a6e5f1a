//! A state of a station's chain.

use smallvec::SmallVec;

/// Each move makes a state, so the usual ones stay off the heap.
pub type Crews = SmallVec<[Crew; 3]>;

/// Servers that are at the same point of the same work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Crew {
    /// A phase of the service, or after those, a phase of the set-up.
    pub stage: u32,
    /// The customers that each of them holds; 1 where the size of a batch is not followed.
    pub size: u32,
    pub count: u32,
}

/// The customers of one class.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Part {
    /// The phase of its arrivals.
    pub clock: u32,
    /// Those who have yet to get a server.
    pub waiting: u32,
    /// Sorted, or in the order of their starts where that decides who is interrupted.
    pub crews: Crews,
    /// The phases of those who have been interrupted. The last resumes first.
    pub suspended: SmallVec<[u32; 2]>,
}

/// A batch comes in one by one, in steps during which nothing else happens and time does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Incoming {
    pub class: u32,
    /// How many have come, where that bears on whether more follow.
    pub so_far: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub parts: SmallVec<[Part; 1]>,
    /// The class of each who waits, where several classes wait in order of arrival.
    pub line: SmallVec<[u8; 16]>,
    pub incoming: Option<Incoming>,
}

impl Clone for Part {
    /// A small vector's own clone goes item by item.
    fn clone(&self) -> Self {
        Self { crews: Crews::from_slice(&self.crews), suspended: SmallVec::from_slice(&self.suspended), ..*self }
    }
}

impl Part {
    pub fn servers(&self) -> usize {
        self.crews.iter().map(|crew| crew.count as usize).sum()
    }

    /// Those without a server.
    pub fn unserved(&self) -> usize {
        self.waiting as usize + self.suspended.len()
    }

    pub fn present(&self) -> usize {
        self.unserved() + self.crews.iter().map(|crew| (crew.count * crew.size) as usize).sum::<usize>()
    }

    /// Takes one server from the crew at this place.
    pub fn release(&mut self, place: usize) {
        self.crews[place].count -= 1;
        if self.crews[place].count == 0 {
            self.crews.remove(place);
        }
    }

    /// Adds one server, to the crew that is like it.
    pub fn enlist(&mut self, stage: u32, size: u32) {
        match self.crews.binary_search_by_key(&(stage, size), |crew| (crew.stage, crew.size)) {
            Ok(place) => self.crews[place].count += 1,
            Err(place) => self.crews.insert(place, Crew { stage, size, count: 1 }),
        }
    }
}

impl State {
    pub fn servers(&self) -> usize {
        self.parts.iter().map(Part::servers).sum()
    }

    pub fn unserved(&self) -> usize {
        self.parts.iter().map(Part::unserved).sum()
    }

    pub fn present(&self) -> usize {
        self.parts.iter().map(Part::present).sum()
    }

    /// The same with another number waiting in one class.
    pub fn with_waiting(&self, class: usize, waiting: u32) -> Self {
        let mut state = self.clone();
        state.parts[class].waiting = waiting;
        state
    }
}
