//! What `store`, `table` and `add` tell about the store that they have written.

use anyhow::Result;
use gf_codes::Code;
use pir_plan::{Plan, PlanOptions};
use pir_store::Catalog;
use pir_wire::StoreShape;

use crate::retrieval;
use crate::ui::size;
use crate::ui::text::count;

/// The plan that a fetch will use by default.
pub fn plan(code: &Code) -> Result<Plan, pir_plan::Error> {
    Plan::new(code, &PlanOptions::default()).inspect(retrieval::note_inexact)
}

/// Prints the size of the store and the cost of a fetch, or warns that there can be none.
pub fn print(catalog: &Catalog, plan: Result<Plan, pir_plan::Error>) -> Result<()> {
    say!(
        "There {} {} of {}; each node holds {}.",
        if catalog.records() == 1 { "is" } else { "are" },
        count(catalog.records() as usize, "record"),
        size::format(catalog.record_bytes()),
        size::format(catalog.node_bytes()),
    )?;
    let shape = StoreShape::new(
        *catalog.digest().as_bytes(),
        catalog.code().field(),
        catalog.records(),
        catalog.chunk_bytes(),
    );
    let (retrieval, command) = match catalog.table() {
        Some(_) => ("look-up", "lookup"),
        None => ("fetch", "get"),
    };
    match plan.and_then(|plan| Ok((plan.active_header(shape, 1)?, plan))) {
        Ok((header, plan)) => {
            let nodes = plan.nodes().len() as u64;
            say!(
                "A private {retrieval} downloads {} ({} of a record) and uploads {}.",
                size::format(nodes * header.response_bytes()),
                plan.cpop(),
                size::format(nodes * header.query_bytes()),
            )
        }
        Err(error) => {
            notice!(
                "warning: `pir {command}` will not work on this store, only `pir extract`: {error}"
            );
            Ok(())
        }
    }
}

/// Says how many of the new files cannot be fetched without showing their size.
pub fn note_spanning<'a>(catalog: &Catalog, names: impl Iterator<Item = &'a str>) {
    let spans = |name: &&str| catalog.find(name).is_ok_and(|file| file.records > 1);
    let mut spanning = names.filter(spans);
    if let Some(first) = spanning.next() {
        let subject = match spanning.count() {
            0 => format!("{first:?} is"),
            more => format!("{first:?} and {more} more are"),
        };
        notice!(
            "note: {subject} larger than a record, and can be fetched only with --reveal-size."
        );
    }
}
