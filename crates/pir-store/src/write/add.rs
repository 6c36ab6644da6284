//! Adding files to a store, as one atomic step to its next generation.

use std::path::Path;

use super::generation::Writer;
use super::{Inputs, encode, pack};
use crate::catalog::name;
use crate::error::During;
use crate::folder::{CHUNKS, HASHES};
use crate::{Catalog, ChunkSource, Error, Progress, Result, Store, disk};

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
    let writer = Writer::open(store.as_ref())?;
    let old = writer.store.catalog();
    if inputs.names().len() == 0 {
        return Err(Error::NoFiles);
    }
    if writer.resume(|| is_stored(inputs, &writer.store))? {
        return Ok(old.clone());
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

    writer.advance(|| {
        if packing.records > old.records() {
            for node in &writer.nodes {
                disk::make_own(&node.join(CHUNKS), old.node_bytes())?;
                disk::make_own(&node.join(HASHES), old.list_bytes())?;
            }
        }
        let data = encode::Data::Read(&encode::files(inputs, &packing));
        encode::append(&mut draft, packing.records, data, &writer.nodes, progress)?;
        draft.finish()
    })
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
