//! `pir repair`: rebuild what is missing or damaged.

use std::path::PathBuf;

use anyhow::{Result, bail};
use pir_store::{RepairOptions, RepairReport};

use super::verify::{FLAWED, has_flaw, lost_files, print_problems, problems_json};
use crate::ui::text::count;
use crate::ui::{self, Progress, size};

/// Rebuild the missing and damaged parts of a store, byte for byte
///
/// It checks every chunk, then rebuilds each bad one from as few nodes as the code allows. It never
/// changes an intact chunk, and a folder of another store is renamed, not deleted. If it is
/// interrupted, run it again.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir repair vault
  pir repair vault --missing-only --json")]
pub struct Args {
    /// The store's folder
    store: PathBuf,

    /// Skip the check for damaged chunks, and read only the nodes needed to rebuild missing ones
    #[arg(long)]
    missing_only: bool,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = RepairOptions::default();
    options.missing_only = args.missing_only;
    let bar = Progress::new("repairing");
    let report = pir_store::repair(&args.store, &options, &|done, all| bar.set(done, all))?;
    drop(bar);

    for folder in &report.set_aside {
        notice!(
            "note: a folder that was in a node's place is now {}",
            folder.display()
        );
    }
    if args.json {
        ui::json(&serde_json::json!({
            "ok": report.loss.is_none() && !has_flaw(&report.problems),
            "problems": problems_json(&report.problems),
            "checked_bytes": report.checked_bytes,
            "read_bytes": report.read_bytes,
            "nodes_read": report.nodes_read,
            "written_bytes": report.written_bytes,
            "nodes_written": report.nodes_written,
            "lost_files": lost_files(report.loss.as_ref()),
        }))?;
    } else {
        print_report(&report)?;
    }
    match report.loss {
        Some(loss) => bail!("{loss}"),
        None if has_flaw(&report.problems) => bail!(FLAWED),
        None => Ok(()),
    }
}

fn print_report(report: &RepairReport) -> Result<()> {
    print_problems(&report.problems)?;
    if report.written_bytes > 0 {
        say!(
            "Rebuilt {} on {}, reading {} ({} bytes) from {}.",
            size::format(report.written_bytes),
            count(report.nodes_written.len(), "node"),
            size::format(report.read_bytes),
            report.read_bytes,
            count(report.nodes_read.len(), "node"),
        )?;
    }
    report.loss.iter().for_each(super::list_lost);
    if report.loss.is_some() || has_flaw(&report.problems) {
        return Ok(());
    }
    let outcome = match report.problems.len() {
        0 => "Nothing to repair".to_owned(),
        problems => format!("Repaired {}", count(problems, "problem")),
    };
    match report.checked_bytes {
        0 => say!("{outcome}; the chunks that were there were not checked."),
        checked => say!(
            "{outcome}; the check for damage hashed {}.",
            size::format(checked)
        ),
    }
}
