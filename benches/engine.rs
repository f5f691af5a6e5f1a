//! Times the engine: `cargo bench --bench engine`.

use std::process::{Command, Stdio};

use divan::Bencher;
use queuescope::{Measure, Question, Session, solve};

fn main() {
    divan::main();
}

/// A queue's name, its arrivals and service at a mean service time of 1, and its station.
type Model = [&'static str; 4];

const MODELS: &[Model] = &[
    ["M/M/100000", "load = 0.999", "", "servers = 100000"],
    ["M/D/20", "load = 0.9", "law = 'deterministic'", "servers = 20"],
    ["E9/E2/4", "load = 0.9, law = 'erlang', phases = 9", "law = 'erlang', phases = 2", "servers = 4"],
    ["E4/E2/5", "load = 0.9, law = 'erlang', phases = 4", "law = 'erlang', phases = 2", "servers = 5"],
    ["M/H2/50", "load = 0.9", "law = 'hyperexponential', scv = 4", "servers = 50"],
    ["E3/E3/20", "load = 0.9, law = 'erlang', phases = 3", "law = 'erlang', phases = 3", "servers = 20"],
    ["E3/E3/50", "load = 0.9, law = 'erlang', phases = 3", "law = 'erlang', phases = 3", "servers = 50"],
    ["E4/E4/20", "load = 0.9, law = 'erlang', phases = 4", "law = 'erlang', phases = 4", "servers = 20"],
    ["M/E2/10/50", "load = 0.8", "law = 'erlang', phases = 2", "servers = 10, capacity = 50"],
    ["M/lognormal/1", "load = 0.9", "law = 'lognormal', scv = 1.5", "servers = 1"],
    ["M/lognormal/14", "load = 0.9", "law = 'lognormal', scv = 1.5", "servers = 14"],
    ["M/lognormal/500", "load = 0.95", "law = 'lognormal', scv = 1.5", "servers = 500"],
    ["G/G/10", "load = 0.9, scv = 0.5", "scv = 2", "servers = 10"],
];

/// The model of this name, with `more` lines of a session file.
fn question(name: &str, more: &str) -> Question {
    let Some([_, arrivals, service, station]) = MODELS.iter().find(|model| model[0] == name) else {
        panic!("{name} is not among the models")
    };
    let text = format!("arrivals = {{{arrivals}}}\nservice = {{mean = 1, {service}}}\nstation = {{{station}}}\n{more}");
    Session::from_toml(&text).and_then(|session| session.question()).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// Times the methods, or all where none is named, and fails unless each named one answers.
fn time(bencher: Bencher, question: Question, methods: &[&str]) {
    let question = question.only_methods(methods).unwrap_or_else(|error| panic!("{error}"));
    let rows = solve(&question).rows();
    assert!(!rows.is_empty() && methods.iter().all(|&method| rows.iter().any(|row| row.method == method)));
    bencher.bench(|| solve(&question));
}

#[divan::bench(args = ["M/M/100000", "M/D/20", "E9/E2/4", "M/H2/50", "E3/E3/20", "M/E2/10/50"], sample_count = 20)]
fn exact_mean_wait(bencher: Bencher, model: &str) {
    time(bencher, question(model, "").only_measures(&[Measure::Wq]), &["exact"]);
}

#[divan::bench(args = ["E3/E3/50", "E4/E4/20"], sample_count = 3)]
fn exact_every_measure(bencher: Bencher, model: &str) {
    time(bencher, question(model, "report.within = 0.1"), &["exact"]);
}

#[divan::bench(args = ["E4/E2/5", "M/D/20", "M/lognormal/1", "M/lognormal/14", "M/lognormal/500"], sample_count = 20)]
fn every_method(bencher: Bencher, model: &str) {
    time(bencher, question(model, "report.within = 0.1"), &[]);
}

#[divan::bench(sample_count = 5)]
fn simulation_of_ten_million(bencher: Bencher) {
    let question = question("G/G/10", "simulation.customers = 10_000_000");
    time(bencher, question.only_measures(&[Measure::Wq]), &["simulation"]);
}

/// Runs the whole program, so the time includes starting it and printing.
fn run(arguments: &str) {
    let status =
        Command::new(env!("CARGO_BIN_EXE_queuescope")).args(arguments.split(' ')).stdout(Stdio::null()).status();
    assert!(status.is_ok_and(|status| status.success()), "queuescope {arguments} failed");
}

#[divan::bench(sample_count = 20)]
fn command_sweep() {
    run("sweep E4/E2/5 --over arrivals.load=0.3..0.95 --points 200 --measure wq");
}

#[divan::bench(sample_count = 20)]
fn command_transient_thousand_sources() {
    run(
        "transient M/M/50//1000 --arrival-rate 0.06 --set transient.until=50 --set transient.points=200 --method exact",
    );
}

#[divan::bench(sample_count = 20)]
fn command_transient_shin() {
    run("transient shin-1995 --set transient.points=200 --method shin");
}
