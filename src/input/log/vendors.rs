//! What is known of the logs of particular programs, and their files do not say.

use super::column::{Column, Looks};
use crate::input::unit::TimeUnit;

fn place(columns: &[Column], names: &[&str]) -> Option<usize> {
    columns.iter().position(|column| names.iter().any(|name| name.eq_ignore_ascii_case(&column.name)))
}

/// Slurm's column of job ids, in which `7.batch` is a step of job 7.
pub fn job_ids(columns: &[Column]) -> Option<usize> {
    place(columns, &["Submit", "Elapsed", "ElapsedRaw", "Start"]).and(place(columns, &["JobID", "JobIDRaw"]))
}

/// Gives columns the units that their programs write them in.
pub fn add_units(columns: &mut [Column]) {
    let is_jmeter = place(columns, &["timeStamp"]).is_some()
        && (place(columns, &["label", "responseCode", "threadName", "Latency"]).is_some()
            || columns.iter().any(|column| column.looks == Looks::Epoch { per_second: 1_000 }));
    let is_slurm = job_ids(columns).is_some();
    for column in columns {
        let has_fractions = column.labels.iter().any(|label| label.contains('.'));
        match column.name.to_lowercase().as_str() {
            "elapsed" | "latency" | "connect" | "idletime" if is_jmeter => column.unit = Some(TimeUnit::Millisecond),
            // IIS writes milliseconds under this name, and CloudFront seconds.
            "time-taken" => column.unit = Some(if has_fractions { TimeUnit::Second } else { TimeUnit::Millisecond }),
            "elapsedraw" if is_slurm => column.unit = Some(TimeUnit::Second),
            "elapsed" if is_slurm => column.has_full_clock = true,
            _ => {}
        }
    }
}
