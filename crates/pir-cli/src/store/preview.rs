//! `pir store --dry-run`: what a store would cost at a few sizes of record.

use std::collections::BTreeMap;

use anyhow::Result;
use gf_codes::Code;
use pir_plan::Plan;
use pir_store::{Error, Footprint, Inputs, StoreOptions};

use super::summary::Cost;
use crate::ui::size::format as size;
use crate::ui::text::count;

/// The stores to compare, each with the size that was asked for. The first is the one of `options`.
pub fn candidates(
    inputs: &Inputs,
    code: &Code,
    options: &StoreOptions,
) -> Result<Vec<(Option<u64>, Footprint)>, Error> {
    let estimate = |record_bytes| {
        let mut options = options.clone();
        options.record_bytes = record_bytes;
        pir_store::estimate(inputs, code, &options).map(|sizes| (record_bytes, sizes))
    };
    let mut all = vec![estimate(options.record_bytes)?];
    all.extend(estimate(None).ok());
    let default = all[all.len() - 1].1.chunk_bytes * code.k() as u64;
    let mut sizes = inputs.sizes();
    sizes.sort_unstable();
    // Those that hold half of the files, nine tenths and nearly all, and two beside the default.
    let holding = [50, 90, 99].map(|percent| sizes[(sizes.len() - 1) * percent / 100]);
    let holding = holding.into_iter().filter(|&size| size >= default / 4096);
    let others = holding.chain([default / 4, default.saturating_mul(2)]);
    all.extend(others.flat_map(|size| estimate(Some(size.max(1024).next_power_of_two()))));
    Ok(all)
}

pub fn print(inputs: &Inputs, all: &[(Option<u64>, Footprint)], plan: &Plan) -> Result<()> {
    let (files, code) = (count(inputs.names().len(), "file"), plan.code());
    tell!(
        "Nothing was written. On {} nodes, {files} ({}) would cost:",
        code.n(),
        size(inputs.bytes())
    )?;
    say!()?;
    let row = |[mark, asked, holds, first, later, up, shown]: [&str; 7]| {
        say!("{mark:<2}{asked:<14}{holds:>11}{first:>13}{later:>13}{up:>12}{shown:>14}")
    };
    row([
        "",
        "",
        "each node",
        "first fetch",
        "later ones",
        "each one",
        "files that",
    ])?;
    row([
        "",
        "--record-size",
        "holds",
        "downloads",
        "download",
        "uploads",
        "show size",
    ])?;
    let by_size: BTreeMap<_, _> = all.iter().rev().map(|it| (it.1.chunk_bytes, it)).collect();
    for &&(asked, footprint) in by_size.values() {
        let Ok(cost) = Cost::of(plan, footprint) else {
            continue;
        };
        row([
            if footprint == all[0].1 { ">" } else { "" },
            &asked.map_or("(default)".to_owned(), |it| {
                size(it).replace(".0 ", " ").replace(' ', "")
            }),
            &size(footprint.folder_bytes()),
            &size(cost.down + footprint.catalog_bytes),
            &size(cost.down),
            &size(cost.up),
            &footprint.spanning_files.to_string(),
        ])?;
    }
    say!()?;
    tell!(
        "The row marked > is what this command would write. A first fetch also downloads the catalog, \
         which is then cached. A file that is larger than a record costs one fetch for each record that \
         it spans, and shows the nodes its size."
    )
}
