//! Checking the records that pass through a band.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::Catalog;
use crate::band::{Band, Window};

/// Whole records of a table, put together from windows. Those of a store of files are not kept:
/// they can be of any size, and the hashes of their chunks are enough to check them.
pub(crate) struct Gathered<'a> {
    catalog: &'a Catalog,
    records: BTreeMap<u64, Vec<u8>>,
}

impl<'a> Gathered<'a> {
    pub fn new(catalog: &'a Catalog) -> Self {
        let records = BTreeMap::new();
        Self { catalog, records }
    }

    pub fn clear(&mut self) {
        self.records.clear();
    }

    /// Takes the data rows of a window, in place of any bytes that it had for them.
    pub fn take(&mut self, window: Window, band: &Band) {
        if self.catalog.table().is_none() {
            return;
        }
        let (chunk, size) = (self.catalog.chunk_bytes(), self.catalog.record_bytes());
        let (offset, step) = ((window.at % chunk) as usize, window.len.min(chunk as usize));
        for (start, number) in (0..window.len).step_by(step).zip(window.at / chunk..) {
            let record = (self.records.entry(number)).or_insert_with(|| vec![0; size as usize]);
            let chunks = record.chunks_mut(chunk as usize);
            for (chunk, &position) in chunks.zip(self.catalog.code().data_positions()) {
                chunk[offset..][..step]
                    .copy_from_slice(&band.rows[position].bytes[start..][..step]);
            }
        }
    }

    /// Gives up a record.
    pub fn remove(&mut self, record: u64) -> Option<Vec<u8>> {
        self.records.remove(&record)
    }

    /// Whether a record of the batch that has just passed through `band` is as the catalog says.
    pub fn is_right(&self, record: u64, batch: &Range<u64>, band: &Band) -> bool {
        match self.catalog.table() {
            Some(table) => {
                (self.records.get(&record)).is_some_and(|it| table.is_record(record, it))
            }
            None => {
                let found = band.record_hash((record - batch.start) as usize);
                self.catalog.record_hash(record) == Some(found)
            }
        }
    }

    /// Whether a record is of a table, and has entries that a look-up could not rely on.
    pub fn has_bad_entries(&self, record: u64) -> bool {
        let found = self.catalog.table().zip(self.records.get(&record));
        found.is_some_and(|(table, bytes)| !table.is_well_formed(record, bytes))
    }
}
