//! Checking one node's chunks against the catalog.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rayon::prelude::*;

use super::damage::{overlaps, push_range};
use crate::band::Grid;
use crate::digest::ChunkHasher;
use crate::folder::{self, CHUNKS, HASHES};
use crate::meter::Meter;
use crate::{Catalog, Damage, Digest, disk};

/// The state of one node's chunks.
#[derive(Clone, Debug, Default)]
pub(super) struct Scan {
    /// The number of records whose chunks are there.
    pub present: u64,
    /// The records among them whose chunks do not have the hash that the node lists.
    pub damaged: Vec<Range<u64>>,
    /// The list is the one that the catalog describes.
    pub list_is_intact: bool,
    /// Both the chunks and the list are wrong somewhere, so `damaged` is only a guess.
    pub is_unproven: bool,
    pub checked_bytes: u64,
}

impl Scan {
    /// Looks at sizes alone, and takes the chunks that are there to be intact.
    pub fn by_size(node: &Path, catalog: &Catalog) -> Self {
        Self {
            present: catalog
                .records()
                .min(disk::len(&node.join(CHUNKS)) / catalog.chunk_bytes()),
            list_is_intact: disk::len(&node.join(HASHES)) >= catalog.list_bytes(),
            ..Self::default()
        }
    }

    /// Hashes every chunk. Also returns the hashes.
    pub fn by_content(
        node: &Path,
        position: usize,
        catalog: &Catalog,
        meter: &Meter,
    ) -> (Self, Vec<Digest>) {
        let hashes = match disk::open(&node.join(CHUNKS)) {
            Ok((file, len)) => {
                let present = catalog.records().min(len / catalog.chunk_bytes());
                hash_chunks(&file, present, catalog.chunk_bytes(), meter)
            }
            Err(_) => Vec::new(),
        };
        let list = folder::read_at_most(&node.join(HASHES), catalog.list_bytes());
        let list: Vec<_> = Digest::split(&list.unwrap_or_default()).collect();
        let is_authentic = |hashes| Digest::ZERO.chain(hashes) == catalog.node_hash(position);
        let list_is_intact = is_authentic(&list);

        let present = hashes.len() as u64;
        let checked_bytes = present * catalog.chunk_bytes();
        let mut scan = Self {
            present,
            list_is_intact,
            checked_bytes,
            ..Self::default()
        };
        if list_is_intact || !is_authentic(&hashes) {
            scan.is_unproven = !list_is_intact && present > 0;
            for ((hash, listed), record) in hashes.iter().zip(&list).zip(0..) {
                if hash != listed {
                    push_range(&mut scan.damaged, record..record + 1);
                }
            }
        }
        (scan, hashes)
    }

    pub fn chunks_are_intact(&self, catalog: &Catalog) -> bool {
        self.present == catalog.records() && self.damaged.is_empty() && !self.is_unproven
    }

    /// Whether this record's chunk is known to be missing or wrong.
    fn lacks(&self, record: u64) -> bool {
        record >= self.present || (!self.is_unproven && overlaps(&self.damaged, record..record + 1))
    }

    pub fn damage(&self, catalog: &Catalog) -> Vec<Damage> {
        let mut damage: Vec<_> = self
            .damaged
            .iter()
            .cloned()
            .map(Damage::ChunksDamaged)
            .collect();
        if self.present < catalog.records() {
            damage.push(Damage::ChunksMissing(self.present..catalog.records()));
        } else if self.is_unproven {
            damage.push(Damage::ChunksUnproven);
        }
        damage.extend((!self.list_is_intact).then_some(Damage::HashesDamaged));
        damage
    }
}

/// The hashes of the first chunks of a file, and zeros for those that cannot be read.
///
/// It reads where it could map, so that a bad sector is an error and not a signal.
fn hash_chunks(file: &File, records: u64, chunk_bytes: u64, meter: &Meter) -> Vec<Digest> {
    let grid = Grid::new(chunk_bytes, 256);
    let batches: Vec<_> = grid.batches(0..records).collect();
    let hash_batch = |buffer: &mut Vec<u8>, batch: Range<u64>| {
        let mut hasher = ChunkHasher::new(chunk_bytes);
        for window in grid.windows(&batch) {
            buffer.resize(window.len, 0);
            if file.read_exact_at(buffer, window.at).is_err() {
                return vec![Digest::ZERO; batch.count()];
            }
            hasher.update(buffer);
            meter.advance(window.len as u64);
        }
        hasher.hashes
    };
    batches
        .into_par_iter()
        .map_init(Vec::new, hash_batch)
        .flatten_iter()
        .collect()
}

/// Cuts the records into runs, each with the positions that are known to lack all of it.
pub(super) fn runs(scans: &[Scan], records: u64) -> impl Iterator<Item = (Range<u64>, Vec<usize>)> {
    let damaged = scans.iter().flat_map(|scan| &scan.damaged);
    let mut ends: Vec<u64> = damaged.flat_map(|range| [range.start, range.end]).collect();
    ends.extend(scans.iter().map(|scan| scan.present).chain([0, records]));
    ends.sort_unstable();
    ends.dedup();
    (1..ends.len()).map(move |index| {
        let run = ends[index - 1]..ends[index];
        let lacking = (0..scans.len())
            .filter(|&at| scans[at].lacks(run.start))
            .collect();
        (run, lacking)
    })
}
