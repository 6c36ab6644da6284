//! The sorted entries, cut into the *buckets* that the records will hold.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::sort::{SORTING, Sorted, Sorter};
use crate::error::During;
use crate::table::entry::Entries;
use crate::table::key::{Keys, record_of};
use crate::{Error, Progress, Result};

pub(super) struct Buckets {
    /// The buckets end to end, in a file that has no name.
    file: File,
    /// Where each starts, and then where the last ends.
    starts: Vec<u64>,
}

impl Buckets {
    /// Fails if a key is there twice.
    pub fn new(
        sorter: Sorter,
        keys: &Keys,
        records: u64,
        folder: &Path,
        progress: &Progress,
    ) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).during(SORTING, folder)?;
        let mut out = BufWriter::with_capacity(1 << 20, &file);
        let (mut starts, mut end) = (vec![0], 0);
        let mut repeats = Repeats::default();
        let merged = sorter.merge(|entry, done, all| {
            let record = record_of(entry.hash, records) as usize;
            if record >= starts.len() {
                starts.resize(record + 1, end);
                progress(done, all);
            }
            repeats.see(entry, keys);
            end += entry.bytes.len() as u64;
            out.write_all(&entry.bytes)
        });
        merged.and_then(|()| out.flush()).during(SORTING, folder)?;
        drop(out);
        starts.resize(records as usize + 1, end);
        repeats.verdict().map(|()| Self { file, starts })
    }

    /// The size of the largest.
    pub fn fullest(&self) -> u64 {
        let sizes = self.starts.windows(2).map(|pair| pair[1] - pair[0]);
        sizes.max().unwrap_or(0)
    }

    /// Makes `out` the bucket of a record.
    pub fn read(&self, record: usize, out: &mut Vec<u8>) -> io::Result<()> {
        out.resize((self.starts[record + 1] - self.starts[record]) as usize, 0);
        self.file.read_exact_at(out, self.starts[record])
    }
}

/// Finds repeated keys among sorted entries.
#[derive(Default)]
struct Repeats {
    /// The first entry that has the latest hash, and any with that hash but other keys.
    first: Sorted,
    others: Vec<Sorted>,
    /// The repeat that comes first in the input: its line, the line before it, and its key.
    earliest: Option<(u64, u64, String)>,
    count: u64,
}

impl Repeats {
    fn see(&mut self, entry: &Sorted, keys: &Keys) {
        let &Sorted { hash, line, .. } = entry;
        if self.first.bytes.is_empty() || self.first.hash != hash {
            (self.first.hash, self.first.line) = (hash, line);
            self.first.bytes.clone_from(&entry.bytes);
            return self.others.clear();
        }
        let key = key_of(entry);
        let is_same = |seen: &&Sorted| keys.canonical(key_of(seen)) == keys.canonical(key);
        let same = [&self.first].into_iter().chain(&self.others).find(is_same);
        match same {
            Some(seen) => {
                self.count += 1;
                if self
                    .earliest
                    .as_ref()
                    .is_none_or(|(known, ..)| line < *known)
                {
                    self.earliest = Some((line, seen.line, key.to_owned()));
                }
            }
            None => {
                let bytes = entry.bytes.clone();
                self.others.push(Sorted { hash, line, bytes });
            }
        }
    }

    fn verdict(self) -> Result<()> {
        let Some((second, first, key)) = self.earliest else {
            return Ok(());
        };
        Err(Error::DuplicateKey {
            key,
            lines: [first, second],
            more: self.count - 1,
        })
    }
}

fn key_of(sorted: &Sorted) -> &str {
    let entry = Entries(&sorted.bytes).next().flatten();
    entry.map_or("", |entry| entry.key)
}
