//! Decides whether there is room for one more answer, by count and by memory.

use std::{sync::Arc, time::Duration};

use pir_wire::{MAX_BLOCK_BYTES, MAX_CELLS};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    task::spawn_blocking,
    time::timeout,
};

use super::{ServerOptions, refusal::Refusal};

/// The memory that all answers share, unless the largest query allowed needs more.
const MEMORY_BYTES: u64 = 256 << 20;

/// A short queue rides out a burst. A long one would leave clients holding slots on some nodes
/// while they wait for others.
const QUEUE: Duration = Duration::from_secs(1);

/// One block is being computed or is queued, while the connection ends one and starts another. The
/// fourth is its copy out of a shared pass, or the row of ones beside a single row.
const BLOCKS_IN_FLIGHT: u64 = 4;

pub(super) struct Admission {
    max_slots: usize,
    slots: Arc<Semaphore>,
    kibibytes: Arc<Semaphore>,
    /// Turns on the processor, one pass or block each, first come first served.
    turns: Arc<Semaphore>,
}

/// The right to hold a query and its blocks in memory, given back on drop.
pub(super) struct Slot {
    _permits: [OwnedSemaphorePermit; 2],
}

impl Admission {
    pub(super) fn new(options: &ServerOptions) -> Self {
        let largest_query = (options.max_query_bytes).min(pir_wire::MAX_COEFFICIENT_BYTES as u64);
        let largest = cost(largest_query + 4 * MAX_CELLS as u64, MAX_BLOCK_BYTES);
        let max_slots = options.max_queries.min(Semaphore::MAX_PERMITS);
        let semaphore = |permits| Arc::new(Semaphore::new(permits));
        Self {
            max_slots,
            slots: semaphore(max_slots),
            kibibytes: semaphore(largest.max((MEMORY_BYTES >> 10) as u32) as usize),
            turns: semaphore(std::thread::available_parallelism().map_or(1, usize::from)),
        }
    }

    pub(super) async fn admit(
        &self,
        body_bytes: usize,
        block_bytes: usize,
    ) -> Result<Arc<Slot>, Refusal> {
        let cost = cost(body_bytes as u64, block_bytes);
        let acquire = async {
            let slot = Arc::clone(&self.slots).acquire_owned().await.ok()?;
            let memory = Arc::clone(&self.kibibytes).acquire_many_owned(cost);
            Some([slot, memory.await.ok()?])
        };
        match timeout(QUEUE, acquire).await {
            Ok(Some(_permits)) => Ok(Arc::new(Slot { _permits })),
            _ => Err(Refusal::busy()),
        }
    }

    /// Room to make a copy of so many bytes, and to hold it.
    pub(super) async fn admit_copy(&self, bytes: usize) -> Result<Arc<Slot>, Refusal> {
        self.admit(bytes.min(MEMORY_BYTES as usize / 4), 0).await
    }

    /// Runs `work` off the I/O threads once a processor is free. `None` if it panics.
    pub(super) async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        let turn = Arc::clone(&self.turns).acquire_owned().await.ok()?;
        let work = spawn_blocking(move || {
            let _turn = turn;
            work()
        });
        work.await.ok()
    }

    pub(super) fn slots_in_use(&self) -> usize {
        self.max_slots - self.slots.available_permits()
    }
}

/// In KiB. A query's body counts twice, since 16-bit coefficients are copied as they are parsed.
fn cost(body_bytes: u64, block_bytes: usize) -> u32 {
    (2 * body_bytes + BLOCKS_IN_FLIGHT * block_bytes as u64).div_ceil(1024) as u32
}
