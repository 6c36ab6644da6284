//! `pir store`: encode files into a new store.

use std::path::PathBuf;

use anyhow::Result;
use pir_store::{Catalog, StoreOptions};

use super::summary;
use crate::code::CodeArgs;
use crate::ui::text::{count, safe};
use crate::ui::{Progress, size};

/// Encode files into a new store, with one folder for each node
///
/// Files are packed into records of one size, and a fetch downloads one whole record, so that all
/// files look alike. Names and contents are kept; owners, modes and times are not. Links and special
/// files are skipped with a notice.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir store photos --out vault
  pir store photos notes.txt --out vault --code xorbas --record-size 4MiB")]
pub struct Args {
    /// Files and folders; the files in a folder are named relative to it
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// The folder for the store, new or empty
    #[arg(short, long, value_name = "STORE")]
    out: PathBuf,

    #[command(flatten)]
    code: CodeArgs,

    /// The size of a record, such as 4MiB [default: at least that of the largest file]
    ///
    /// A file that is larger spans several records. Fetching it shows the nodes how many, so it
    /// needs `pir get --reveal-size`.
    #[arg(long, value_name = "SIZE", value_parser = record_size)]
    record_size: Option<u64>,
}

pub(super) fn record_size(text: &str) -> Result<u64, String> {
    match size::parse(text)? {
        0 => Err("a record holds at least one byte".to_owned()),
        bytes => Ok(bytes),
    }
}

pub fn run(args: Args) -> Result<()> {
    let code = args.code.build()?;
    let inputs = super::scan(&args.paths, &args.out)?;
    let plan = summary::plan(&code);
    let mut options = StoreOptions::default();
    options.record_bytes = args.record_size;
    options.stripes = plan.as_ref().map_or(1, |plan| plan.stripes() as u32);
    let catalog = {
        let bar = Progress::new("storing");
        pir_store::create(&inputs, &args.out, &code, &options, &|done, all| {
            bar.set(done, all)
        })?
    };

    say!(
        "Stored {} ({}) in {}: {} nodes under {}.",
        count(inputs.names().len(), "file"),
        size::format(inputs.bytes()),
        safe(&args.out.to_string_lossy()),
        code.n(),
        args.code.name(),
    )?;
    summary::print(&catalog, plan)?;
    summary::note_spanning(&catalog, inputs.names());
    if args.record_size.is_none() {
        suggest_record_size(&catalog);
    }
    Ok(())
}

/// Points to `--record-size` when most files are far smaller than the one that set it.
fn suggest_record_size(catalog: &Catalog) {
    const WORTH_A_WORD: u64 = 1 << 20;
    const FAR_SMALLER: u64 = 8;
    let Some(largest) = catalog.files().max_by_key(|file| file.len) else {
        return;
    };
    let small = || {
        catalog
            .files()
            .map(|file| file.len)
            .filter(|&len| len <= largest.len / FAR_SMALLER)
    };
    let sets_the_size = largest.len >= WORTH_A_WORD.max(catalog.record_bytes() / 2);
    if sets_the_size && 2 * small().count() >= catalog.files().len() {
        let kibibytes = small().fold(64 << 10, u64::max).next_power_of_two() >> 10;
        let size = match kibibytes {
            ..1024 => format!("{kibibytes}KiB"),
            _ => format!("{}MiB", kibibytes >> 10),
        };
        notice!(
            "note: {:?} ({}) makes every fetch this dear. With --record-size {size} most files \
             would be cheap to fetch, but fetching a larger one would show its size.",
            largest.name,
            size::format(largest.len),
        );
    }
}
