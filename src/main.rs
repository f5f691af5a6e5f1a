//! The `queuescope` program.

fn main() -> std::process::ExitCode {
    queuescope::run()
}
