//! What an update asks of the world outside the state.

use crate::tui::disk::Errand;

pub enum Effect {
    Disk(Errand),
    Copy(String),
    Mouse(bool),
    Redraw,
    Suspend,
    Quit,
    /// Ends at once, keeping unsaved work for recovery.
    Interrupt,
}
