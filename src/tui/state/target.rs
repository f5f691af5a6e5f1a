//! What the mouse can point at.

use super::{Pane, Stop, View};
use crate::engine::model::{Measure, Name};
use crate::session::Part;
use crate::session::situation::Situation;

/// Something on the screen that the mouse can point at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Tab(View),
    Pane(Pane),
    Situation(Situation),
    Stop(Stop),
    /// The row of a class or a station.
    Part(Part, Name),
    /// An arrow beside the field in focus.
    Arrow {
        up: bool,
    },
    Measure(Measure),
    Row(usize),
    /// A place along a chart.
    Column(usize),
    Cell {
        row: usize,
        column: usize,
    },
    Dialog,
}
