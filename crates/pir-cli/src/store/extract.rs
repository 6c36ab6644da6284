//! `pir extract`: restore every file.

use std::path::PathBuf;

use anyhow::Result;
use pir_store::{Catalog, Error, ExtractReport, Store};

use crate::ui::text::{count, safe};
use crate::ui::{Progress, size};

/// Restore every file, from any sufficient set of nodes
///
/// It downloads everything, so it shows the nodes nothing either. Damaged chunks are found by their
/// hashes and decoded around. If some files are beyond recovery, the others are still restored.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir extract vault --out restored
  pir extract cluster.toml --out restored")]
pub struct Args {
    /// A store's folder
    source: PathBuf,

    /// The folder for the files, new or empty
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let store = Store::open(&args.source)?;
    let bar = Progress::new("extracting");
    let outcome = store.extract(&args.out, &|done, all| bar.set(done, all));
    drop(bar);
    conclude(&args, store.catalog(), outcome)
}

fn conclude(args: &Args, catalog: &Catalog, outcome: Result<ExtractReport, Error>) -> Result<()> {
    if let Err(Error::Lost(loss)) = &outcome {
        super::list_lost(loss);
    }
    let report = outcome?;
    for (position, fault) in &report.faults {
        notice!("warning: node {position}: {fault}");
    }
    say!(
        "Restored {} ({}) to {}, reading {}.",
        count(catalog.files().len(), "file"),
        size::format(catalog.files().map(|file| file.len).sum()),
        safe(&args.out.to_string_lossy()),
        size::format(report.read_bytes),
    )
}
