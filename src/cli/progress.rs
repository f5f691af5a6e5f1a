//! A progress bar on standard error, for commands that turn out to be long.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::engine::control::Control;

const STEPS: f64 = 1000.0;
const QUIET_START: Duration = Duration::from_millis(400);

/// Runs `work`, showing its progress where standard error is a terminal.
pub fn watched<T>(control: Control, work: impl FnOnce(&Control) -> T) -> T {
    let bar = ProgressBar::new(STEPS as u64);
    if bar.is_hidden() {
        return work(&control);
    }
    if let Ok(style) = ProgressStyle::with_template("[{bar:30}] {percent:>3}%  {elapsed}  Ctrl-C stops") {
        bar.set_style(style.progress_chars("=> "));
    }
    let (shown, began) = (bar.clone(), Instant::now());
    let result = work(&control.on_progress(move |share| {
        if began.elapsed() > QUIET_START {
            shown.set_position((share * STEPS) as u64);
        }
    }));
    bar.finish_and_clear();
    result
}
