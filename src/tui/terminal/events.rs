//! The threads that turn keys, signals and a lost terminal into events.

use std::io;
use std::thread;

use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

pub enum Event {
    Input(crossterm::event::Event),
    /// The process runs again after a stop.
    Resumed,
    /// The explorer must end now, for this reason.
    CutOff(String),
}

const GONE: &str = "the terminal is gone";

/// `tell` says whether anyone still listens.
pub fn listen(tell: impl Fn(Event) -> bool + Clone + Send + 'static) -> io::Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGTERM, SIGINT, SIGQUIT, SIGCONT])?;
    let tell_signal = tell.clone();
    thread::spawn(move || {
        signals.forever().all(|signal| {
            let name = signal_hook::low_level::signal_name(signal).unwrap_or("a signal");
            tell_signal(if signal == SIGCONT { Event::Resumed } else { Event::CutOff(format!("stopped by {name}")) })
        })
    });

    let tell_input = tell.clone();
    thread::spawn(move || {
        while crossterm::event::read().is_ok_and(|input| tell_input(Event::Input(input))) {}
        tell_input(Event::CutOff(GONE.into()))
    });

    // Where the terminal goes without a SIGHUP, crossterm's reader spins and reports nothing.
    thread::spawn(move || {
        let terminal = io::stdin();
        let mut watched = [PollFd::new(&terminal, PollFlags::empty())];
        while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
        let gone = watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR);
        gone && tell(Event::CutOff(GONE.into()))
    });
    Ok(())
}
