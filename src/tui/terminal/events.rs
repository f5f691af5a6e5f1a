//! The threads that turn keys, signals and a lost terminal into events.

use std::io;
use std::sync::mpsc::Sender;
use std::thread;

use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::tui::worker::Report;

pub enum Event {
    Input(crossterm::event::Event),
    Solved(Box<Report>),
    /// The process runs again after a stop.
    Resumed,
    /// The explorer must end now, for this reason.
    CutOff(String),
}

const GONE: &str = "the terminal is gone";

pub fn listen(events: &Sender<Event>) -> io::Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGTERM, SIGINT, SIGQUIT, SIGCONT])?;
    let sender = events.clone();
    thread::spawn(move || {
        signals.forever().try_for_each(|signal| {
            let name = signal_hook::low_level::signal_name(signal).unwrap_or("a signal");
            sender
                .send(if signal == SIGCONT { Event::Resumed } else { Event::CutOff(format!("stopped by {name}")) })
                .ok()
        })
    });

    let sender = events.clone();
    thread::spawn(move || {
        while crossterm::event::read().is_ok_and(|input| sender.send(Event::Input(input)).is_ok()) {}
        sender.send(Event::CutOff(GONE.into())).ok()
    });

    // Where the terminal goes without a SIGHUP, crossterm's reader spins and reports nothing.
    let sender = events.clone();
    thread::spawn(move || {
        let terminal = io::stdin();
        let mut watched = [PollFd::new(&terminal, PollFlags::empty())];
        while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
        let gone = watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR);
        gone.then(|| sender.send(Event::CutOff(GONE.into())).ok())
    });
    Ok(())
}
