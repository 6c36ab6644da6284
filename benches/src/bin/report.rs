//! Turns result files of the race into reports, and compares them.

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::Parser;
use pir_bench::report::{self, compare, files, print};
use pir_bench::results::Run;

/// Turns result files of the race into reports, and compares them
#[derive(Parser)]
enum Command {
    /// Write the dashboard, the chart, the Markdown summary and the trackers' formats
    Write {
        /// The result file
        results: PathBuf,
        /// The folder to write to; the dashboard links to the SVG files in its `flame` folder
        #[arg(long, value_name = "FOLDER")]
        out: PathBuf,
        /// An earlier result file, or a folder of them
        #[arg(long, value_name = "PATH")]
        history: Vec<PathBuf>,
    },
    /// Exit with 1 if gf-simd is slower in NEW than in OLD, and with 2 if that cannot be told
    Compare {
        /// The earlier result file
        old: PathBuf,
        /// The later result file
        new: PathBuf,
    },
}

fn main() -> ExitCode {
    report::exit(run(Command::parse()))
}

fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Write {
            results,
            out,
            history,
        } => {
            files::write(&Run::load(&results)?, &history, &out)?;
            Ok(ExitCode::SUCCESS)
        }
        Command::Compare { old, new } => {
            let changes = compare::changes(&Run::load(&old)?, &Run::load(&new)?)?;
            print(&compare::table(&changes))?;
            let regressed = changes.iter().any(|change| change.regressed);
            Ok(u8::from(regressed).into())
        }
    }
}
