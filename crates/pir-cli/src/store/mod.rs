//! The subcommands that write, list, check and mend a store.

pub mod add;
pub mod compact;
pub mod create;
pub mod extract;
pub mod ls;
pub mod repair;
pub mod rm;
pub mod rows;
mod summary;
pub mod table;
pub mod verify;

use std::path::{Path, PathBuf};

use anyhow::Result;
use pir_store::{Inputs, Loss};

/// Lists the files to store, with a notice for all that is passed over.
fn scan(paths: &[PathBuf], store: &Path) -> Result<Inputs> {
    let inputs = Inputs::scan(paths, store)?;
    for skipped in inputs.skipped() {
        notice!("skipped {skipped}");
    }
    Ok(inputs)
}

/// Names every lost file, where the line of error has room for only a few.
fn list_lost(loss: &Loss) {
    for name in &loss.files {
        notice!("lost: {name}");
    }
}
