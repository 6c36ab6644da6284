//! Room on disk for the blocks of nodes that are ahead of the slowest.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// One nameless file of equal slots, made when it is first needed. Slots are used again, so it
/// grows only as far as the nodes are apart.
pub(super) struct Spool<'a> {
    folder: &'a Path,
    slot_bytes: u64,
    file: OnceLock<io::Result<File>>,
    slots: Mutex<Slots>,
}

#[derive(Default)]
struct Slots {
    count: u64,
    free: Vec<u64>,
}

/// Where a block lies.
pub(super) struct Ticket {
    slot: u64,
    len: usize,
}

impl<'a> Spool<'a> {
    pub fn new(folder: &'a Path, block_bytes: usize) -> Self {
        Self {
            folder,
            slot_bytes: block_bytes as u64,
            file: OnceLock::new(),
            slots: Mutex::default(),
        }
    }

    fn file(&self) -> io::Result<&File> {
        let file = self.file.get_or_init(|| tempfile::tempfile_in(self.folder));
        (file.as_ref()).map_err(|error| io::Error::new(error.kind(), error.to_string()))
    }

    fn slots(&self) -> MutexGuard<'_, Slots> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, block: &[u8]) -> io::Result<Ticket> {
        let mut slots = self.slots();
        let slot = slots.free.pop().unwrap_or(slots.count);
        slots.count = slots.count.max(slot + 1);
        drop(slots);
        self.file()?.write_all_at(block, slot * self.slot_bytes)?;
        let len = block.len();
        Ok(Ticket { slot, len })
    }

    pub fn get(&self, ticket: Ticket, block: &mut Vec<u8>) -> io::Result<()> {
        block.resize(ticket.len, 0);
        (self.file()?).read_exact_at(block, ticket.slot * self.slot_bytes)?;
        self.slots().free.push(ticket.slot);
        Ok(())
    }
}
