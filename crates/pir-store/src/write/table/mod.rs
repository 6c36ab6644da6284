//! Creating a table, in memory that does not grow with the number of entries.
//!
//! The entries are sorted by the hashes of their keys, on disk. That puts them in the order of the
//! records and brings equal keys together. Only then is the number of records chosen.

mod buckets;
mod size;
mod sort;

use std::path::Path;

use gf_codes::Code;
use rayon::prelude::*;

use super::create::{self, random};
use super::{encode, pack};
use crate::catalog::Draft;
use crate::error::During;
use crate::table::entry::Entry;
use crate::table::key::Keys;
use crate::table::tree::{self, Tree};
use crate::{Catalog, Digest, Error, Progress, Result, Table, meter};
use buckets::Buckets;
pub use size::PlanShape;
use size::Sizes;
use sort::Sorter;

/// A key and its value, on their way into a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableEntry {
    /// From 1 to [`Table::MAX_KEY_BYTES`] bytes.
    pub key: String,
    /// Up to [`Table::MAX_VALUE_BYTES`] bytes.
    pub value: String,
    /// The line that it came from, by which messages name it.
    pub line: u64,
}

impl TableEntry {
    /// Gathers the three; [`create_table`] checks them.
    pub fn new(key: impl Into<String>, value: impl Into<String>, line: u64) -> Self {
        let (key, value) = (key.into(), value.into());
        Self { key, value, line }
    }

    fn checked(&self) -> Result<Entry<'_>> {
        let (line, key, value) = (self.line, &*self.key, &*self.value);
        if key.is_empty() {
            return Err(Error::EmptyKey { line });
        }
        for (part, bytes, limit) in [
            ("key", key.len(), Table::MAX_KEY_BYTES),
            ("value", value.len(), Table::MAX_VALUE_BYTES),
        ] {
            if bytes > limit {
                return Err(Error::LongEntry {
                    line,
                    part,
                    bytes,
                    limit,
                });
            }
        }
        Ok(Entry { key, value })
    }
}

/// How [`create_table`] treats keys, and sizes the records.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TableOptions {
    /// Whether keys that differ only in upper and lower case are the same key.
    pub ignore_case: bool,
    /// The plan that look-ups are expected to use; by default, that of an MDS code of the same n
    /// and k. It only tunes the number of records: any plan works on any table.
    pub plan: Option<PlanShape>,
}

/// What [`create_table`] made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableReport {
    /// The catalog of the new table.
    pub catalog: Catalog,
    /// The line of the largest entry, if its size makes every look-up cost far more than entries of
    /// one size would, and that size.
    pub dear_entry: Option<(u64, u64)>,
}

/// Writes `entries` to a new table in the folder `store`, which must be new or empty.
///
/// The first error among the entries ends the work, and is returned. While it works, it needs room
/// in `store` for two more copies of the entries. `progress` starts once the last one is read.
/// Failures and crashes are as for [`create`](crate::create).
pub fn create_table<E: From<Error>>(
    entries: impl IntoIterator<Item = Result<TableEntry, E>>,
    store: impl AsRef<Path>,
    code: &Code,
    options: &TableOptions,
    progress: &Progress,
) -> Result<TableReport, E> {
    let store = store.as_ref();
    create::in_new_folder(store, || {
        let keys = Keys {
            salt: random(store)?,
            ignores_case: options.ignore_case,
        };
        let (mut sorter, mut sizes) = (Sorter::new(store)?, Sizes::default());
        for entry in entries {
            let entry = entry?;
            let bytes = sorter.push(keys.hash(&entry.key), entry.line, entry.checked()?)?;
            sizes.add(entry.line, bytes);
        }
        if sizes.count == 0 {
            return Err(Error::NoEntries.into());
        }
        let plan = options.plan.unwrap_or_else(|| PlanShape::of_mds(code));
        let records = sizes.best_records(code, plan);
        // Merging is one half of what is left to do, and encoding the other.
        let step = |index| meter::half(progress, index, sizes.bytes);
        let buckets = Buckets::new(sorter, &keys, records, store, &step(0))?;
        let table = Table {
            keys,
            entries: sizes.count,
            records,
            record_bytes: buckets.fullest() + tree::path_bytes(records),
            root: Digest::ZERO,
        };
        Ok(TableReport {
            catalog: write(table, &buckets, store, code, plan, &step(1))?,
            dear_entry: sizes.dear_entry(code, plan),
        })
    })
}

/// Rounds the table's records up to whole chunks, gives it its root, and writes it.
fn write(
    mut table: Table,
    buckets: &Buckets,
    store: &Path,
    code: &Code,
    plan: PlanShape,
    progress: &Progress,
) -> Result<Catalog> {
    let chunk_bytes = pack::aligned_chunk(table.record_bytes, code.k() as u64, plan.stripes as u64);
    table.record_bytes = chunk_bytes * code.k() as u64;
    if table.record_bytes > Table::MAX_RECORD_BYTES {
        let limit = "a record of a table holds at most 64 MiB; store shorter values, or fewer";
        return Err(Error::Limit(limit));
    }
    let (records, size, body_bytes) = (table.records, table.record_bytes, table.body_bytes());
    let body = |record: usize, out: &mut Vec<u8>| {
        let read = buckets.read(record, out);
        out.resize(body_bytes, 0);
        read.during("read the sorted entries in", store)
    };
    let leaf = |out: &mut Vec<u8>, record| body(record, out).map(|()| tree::leaf(out));
    let leaves = (0..records as usize)
        .into_par_iter()
        .map_init(Vec::new, leaf);
    let tree = Tree::new(leaves.collect::<Result<_>>()?);
    table.root = tree.root();

    let read = |mut start: u64, mut buffer: &mut [u8]| {
        let mut bytes = Vec::new();
        while !buffer.is_empty() {
            let (record, offset) = ((start / size) as usize, (start % size) as usize);
            body(record, &mut bytes)?;
            bytes.extend(tree.path(record).flat_map(|hash| *hash.as_bytes()));
            let count = buffer.len().min(bytes.len() - offset);
            buffer[..count].copy_from_slice(&bytes[offset..][..count]);
            buffer = &mut buffer[count..];
            start += count as u64;
        }
        Ok(())
    };
    let mut draft = Draft {
        table: Some(table),
        ..Draft::first(u128::from_be_bytes(random(store)?), code, chunk_bytes)
    };
    let nodes = create::begin(store, &draft, records)?;
    encode::append(
        &mut draft,
        records,
        encode::Data::Read(&read),
        &nodes,
        progress,
    )?;
    create::commit(store, &nodes, draft)
}
