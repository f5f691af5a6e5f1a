//! Times `queuescope fit` on generated logs, and fails where 10 million rows take over 10 s or 500 MB.
//!
//! `cargo bench --bench logs` writes each log, of up to 340 MB, to the temporary folder.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

const MOST_ROWS: usize = 10_000_000;
const MOST_SECONDS: f64 = 10.0;
const MOST_MEGABYTES: f64 = 500.0;
const RUNS: usize = 3;
/// The argument with which this program measures one run. Peak memory is kept for each parent process, and a child
/// starts from its parent's, so each run needs a small parent of its own.
const MEASURE: &str = "--measure";

#[derive(Clone, Copy, Debug)]
enum Shape {
    /// ISO timestamps with milliseconds, in order.
    Iso,
    /// The same rows in random order.
    Shuffled,
    /// Epoch milliseconds, and durations like 0:00:03.250.
    Epoch,
    /// Month-first dates with AM and PM, of which only the last twentieth or so prove the order.
    MonthFirst,
}

fn write_log(path: &Path, shape: Shape, rows: usize) -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut milliseconds = |mean: f64| (mean * random.sample::<f64, _>(Exp1)).round() as i64;
    let mut now = "2024-03-02T00:00:00Z".parse::<Timestamp>()?.as_millisecond();
    let mut customers = Vec::with_capacity(rows);
    for _ in 0..rows {
        now += milliseconds(100.0);
        customers.push((now, milliseconds(1000.0)));
    }
    if matches!(shape, Shape::Shuffled) {
        customers.shuffle(&mut random);
    }
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "arrival,duration")?;
    for (arrival, length) in customers {
        let (time, seconds) = (Timestamp::from_millisecond(arrival)?, length as f64 / 1000.0);
        match shape {
            Shape::Iso | Shape::Shuffled => writeln!(file, "{time:.3},{seconds:.3}"),
            Shape::Epoch => writeln!(file, "{arrival},0:00:{seconds:06.3}"),
            Shape::MonthFirst => writeln!(file, "{},{seconds:.3}", time.strftime("%m/%d/%Y %I:%M:%S%.3f %p")),
        }?;
    }
    Ok(file.flush()?)
}

/// Fits the log and replays it, checks the answer, and prints the seconds, processor seconds and megabytes taken.
fn measure(log: &str, rows: u64) -> Result<()> {
    let began = Instant::now();
    let arguments = ["fit", log, "--servers", "12", "--format", "json"];
    let output = Command::new(env!("CARGO_BIN_EXE_queuescope")).args(arguments).output()?;
    let seconds = began.elapsed().as_secs_f64();
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let answer: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let gap = answer["arrivals"]["mean"].as_f64().unwrap_or(0.0);
    ensure!(answer["replay"]["customers"] == rows && (gap - 0.1).abs() < 1e-3, "the log was misread");
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let bytes = usage.max_rss() * if cfg!(target_os = "macos") { 1 } else { 1024 };
    let processor = (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6;
    println!("[{seconds}, {processor}, {}]", bytes as f64 / 1e6);
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [flag, log, rows] if flag == MEASURE => return measure(log, rows.parse()?),
        // `cargo test --all-targets` runs benchmarks too, unoptimised and without this flag.
        _ if !arguments.iter().any(|argument| argument == "--bench") => return Ok(()),
        _ => {}
    }
    let log = tempfile::NamedTempFile::new()?;
    let shapes = [Shape::Iso, Shape::Shuffled, Shape::Epoch, Shape::MonthFirst].map(|shape| (shape, MOST_ROWS));
    println!("{:<12}{:>10}{:>9}{:>9}{:>9}", "log", "rows", "seconds", "CPU s", "peak MB");
    for (shape, rows) in [(Shape::Iso, MOST_ROWS / 10)].into_iter().chain(shapes) {
        write_log(log.path(), shape, rows)?;
        let (mut seconds, mut processor, mut megabytes) = (f64::INFINITY, f64::INFINITY, 0f64);
        for _ in 0..RUNS {
            let run =
                Command::new(std::env::current_exe()?).arg(MEASURE).arg(log.path()).arg(rows.to_string()).output()?;
            ensure!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
            let [time, busy, memory]: [f64; 3] = serde_json::from_slice(&run.stdout)?;
            (seconds, processor, megabytes) = (seconds.min(time), processor.min(busy), megabytes.max(memory));
        }
        println!("{:<12}{rows:>10}{seconds:>9.2}{processor:>9.2}{megabytes:>9.0}", format!("{shape:?}"));
        ensure!(seconds < MOST_SECONDS && megabytes < MOST_MEGABYTES, "over {MOST_SECONDS} s or {MOST_MEGABYTES} MB");
    }
    Ok(())
}
