//! Clicks and the wheel.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::Action;
use crate::tui::widgets::Targets;

pub fn action(targets: &Targets, mouse: MouseEvent) -> Option<Action> {
    let target = targets.at(Position::new(mouse.column, mouse.row))?;
    match mouse.kind {
        MouseEventKind::Down(MouseButton::Left) => Some(Action::Click(target)),
        MouseEventKind::ScrollUp => Some(Action::Scroll(target, -1)),
        MouseEventKind::ScrollDown => Some(Action::Scroll(target, 1)),
        _ => None,
    }
}
