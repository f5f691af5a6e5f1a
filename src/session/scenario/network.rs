//! From `[stations.NAME]` tables, and what the classes patch in them, to a network.

use ustr::UstrMap;

use super::arrivals::demand;
use super::class_threshold;
use super::station::{has_service, service_law, station};
use crate::engine::model::{Flow, Hop, InputError, Law, Name, Network, Node, Route, Routing};
use crate::session::routes::Style;
use crate::session::{Key, Part, Place, Reader};

/// The stations, and what they are to a class that patches nothing.
struct Layout<'a> {
    reader: &'a Reader<'a>,
    names: &'a [Name],
    indices: UstrMap<usize>,
    services: Vec<Option<Law>>,
}

pub fn network<'a>(reader: &'a Reader<'a>) -> Result<Network, InputError> {
    let (names, classes) = (reader.session.names(Part::Station), reader.session.names(Part::Class));
    let places = names.iter().map(|&name| Place::of(Part::Station, name));
    let services = places.map(|place| service(reader, place)).collect::<Result<Vec<_>, _>>()?;
    let nodes = names.iter().map(|&name| node(reader, name)).collect::<Result<_, _>>()?;
    let layout = Layout { reader, names, indices: names.iter().copied().zip(0..).collect(), services };
    let flows = classes.iter().copied().map(Some).chain(classes.is_empty().then_some(None));
    let flows = flows.map(|class| layout.flow(class)).collect::<Result<_, _>>()?;
    let limit = reader.count(Key::Limit)?;
    Network::new(nodes, flows).and_then(|network| network.with_limit(limit)).map_err(|error| reader.locate(error))
}

fn service(reader: &Reader, place: Place) -> Result<Option<Law>, InputError> {
    has_service(reader, place).then(|| service_law(reader, place)).transpose()
}

fn node(reader: &Reader, name: Name) -> Result<Node, InputError> {
    let place = Place::of(Part::Station, name);
    // The network works out a station's own law from those of its visitors.
    let station = station(reader, place, Law::exponential(1.0)?)?;
    Ok(Node { name, station, when_full: reader.chosen(Key::WhenFull.at(place))? })
}

impl Layout<'_> {
    fn places(&self, class: Option<Name>) -> impl Iterator<Item = Place> {
        self.names.iter().map(move |&station| Place { class, station: Some(station) })
    }

    fn flow(&self, class: Option<Name>) -> Result<Flow, InputError> {
        let (reader, place) = (self.reader, Place { class, station: None });
        let is_patched = |place: Place| class.is_some() && reader.session.values.keys_at(place).next().is_some();
        let own = |(place, usual): (Place, &Option<Law>)| {
            if is_patched(place) { service(reader, place) } else { Ok(usual.clone()) }
        };
        Ok(Flow {
            name: class,
            demand: demand(reader, place)?,
            routing: self.routing(class)?,
            services: self.places(class).zip(&self.services).map(own).collect::<Result<_, _>>()?,
            within: class_threshold(reader, place)?,
        })
    }

    fn routing(&self, class: Option<Name>) -> Result<Routing, InputError> {
        let (reader, session) = (self.reader, self.reader.session);
        let entry = Key::Entry.at(Place { class, station: None });
        let has_entry = !session.route_keys(entry).is_empty();
        let onward = match session.style(class)? {
            Style::Visits => {
                // A class that counts its own visits leaves behind all the routes that it would inherit.
                let is_left_behind = !session.gives(entry) && session.style(None)? != Style::Visits;
                if has_entry && !is_left_behind {
                    return Err(entry.error("cannot stand beside visits, which say where every step goes; remove it"));
                }
                let visits = |place: Place| Ok(reader.not_negative(Key::Visits.at(place))?.unwrap_or(1.0));
                let visits = self.places(class).map(visits).collect::<Result<Vec<_>, InputError>>()?;
                return Ok(Routing::by_visits(&visits));
            }
            Style::Series => (1..self.names.len()).map(Route::to).chain([Route::out()]).collect(),
            Style::Routes => self.places(class).map(|place| self.route(Key::To.at(place))).collect::<Result<_, _>>()?,
        };
        Ok(Routing::Routes { entry: if has_entry { self.route(entry)? } else { Route::to(0) }, onward })
    }

    fn route(&self, to: Key) -> Result<Route, InputError> {
        let shares = self.reader.shares(to)?;
        let hops = shares.iter().map(|share| Hop { to: self.indices[&share.station], chance: share.chance });
        let given = if self.reader.session.gives(to) { to } else { to.parent().unwrap_or(to) };
        Route::new(hops.collect()).map_err(|error| given.error(error.message))
    }
}
