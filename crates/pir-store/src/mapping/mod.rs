//! The start of a file, in memory.

#![allow(unsafe_code)]

mod bus;

use std::path::Path;
use std::{fs, io};

use memmap2::{Mmap, MmapOptions};

use crate::error::During;
use crate::{Result, disk};

#[derive(Debug)]
pub(crate) struct Mapping {
    /// First, so that it is dropped while the addresses are still ours.
    watch: bus::Watch,
    bytes: Mmap,
    inode: (u64, u64),
}

impl Mapping {
    /// Maps the first `len` bytes of a file; `None` if it is shorter.
    pub fn new(path: &Path, len: u64) -> Result<Option<Self>> {
        let (file, found) = disk::open(path).during("open", path)?;
        if found < len {
            return Ok(None);
        }
        let metadata = file.metadata().during("open", path)?;
        let len = usize::try_from(len)
            .map_err(io::Error::other)
            .during("map", path)?;
        // SAFETY: a catalog names these bytes, and this crate never cuts such bytes off: `add` only
        // appends, and `repair` only writes them as they should be. Any value is a valid byte, and
        // a stale one makes a wrong answer that the record's hash catches. If another program
        // truncates the file, the watch keeps the addresses readable.
        let bytes = unsafe { MmapOptions::new().len(len).map(&file) }.during("map", path)?;
        Ok(Some(Self {
            // SAFETY: the mapping is ours, starts at a page, and is dropped after the watch.
            watch: unsafe { bus::Watch::new(&bytes) },
            bytes,
            inode: disk::inode(&metadata),
        }))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn has_read_error(&self) -> bool {
        self.watch.has_struck()
    }

    /// Whether `path` is still this file, uncut.
    pub fn is_of(&self, path: &Path) -> bool {
        fs::metadata(path).is_ok_and(|now| {
            disk::inode(&now) == self.inode && now.len() >= self.bytes.len() as u64
        })
    }
}
