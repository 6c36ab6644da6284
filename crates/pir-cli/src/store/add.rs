//! `pir add`: append files to a store.

use std::path::PathBuf;

use anyhow::{Result, bail};
use pir_store::{AddOptions, Error};

use super::summary;
use crate::ui::text::{count, safe};
use crate::ui::{Progress, size};

/// Append files to a store, in one atomic step
///
/// Nothing that is stored is encoded again, and readers and servers carry on meanwhile. Every add
/// starts a new record, so add many files at a time. If it is interrupted, run it again.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir add vault more-photos
  pir add vault notes.txt --replace")]
pub struct Args {
    /// The store's folder, with all its nodes
    store: PathBuf,

    /// Files and folders; the files in a folder are named relative to it
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Let a new file take the name of a stored one, whose bytes stay until `pir compact`
    #[arg(long)]
    replace: bool,
}

pub fn run(args: Args) -> Result<()> {
    crate::source::check_store(&args.store, "add")?;
    let inputs = super::scan(&args.paths, &args.store)?;
    let mut options = AddOptions::default();
    options.replace = args.replace;
    let bar = Progress::new("adding");
    let catalog = match pir_store::add(&inputs, &args.store, &options, &|done, all| {
        bar.set(done, all)
    }) {
        Err(error @ Error::NameExists(_)) => bail!("{error}; pass --replace to replace it"),
        other => other?,
    };
    drop(bar);

    say!(
        "Added {} ({}) to {}, which is now at generation {} with {}.",
        count(inputs.names().len(), "file"),
        size::format(inputs.bytes()),
        safe(&args.store.to_string_lossy()),
        catalog.generation(),
        count(catalog.files().len(), "file"),
    )?;
    summary::print(&catalog, summary::plan(catalog.code()))?;
    summary::note_spanning(&catalog, inputs.names());
    Ok(())
}
