//! The words of each trade for its customers, its servers and the fields of a form.

use super::{Key, Reader, Session};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Trade {
    #[default]
    General,
    CallCentre,
    Hospital,
    Software,
    Factory,
    Repair,
}

pub struct Nouns {
    pub server: &'static str,
    pub servers: &'static str,
    pub arrivals: &'static str,
    pub services: &'static str,
    /// What goes through a network.
    pub pass: &'static str,
    /// What a single queue's station is called when a second one joins it.
    pub station: &'static str,
}

impl Trade {
    pub fn nouns(self) -> Nouns {
        let [server, servers, arrivals, services, pass, station] = match self {
            Self::General => ["server", "servers", "arrivals", "service times", "pass", "first"],
            Self::CallCentre => ["agent", "agents", "calls", "handle times", "call", "desk"],
            Self::Hospital => ["bed", "beds", "admissions", "stays", "stay", "ward"],
            Self::Software => ["worker", "workers", "requests", "service times", "request", "app"],
            Self::Factory => ["machine", "machines", "arrivals", "process times", "part", "first"],
            Self::Repair => ["mechanic", "mechanics", "breakdowns", "repair times", "repair", "workshop"],
        };
        Nouns { server, servers, arrivals, services, pass, station }
    }

    /// "1 bed", "36 beds".
    pub fn servers(self, count: impl std::fmt::Display) -> String {
        let (count, nouns) = (count.to_string(), self.nouns());
        format!("{count} {}", if count == "1" { nouns.server } else { nouns.servers })
    }

    /// A field's label in this trade.
    pub fn label(self, key: Key) -> String {
        let own = match (self, key.whole()) {
            (Self::CallCentre, Key::ArrivalRate) => "Call rate",
            (Self::CallCentre, Key::ServiceMean) => "Handle time",
            (Self::CallCentre, Key::Servers) => "Agents",
            (Self::CallCentre, Key::WaitingRoom) => "Most on hold",
            (Self::Hospital, Key::ArrivalRate) => "Admission rate",
            (Self::Hospital, Key::ServiceMean) => "Length of stay",
            (Self::Hospital, Key::Servers) => "Beds",
            (Self::Software, Key::ArrivalRate) => "Request rate",
            (Self::Software, Key::Servers) => "Workers",
            (Self::Software, Key::WaitingRoom) => "Queue limit",
            (Self::Software, Key::Patience) => "Timeout",
            (Self::Factory, Key::ServiceMean) => "Process time",
            (Self::Factory, Key::Servers) => "Machines",
            (Self::Factory, Key::WaitingRoom) => "Buffer",
            (Self::Repair, Key::ArrivalRate) => "Failure rate",
            (Self::Repair, Key::Population) => "Machines",
            (Self::Repair, Key::ServiceMean) => "Repair time",
            (Self::Repair, Key::Servers) => "Mechanics",
            _ => return key.label(),
        };
        own.into()
    }
}

impl Session {
    pub(crate) fn trade(&self) -> Trade {
        Reader::new(self).and_then(|reader| reader.chosen(Key::Trade)).unwrap_or_default()
    }
}
