//! What the mouse can point at.

use super::{Pane, View};
use crate::engine::model::Measure;
use crate::session::Key;
use crate::session::situation::Situation;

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
