//! Races gf-simd against other libraries, and prints each speed target beside its measured ratio.

use std::{fs, num::NonZeroU16, path::PathBuf, process::ExitCode};

use anyhow::{Context, Result};
use clap::Parser;
use pir_bench::race::{self, Settings};
use pir_bench::report::{self, print, text};
use pir_bench::results::Scale;

/// Races gf-simd against other libraries and the limits of the hardware
#[derive(Parser)]
#[command(after_help = "Example: race pir/1024,8 encode --only gf-simd,isa-l,ceiling --rounds 5")]
struct Arguments {
    /// Run only the cases whose name begins with one of these
    cases: Vec<String>,
    /// Run only the contestants whose name contains one of these; `ceiling` names both limits
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// Time each case this often [default: by scale, and more for short cases]
    #[arg(long)]
    rounds: Option<NonZeroU16>,
    /// How large the inputs are
    #[arg(long, value_enum, default_value = "full")]
    scale: Scale,
    /// Write the results to this file as well
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Hold gf-simd and its peers to AVX2, as on a CPU that has no more
    #[arg(long)]
    avx2: bool,
    /// Race no peers, but search for the best row of gf-simd's tuning table for this CPU
    #[cfg(feature = "sweep")]
    #[arg(long, conflicts_with_all = ["cases", "only", "json", "list"])]
    sweep: bool,
    /// List the cases, and run nothing
    #[arg(long)]
    list: bool,
}

fn main() -> ExitCode {
    report::exit(run(Arguments::parse()).map(|()| ExitCode::SUCCESS))
}

fn run(arguments: Arguments) -> Result<()> {
    let mut settings = Settings {
        cases: arguments.cases,
        contestants: arguments.only,
        rounds: arguments.rounds.map(|rounds| rounds.get().into()),
        ..Settings::new(arguments.scale)
    };
    if arguments.avx2 {
        settings = settings.on_avx2();
    }
    #[cfg(feature = "sweep")]
    if arguments.sweep {
        return race::sweep::run(settings, print);
    }
    if arguments.list {
        return race::case_names(&settings).try_for_each(|name| print(&format!("{name}\n")));
    }
    if !cfg!(all(feature = "peers", feature = "isal")) {
        print("Some peers are not in this build: add --features peers,isal\n\n")?;
    }
    let run = race::run(&settings, |case| print(&text::case(case)))?;
    print(&text::targets(&run))?;
    if let Some(path) = arguments.json {
        fs::write(&path, serde_json::to_vec(&run)?).with_context(|| path.display().to_string())?;
    }
    Ok(())
}
