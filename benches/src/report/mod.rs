//! The forms in which results are shown.

mod charts;
pub mod compare;
mod dashboard;
pub mod files;
mod formats;
mod markdown;
mod plot;
mod table;
pub mod text;

use std::io::{self, Write};
use std::process::ExitCode;

/// A speed to three significant digits or more.
pub fn figure(speed: f64) -> String {
    let decimals = (2.0 - speed.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{speed:.decimals$}")
}

/// Text from a result file, with control characters spelled out.
pub fn printable(text: &str) -> String {
    let escape = |c: char| match c {
        c if c.is_control() => c.escape_default().to_string(),
        c => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// Writes to standard output. A reader that has left is no error: the exit code and the files
/// that a command writes still count.
pub fn print(text: &str) -> anyhow::Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Ends a command. An error is one line and exit code 2, which leaves 1 to mean a regression.
pub fn exit(result: anyhow::Result<ExitCode>) -> ExitCode {
    result.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {}", printable(&format!("{error:#}")));
        ExitCode::from(2)
    })
}
