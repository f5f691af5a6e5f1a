//! Everything that can happen to the explorer's state.

use crossterm::event::KeyEvent;

use super::effect::Outcome;
use super::state::{Listing, Pane};
use super::view::View;
use crate::session::situation::Situation;
use crate::session::{Key, Step};

#[derive(Clone, Debug)]
pub enum Action {
    /// Left or right, in the pane in focus.
    Nudge(Step),
    /// Down by so many rows, or up.
    Move(isize),
    Enter,
    Cancel,
    Clear,
    Respell,
    NextPane(isize),
    Show(View),
    NextMeasure(isize),
    /// A chart's cursor, whichever pane is in focus.
    Cursor(isize),
    List(Listing),
    NextPanel,
    Warnings,
    Pin,
    Apply,
    Undo,
    Redo,
    Open,
    Save,
    SaveAs,
    Fit,
    Copy,
    Export,
    NextTheme,
    NextGlyphs,
    ToggleMouse,
    Redraw,
    Suspend,
    Help,
    Quit,
    Interrupt,
    Answer(bool),
    /// A key meant for the text being typed.
    Type(KeyEvent),
    Paste(String),
    Click(Target),
    Scroll(Target, isize),
    Finished(Box<Outcome>),
}

/// Something on the screen that the mouse can point at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Tab(View),
    Pane(Pane),
    Situation(Situation),
    Field(Key),
    /// An arrow beside the field in focus.
    Arrow {
        up: bool,
    },
    Measure(crate::Measure),
    Row(usize),
    /// A place along a chart.
    Column(usize),
    Cell {
        row: usize,
        column: usize,
    },
    Dialog,
}
