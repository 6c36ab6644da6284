//! Adding files to a store, as one atomic step to its next generation.

use std::path::{Path, PathBuf};

use super::{Inputs, encode, pack};
use crate::catalog::name;
use crate::error::During;
use crate::folder::{self, CATALOG, CHUNKS, HASHES};
use crate::lock::Lock;
use crate::store::Kinship;
use crate::{Catalog, ChunkSource, Damage, Error, Problem, Progress, Result, Store, disk};

/// How [`add`] treats names that exist.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AddOptions {
    /// Point a name that exists to the new file, where it is otherwise refused. The old bytes stay
    /// in their records.
    pub replace: bool,
}

/// Appends `inputs` to a store in new records, and returns its new catalog.
///
/// Every node must be present. A failure or a crash leaves the old generation or the new one, and
/// the same call then completes the step. Readers are not disturbed.
pub fn add(
    inputs: &Inputs,
    store: impl AsRef<Path>,
    options: &AddOptions,
    progress: &Progress,
) -> Result<Catalog> {
    let path = store.as_ref();
    let _lock = Lock::take(path)?;
    let store = Store::open(path)?;
    let old = store.catalog();
    let nodes = folder::node_paths(path, old.code().n());
    if old.table().is_some() {
        let reason = "is a table, which cannot be added to; make a new one with `pir table`";
        let path = path.to_owned();
        return Err(Error::WrongFolder { path, reason });
    }
    if inputs.names().len() == 0 {
        return Err(Error::NoFiles);
    }
    store.check_places()?;
    check_nodes(&store)?;

    let is_staged = |node: &&PathBuf| Kinship::of(&node.join(CATALOG), old) == Kinship::Staged;
    let interrupted: Vec<_> = nodes.iter().filter(is_staged).cloned().collect();
    if !interrupted.is_empty() {
        // Looked at first, since publishing wipes out the only sign of the interruption.
        let is_rerun = is_stored(inputs, &store)?;
        publish(path, &interrupted)?;
        if is_rerun {
            return Ok(old.clone());
        }
    }
    if !options.replace
        && let Some(name) = inputs.names().find(|name| old.get(name).is_some())
    {
        return Err(Error::NameExists(name.to_owned()));
    }

    let packing = pack::pack(&inputs.sizes(), old.record_bytes(), old.records());
    let mut draft = old.successor();
    draft.entries = inputs.entries(&packing.starts);
    draft
        .entries
        .extend(old.entries().filter(|entry| !inputs.contains(entry.name)));
    draft.entries.sort_by_key(|entry| entry.name);
    name::first_clash(draft.entries.iter().map(|entry| entry.name)).map_or(Ok(()), Err)?;
    draft.check_room(packing.records)?;

    store.discard_uncommitted()?;
    if packing.records > old.records() {
        for node in &nodes {
            disk::make_own(&node.join(CHUNKS), old.node_bytes())?;
            disk::make_own(&node.join(HASHES), old.list_bytes())?;
        }
    }
    let read = encode::files(inputs, &packing);
    let new = encode::append(&mut draft, packing.records, &read, &nodes, progress)
        .and_then(|()| draft.finish())
        .and_then(|new| commit(&store, &nodes, &new).map(|()| new))
        // The first error is the one to report; what is left is discarded next time.
        .inspect_err(|_| drop(store.discard_uncommitted()))?;
    publish(path, &nodes)?;
    Ok(new)
}

/// New records would be born without the protection of a node that is not all there.
fn check_nodes(store: &Store) -> Result<()> {
    let catalog = store.catalog();
    for (position, seat) in store.seats().iter().enumerate() {
        let present = disk::len(&seat.path.join(CHUNKS)) / catalog.chunk_bytes();
        let lacks_chunks = present < catalog.records();
        let lacks_hashes = disk::len(&seat.path.join(HASHES)) < catalog.list_bytes();
        let damage = (seat.fault.clone())
            .or(lacks_chunks.then(|| Damage::ChunksMissing(present..catalog.records())))
            .or(lacks_hashes.then_some(Damage::HashesDamaged));
        if let Some(damage) = damage {
            return Err(Error::Damaged(Problem::new(
                Some(position),
                &seat.path,
                damage,
            )));
        }
    }
    Ok(())
}

/// Stages every copy of the catalog, so that nothing after the commit needs space, and commits by
/// renaming the store's own.
fn commit(store: &Store, nodes: &[PathBuf], catalog: &Catalog) -> Result<()> {
    let holders = [nodes, &[store.path().to_owned()]].concat();
    let model = store.model(CATALOG);
    disk::for_each(&holders, |holder| {
        disk::stage(&holder.join(CATALOG), catalog.as_bytes(), model.as_ref())?;
        disk::sync_folder(holder)
    })?;
    let path = store.path().join(CATALOG);
    disk::rename(&disk::staged(&path), &path)
}

/// Makes the commit durable. Then renames the nodes' staged catalogs, in quick succession for the
/// sake of their servers.
fn publish(store: &Path, nodes: &[PathBuf]) -> Result<()> {
    disk::sync_folder(store)?;
    for path in nodes.iter().map(|node| node.join(CATALOG)) {
        disk::rename(&disk::staged(&path), &path)?;
    }
    disk::for_each(nodes, |node| disk::sync_folder(node))
}

/// Whether the store has every one of the files, byte for byte.
fn is_stored(inputs: &Inputs, store: &Store) -> Result<bool> {
    const STEP: u64 = 1 << 20;
    let catalog = store.catalog();
    let (chunk_bytes, data) = (catalog.chunk_bytes(), catalog.code().data_positions());
    for (index, (name, len)) in inputs.names().zip(inputs.sizes()).enumerate() {
        let Some(file) = catalog.get(name).filter(|file| file.len == len) else {
            return Ok(false);
        };
        let mut done = 0;
        while done < len {
            let at = file.record * catalog.record_bytes() + file.offset + done;
            let (chunk, offset) = (at / chunk_bytes, at % chunk_bytes);
            let position = data[(chunk % data.len() as u64) as usize];
            let mut stored = vec![0; STEP.min(len - done).min(chunk_bytes - offset) as usize];
            let mut given = stored.clone();
            store
                .read_chunks(
                    position,
                    at / catalog.record_bytes() * chunk_bytes + offset,
                    &mut stored,
                )
                .during("read", &store.seats()[position].path)?;
            inputs.read(index, done, &mut given)?;
            if stored != given {
                return Ok(false);
            }
            done += stored.len() as u64;
        }
    }
    Ok(true)
}
