//! Keeping the routes whole as stations come and go.

use super::routes::{OUT, Share, Style};
use super::{Key, Part, Place, Raw, Reader, Session};
use crate::engine::model::{InputError, Name};

/// Shares that sum to within this of 1 leave nobody over.
const ROUNDING: f64 = 1e-9;

fn total(shares: &[Share]) -> f64 {
    shares.iter().map(|share| share.chance).sum()
}

fn scaled(shares: &[Share], factor: f64) -> Vec<Share> {
    shares.iter().map(|share| Share { chance: share.chance * factor, ..*share }).collect()
}

/// `shares` with those who go to `gone` sent on as `onward` says.
fn passed_on(shares: &[Share], gone: Name, onward: &[Share]) -> Vec<Share> {
    let (through, mut kept): (Vec<Share>, Vec<Share>) = shares.iter().partition(|share| share.station == gone);
    for added in scaled(onward, total(&through)).into_iter().filter(|share| share.chance > 0.0) {
        match kept.iter_mut().find(|share| share.station == added.station) {
            Some(share) => share.chance += added.chance,
            None => kept.push(added),
        }
    }
    kept
}

impl Session {
    /// The whole and then each class, where their customers are routed in this style.
    pub(super) fn routed_classes(&self, style: Style) -> Result<Vec<Option<Name>>, InputError> {
        let mut classes = Vec::new();
        for class in [None].into_iter().chain(self.names(Part::Class).iter().copied().map(Some)) {
            classes.extend((self.style(class)? == style).then_some(class));
        }
        Ok(classes)
    }

    fn set_shares(&mut self, to: Key, shares: &[Share]) {
        self.clear(to);
        match shares {
            [] => self.put(to, OUT),
            [only] if only.chance > 1.0 - ROUNDING => self.put(to, only.station.as_str()),
            _ => {
                for share in shares {
                    self.values.insert(to.towards(share.station), Raw::rounded(share.chance, 12));
                }
            }
        }
    }

    /// Sends to a new station those who left from the last station that anybody leaves from.
    pub(super) fn send_leavers_to(&mut self, new: Name) -> Result<(), InputError> {
        for class in self.routed_classes(Style::Routes)? {
            let reader = Reader::new(self)?;
            let others = self.names(Part::Station).iter().filter(|&&station| station != new);
            let keys = others.map(|&station| Key::To.at(Place { class, station: Some(station) }));
            let mut routes = keys.map(|to| Ok((to, reader.shares(to)?))).collect::<Result<Vec<_>, InputError>>()?;
            let mut reached = reader.entry_shares(class)?;
            reached.extend(routes.iter().flat_map(|(_, shares)| shares));
            let is_reached = |station| reached.iter().any(|share| Some(share.station) == station && share.chance > 0.0);
            routes.retain(|(to, shares)| total(shares) < 1.0 - ROUNDING && is_reached(to.place.station));
            if let Some((to, mut shares)) = routes.pop().filter(|_| !is_reached(Some(new))) {
                shares.push(Share { station: new, chance: 1.0 - total(&shares) });
                self.set_shares(to, &shares);
            }
        }
        Ok(())
    }

    /// Makes a new station the first, and sends everybody on from it to where they used to enter.
    pub(super) fn send_arrivals_through(&mut self, new: Name) -> Result<(), InputError> {
        if !self.routed_classes(Style::Visits)?.is_empty() {
            let cure = "stations that are given by their visits have no order; add it after the others";
            return Err(InputError::new(Part::Station.table(), cure));
        }
        let entry = |class| Key::Entry.at(Place { class, station: None });
        let series = self.routed_classes(Style::Series)?;
        if series.iter().any(|&class| !self.route_keys(entry(class)).is_empty()) {
            self.spell_out_series(None);
        }
        let (before, routed) = (self.clone(), self.routed_classes(Style::Routes)?);
        let others = before.names(Part::Station).iter().copied().filter(|&station| station != new);
        self.values.set_names(Part::Station, [new].into_iter().chain(others));
        for class in routed {
            self.reroute(Key::To.at(Place { class, station: Some(new) }), &Reader::new(&before)?.entry_shares(class)?);
            self.clear(entry(class));
        }
        Ok(())
    }

    /// Sends those who went to the station `gone` in `before` on to where it led.
    pub(super) fn bypass(&mut self, gone: Name, before: &Self) -> Result<(), InputError> {
        let (old, stations) = (Reader::new(before)?, self.names(Part::Station).to_vec());
        for class in before.routed_classes(Style::Routes)? {
            let to = |station: Name| Key::To.at(Place { class, station: Some(station) });
            let (again, onward): (Vec<Share>, Vec<Share>) =
                old.shares(to(gone))?.iter().partition(|share| share.station == gone);
            let onward = scaled(&onward, 1.0 / (1.0 - total(&again)).max(ROUNDING));
            for &station in &stations {
                self.reroute(to(station), &passed_on(&old.shares(to(station))?, gone, &onward));
            }
            self.reenter(class, &passed_on(&old.entry_shares(class)?, gone, &onward));
            if self.style(class)? != Style::Routes {
                // With no route left, the stations would fall into series.
                self.put(to(stations[0]), OUT);
            }
        }
        let next = before.names(Part::Station).iter().skip_while(|&&station| station != gone).nth(1);
        let onward = Vec::from_iter(next.map(|&station| Share { station, chance: 1.0 }));
        for class in before.routed_classes(Style::Series)? {
            self.reenter(class, &passed_on(&old.entry_shares(class)?, gone, &onward));
        }
        Ok(())
    }

    /// Sets a `to`, unless it says so already.
    fn reroute(&mut self, to: Key, shares: &[Share]) {
        let is_among = |share: &Share| {
            shares.iter().any(|other| other.station == share.station && (other.chance - share.chance).abs() < ROUNDING)
        };
        let present = Reader::new(self).and_then(|reader| match to.whole() {
            Key::Entry => reader.entry_shares(to.place.class),
            _ => reader.shares(to),
        });
        if !present.is_ok_and(|present| present.len() == shares.len() && present.iter().all(is_among)) {
            self.set_shares(to, shares);
        }
    }

    /// Shares out the arrivals of a class. All of them must enter somewhere.
    fn reenter(&mut self, class: Option<Name>, shares: &[Share]) {
        let first = [Share { station: self.names(Part::Station)[0], chance: 1.0 }];
        let shares = if total(shares) > 0.0 { shares } else { &first };
        self.reroute(Key::Entry.at(Place { class, station: None }), &scaled(shares, 1.0 / total(shares)));
    }
}
