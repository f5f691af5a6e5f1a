//! From a forecast to a plan, with the real binary.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

#[path = "support/pty.rs"]
mod pty;

use std::fs;
use std::path::Path;
use std::process::Command;

use pty::{BINARY, Terminal, command};
use tempfile::TempDir;

const DOWN: &str = "\x1b[B";
const MOST_KEYS: usize = 70;

fn home() -> TempDir {
    let (home, examples) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"));
    fs::copy(examples.join("synthetic-forecast.csv"), home.path().join("forecast.csv")).unwrap();
    fs::copy(examples.join("synthetic-calls.csv"), home.path().join("calls.log")).unwrap();
    home
}

/// A user who counts the keys pressed.
struct Typist {
    terminal: Terminal,
    keys: usize,
}

impl Typist {
    fn press(&mut self, keys: &str) -> &mut Self {
        self.keys += keys.replace(DOWN, "v").len();
        self.terminal.press(keys).settle();
        self
    }

    /// Moves down to the field, and types its value.
    fn fill(&mut self, label: &str, value: &str) -> &mut Self {
        let is_there = |line: &str| line.split_once('◄').is_some_and(|(before, _)| before.contains(label));
        while !self.terminal.screen().contents().lines().any(is_there) {
            assert!(self.keys < MOST_KEYS, "no {label} in\n{}", self.terminal.screen().contents());
            self.press(DOWN);
        }
        self.press(&format!("\r{value}\r"))
    }
}

#[test]
fn a_forecast_becomes_an_exported_plan_within_seventy_keys() {
    let home = home();
    let terminal = Terminal::start(command(home.path(), &[BINARY, "forecast.csv"]), 80, 24);
    let mut user = Typist { terminal, keys: "queuescope forecast.csv\r".len() };
    user.terminal.shows("server-hours");
    user.fill("Mean patience", "3min").fill("Most busy", "85%").fill("Shrinkage", "30%");
    user.terminal.shows("30% shrinkage").settle();
    user.press("e\r").terminal.shows("Exported");
    assert!(user.keys <= MOST_KEYS, "{} keys", user.keys);

    let flags = "plan forecast.csv --patience 3min --occupancy 85% --shrinkage 30% --format csv".split(' ');
    let printed = Command::new(BINARY).args(flags).current_dir(home.path()).output().unwrap().stdout;
    let exported = fs::read_to_string(home.path().join("forecast.plan.csv")).unwrap();
    assert_eq!(exported, String::from_utf8(printed).unwrap());
    assert_eq!(
        exported.lines().filter(|line| line.starts_with("2025-05-19 ") && line.contains(",yes,exact,")).count(),
        20
    );
}

#[test]
fn a_log_opens_as_a_fit() {
    let home = home();
    Terminal::start(command(home.path(), &[BINARY, "calls.log"]), 80, 24).shows("use this model");
}
