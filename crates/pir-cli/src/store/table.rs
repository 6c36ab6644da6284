//! `pir table`: encode a list of keys and values into a new table.

use std::path::{Path, PathBuf};

use anyhow::Result;
use gf_codes::Code;
use pir_plan::Plan;
use pir_store::{PlanShape, TableEntry, TableOptions, TableReport};

use super::{rows, summary};
use crate::code::CodeArgs;
use crate::ui::text::entries;
use crate::ui::{Progress, size};

/// Encode a list of keys and values into a new table, for private look-ups
///
/// The list is CSV or TSV, whose value is the rest of the row; JSON Lines; lines of key:value; or
/// bare keys. The command says how it has read the list. A table is a store like any other, but it is
/// made again and not added to.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir table phones.csv --out phones --key name --ignore-case
  zcat breaches.txt.gz | pir table - --out breaches --code rep:2")]
pub struct Args {
    #[command(flatten)]
    rows: rows::Args,

    /// The folder for the table, new or empty
    #[arg(short, long, value_name = "STORE")]
    out: PathBuf,

    #[command(flatten)]
    code: CodeArgs,

    /// Treat keys that differ only in upper and lower case as the same key
    #[arg(long)]
    ignore_case: bool,
}

pub fn run(args: Args) -> Result<()> {
    let code = args.code.build()?;
    let plan = summary::plan(&code);
    let list = args.rows.open()?;
    let report = create(list, &args.out, &code, plan.as_ref().ok(), args.ignore_case)?;
    tell!(
        "Stored {} in {}: {} nodes under {}.",
        entries(&report.catalog),
        args.out.display(),
        code.n(),
        args.code.name(),
    )?;
    summary::print_of(&report.catalog, plan)?;
    if let Some((line, bytes)) = report.dear_entry {
        notice!(
            "warning: the entry on line {line} ({}) makes every look-up cost this much, \
             since all records are as large as the fullest. Shorten its value, or store it as a file.",
            size::format(bytes)
        );
    }
    Ok(())
}

pub(super) fn shape(plan: &Plan) -> PlanShape {
    PlanShape::new(plan.stripes(), plan.subqueries(), plan.active_cells().len())
}

/// Writes a table whose records suit `plan`, and shows the progress.
pub fn create(
    list: impl Iterator<Item = Result<TableEntry>>,
    folder: &Path,
    code: &Code,
    plan: Option<&Plan>,
    ignore_case: bool,
) -> Result<TableReport> {
    let mut options = TableOptions::default();
    options.ignore_case = ignore_case;
    options.plan = plan.map(shape);
    let bar = Progress::new("storing");
    pir_store::create_table(list, folder, code, &options, &|done, all| {
        bar.set(done, all)
    })
}
