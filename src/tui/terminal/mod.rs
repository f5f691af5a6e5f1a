//! The terminal: taking it over, writing frames, and giving it back.

mod events;
mod pacer;
mod paint;

use std::io::{self, Write};

use crossterm::clipboard::CopyToClipboard;
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::terminal::{self, DisableLineWrap, EnableLineWrap, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, style::Print};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use rustix::process::{Signal, getpgrp, kill_current_process_group};

pub use events::{Event, listen};
pub use pacer::{Interim, Pacer};

/// Clicks and the wheel only: crossterm's own command also reports every movement, which would flood a slow link.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

#[derive(Default)]
pub struct Terminal {
    /// What the terminal shows; `None` where that is unknown.
    shown: Option<Buffer>,
    mouse: bool,
}

impl Terminal {
    /// Takes the terminal over, or takes it back after a shell has had it.
    pub fn enter(&mut self) -> io::Result<()> {
        // crossterm does nothing if it believes that raw mode is on already.
        terminal::disable_raw_mode()?;
        terminal::enable_raw_mode()?;
        self.forget();
        execute!(io::stdout(), EnterAlternateScreen, cursor::Hide, DisableLineWrap, EnableBracketedPaste)?;
        self.set_mouse(self.mouse)
    }

    /// Gives the terminal back. After a hang-up every step fails, and none matters.
    pub fn leave(&self) {
        let mouse = Print(if self.mouse { MOUSE_OFF } else { "" });
        let _ =
            execute!(io::stdout(), mouse, DisableBracketedPaste, EnableLineWrap, cursor::Show, LeaveAlternateScreen);
        let _ = terminal::disable_raw_mode();
    }

    /// Stops as Ctrl-Z stops any program, and returns after `fg`.
    pub fn suspend(&mut self) -> io::Result<()> {
        self.leave();
        if rustix::termios::tcgetpgrp(io::stdin()) == Ok(getpgrp()) {
            kill_current_process_group(Signal::TSTP)?;
        }
        self.enter()
    }

    /// Has the next frame written in full.
    pub fn forget(&mut self) {
        self.shown = None;
    }

    pub fn set_mouse(&mut self, on: bool) -> io::Result<()> {
        let was_on = std::mem::replace(&mut self.mouse, on);
        if on || was_on { execute!(io::stdout(), Print(if on { MOUSE_ON } else { MOUSE_OFF })) } else { Ok(()) }
    }

    pub fn copy(&self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    pub fn area(&self) -> Rect {
        // A serial line reports no size at all.
        let size = terminal::window_size().ok().filter(|size| size.columns > 0 && size.rows > 0);
        size.map_or(Rect::new(0, 0, 80, 24), |size| Rect::new(0, 0, size.columns.min(1000), size.rows.min(500)))
    }

    /// Returns the bytes that the change took; a whole screen, written afresh, is no change.
    pub fn show(&mut self, frame: Buffer) -> io::Result<usize> {
        let before = self.shown.as_ref().filter(|shown| shown.area == frame.area);
        let text = paint::changes(before, &frame);
        let cost = before.map_or(0, |_| text.len());
        self.shown = Some(frame);
        let mut terminal = io::stdout().lock();
        terminal.write_all(text.as_bytes())?;
        terminal.flush().map(|()| cost)
    }
}
