//! What a release has promised. The files in `released/` never change.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::process::{Command, Output};

use queuescope::{Law, Question, Queue, Session};

const V1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/v1");

fn run(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_queuescope")).args(arguments).current_dir(V1).output().unwrap()
}

#[test]
fn a_version_1_session_opens_whole_and_drives_every_command() {
    let text = include_str!("released/v1/session.toml");
    let session = Session::from_toml(text).unwrap();
    assert_eq!(session.to_toml(), text);
    assert_eq!(session.question().unwrap().queue().notation(), "E2/M/1/6");
    for (command, field) in [
        ("solve", "results"),
        ("transient", "series"),
        ("ladder", "levels"),
        ("sweep", "points"),
        ("size", "results"),
        ("optimize", "parameters"),
        ("accuracy", "cells"),
    ] {
        let output = run(&[command, "session.toml", "--format", "json"]);
        let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
        assert!(answer[field].to_string().len() > 10, "{command}: {output:?}");
    }
}

#[test]
fn a_version_1_theme_opens() {
    let complaint = |theme| String::from_utf8(run(&["--theme", theme]).stderr).unwrap();
    assert!(complaint("theme.toml").contains("needs a terminal"));
    assert!(complaint("session.toml").contains("theme: session.toml"));
}

#[test]
fn released_method_ids_and_keys_are_still_known() {
    let law = Law::exponential(1.0).unwrap();
    let question = Question::new(Queue::new(law.clone(), law, 2).unwrap());
    question.only_methods(&include_str!("released/v1/methods.txt").lines().collect::<Vec<_>>()).unwrap();
    for key in include_str!("released/v1/keys.txt").lines() {
        Session::default().set(key, "").unwrap();
    }
}
