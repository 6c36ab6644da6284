//! Checking a fetched record against the catalog.

use crate::{Catalog, RecordHasher};

/// Tells whether some bytes are a given record, in a store of files or in a table.
///
/// It reads every byte, and does the same work for every record.
#[derive(Clone, Debug)]
pub struct RecordCheck<'a> {
    catalog: &'a Catalog,
    hasher: RecordHasher,
    /// Only the record of a table is kept.
    bytes: Vec<u8>,
}

impl<'a> RecordCheck<'a> {
    /// A check of one record of this catalog.
    pub fn new(catalog: &'a Catalog) -> Self {
        Self {
            catalog,
            hasher: RecordHasher::new(catalog),
            bytes: Vec::new(),
        }
    }

    /// Takes the next bytes of the record.
    pub fn update(&mut self, bytes: &[u8]) {
        match self.catalog.table() {
            Some(_) => self.bytes.extend_from_slice(bytes),
            None => _ = self.hasher.update(bytes),
        }
    }

    /// Whether the bytes so far are the whole record with this number.
    pub fn is_record(&self, record: u64) -> bool {
        match self.catalog.table() {
            Some(table) => table.is_record(record, &self.bytes),
            None => self.catalog.record_hash(record) == Some(self.hasher.finish()),
        }
    }
}
