//! Bringing a store back to what it was.

use std::path::{Path, PathBuf};

use super::rebuild::{Rebuilder, staged_node};
use super::scan::Scan;
use super::verify::{check_copy, has_content, survey};
use crate::folder::{self, CATALOG, CHUNKS, HASHES, Label, POSITION};
use crate::meter::Meter;
use crate::{Catalog, Damage, Digest, Error, Loss, Problem, Progress, Result, Store, disk};

/// How [`repair`] looks for damage.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RepairOptions {
    /// Rebuild only what is missing, without first hashing every chunk. Then no nodes are read but
    /// those that the rebuilding needs. What is rebuilt is still checked.
    pub missing_only: bool,
}

/// What [`repair`] found and did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RepairReport {
    /// What was wrong before.
    pub problems: Vec<Problem>,
    /// What is beyond repair; `None` if the store is now intact.
    pub loss: Option<Loss>,
    /// The bytes of chunks that were hashed to find the damage.
    pub checked_bytes: u64,
    /// The bytes of chunks that were read to rebuild others.
    pub read_bytes: u64,
    /// The positions from which those were read.
    pub nodes_read: Vec<usize>,
    /// The bytes of chunks that were rebuilt.
    pub written_bytes: u64,
    /// The positions to which those were written.
    pub nodes_written: Vec<usize>,
    /// Folders that were in a node's place and are no part of the store, under their new names.
    pub set_aside: Vec<PathBuf>,
}

/// Rebuilds whatever the code can recover, from as few nodes as it allows.
///
/// No intact chunk is changed and no folder of another store is deleted, so a crash or a loss
/// leaves things no worse than they were.
pub fn repair(
    store: impl AsRef<Path>,
    options: &RepairOptions,
    progress: &Progress,
) -> Result<RepairReport> {
    let _lock = disk::lock(store.as_ref())?;
    let store = Store::open(store)?;
    let clear_staged =
        || (0..store.seats().len()).try_for_each(|at| disk::remove(&staged_node(&store, at)));
    clear_staged()?;
    // The first error is the one to report; what cannot be cleared now is cleared next time.
    mend(&store, options, progress).inspect_err(|_| drop(clear_staged()))
}

fn mend(store: &Store, options: &RepairOptions, progress: &Progress) -> Result<RepairReport> {
    let catalog = store.catalog();
    let (scans, problems) = survey(store, !options.missing_only, progress);
    let rebuilt = Rebuilder::run(store, &scans, progress)?;
    let loss = rebuilt.loss.finish(catalog);

    let mut homes: Vec<_> = store.seats().iter().map(|seat| seat.home.clone()).collect();
    for (&position, target) in &rebuilt.targets {
        homes[position] = Some(target.clone());
    }
    let nodes: Vec<_> = homes
        .iter()
        .enumerate()
        .filter_map(|(at, home)| Some((at, home.as_ref()?)))
        .collect();
    disk::for_each(&nodes, |&(position, home)| {
        if rebuilt.targets.contains_key(&position) || !scans[position].list_is_intact {
            let is_intact = seal_chunks(home, position, catalog)?;
            if !is_intact && loss.is_none() {
                let path = &store.seats()[position].path;
                return Err(Error::Unconfirmed(path.clone()));
            }
        }
        let label = Label {
            position,
            store_id: catalog.store_id(),
        };
        restore_file(&home.join(POSITION), label.to_line().as_bytes())
    })?;

    // Only now that the chunks are synced may a catalog name them.
    let holders: Vec<&Path> = homes
        .iter()
        .flatten()
        .map(PathBuf::as_path)
        .chain([store.path()])
        .collect();
    disk::for_each(&holders, |holder| {
        // After a loss, an older catalog may be the only way to an older file.
        if loss.is_some()
            && matches!(
                check_copy(holder, catalog),
                Some(Damage::CatalogOutdated(_))
            )
        {
            return Ok(());
        }
        restore_file(&holder.join(CATALOG), catalog.as_bytes())
    })?;
    let set_aside = reseat(store, homes)?;
    if loss.is_none() {
        store.discard_uncommitted()?;
    }
    Ok(RepairReport {
        problems,
        loss,
        checked_bytes: scans.iter().map(|scan| scan.checked_bytes).sum(),
        read_bytes: rebuilt.reader.read_bytes,
        nodes_read: rebuilt.reader.nodes_read.into_iter().collect(),
        written_bytes: rebuilt.written_bytes,
        nodes_written: rebuilt.targets.into_keys().collect(),
        set_aside,
    })
}

/// Syncs a node's chunks, checks them against the catalog and, if they pass, mends their list.
fn seal_chunks(node: &Path, position: usize, catalog: &Catalog) -> Result<bool> {
    for path in [node.join(CHUNKS), node.join(HASHES), node.to_owned()] {
        if path.exists() {
            disk::sync(&path)?;
        }
    }
    let (scan, hashes) = Scan::by_content(node, position, catalog, &Meter::new(&|_, _| (), 0));
    let is_intact = scan.chunks_are_intact(catalog);
    if is_intact && !scan.list_is_intact {
        disk::replace(&node.join(HASHES), &Digest::join(&hashes))?;
    }
    Ok(is_intact)
}

fn restore_file(path: &Path, bytes: &[u8]) -> Result<()> {
    if has_content(path, bytes) {
        Ok(())
    } else {
        disk::replace(path, bytes)
    }
}

/// Moves each node's folder to its proper name, and returns the folders that had to make room.
///
/// Readers look under those names too, so that after a crash every node is still found.
fn reseat(store: &Store, mut homes: Vec<Option<PathBuf>>) -> Result<Vec<PathBuf>> {
    let mut set_aside = Vec::new();
    let is_free = |path: &PathBuf| path.symlink_metadata().is_err();
    for (position, seat) in store.seats().iter().enumerate() {
        let Some(home) = homes[position].clone().filter(|home| *home != seat.path) else {
            continue;
        };
        if !is_free(&seat.path) {
            let mut names = (1u64..).map(|number| folder::aside_path(&seat.path, number));
            let aside = names
                .find(is_free)
                .expect("a folder has fewer than 2^64 entries");
            disk::rename(&seat.path, &aside)?;
            match homes.iter_mut().flatten().find(|home| **home == seat.path) {
                Some(home) => *home = aside,
                None => set_aside.push(aside),
            }
        }
        disk::rename(&home, &seat.path)?;
        disk::sync(store.path())?;
    }
    Ok(set_aside)
}
