//! Decides whether there is room for one more answer, by count and by memory.

use std::{sync::Arc, time::Duration};

use pir_wire::MAX_BLOCK_BYTES;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use super::{ServerOptions, refusal::Refusal};

/// The memory that all answers share, unless the largest query allowed needs more.
const MEMORY_BYTES: u64 = 256 << 20;

/// A short queue rides out a burst. A long one would leave clients holding slots on some nodes
/// while they wait for others.
const QUEUE: Duration = Duration::from_secs(1);

/// One block is being computed or is queued, while the connection ends one and starts another.
const BLOCKS_IN_FLIGHT: u64 = 3;

pub(super) struct Admission {
    max_slots: usize,
    slots: Arc<Semaphore>,
    kibibytes: Arc<Semaphore>,
    /// Turns on the processor, one block each, first come first served.
    pub(super) turns: Arc<Semaphore>,
}

/// The right to hold a query and its blocks in memory, given back on drop.
pub(super) struct Slot {
    _permits: [OwnedSemaphorePermit; 2],
}

impl Admission {
    pub(super) fn new(options: &ServerOptions) -> Self {
        let largest_query = (options.max_query_bytes).min(pir_wire::MAX_COEFFICIENT_BYTES as u64);
        // The row of ones doubles a query of one row, and its blocks.
        let largest = cost(2 * largest_query, 2 * MAX_BLOCK_BYTES);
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
        coefficient_bytes: usize,
        block_bytes: usize,
    ) -> Result<Slot, Refusal> {
        let cost = cost(coefficient_bytes as u64, block_bytes);
        let acquire = async {
            let slot = Arc::clone(&self.slots).acquire_owned().await.ok()?;
            let memory = Arc::clone(&self.kibibytes).acquire_many_owned(cost);
            Some([slot, memory.await.ok()?])
        };
        match timeout(QUEUE, acquire).await {
            Ok(Some(_permits)) => Ok(Slot { _permits }),
            _ => Err(Refusal::busy()),
        }
    }

    pub(super) fn slots_in_use(&self) -> usize {
        self.max_slots - self.slots.available_permits()
    }
}

/// In KiB. Coefficients count twice, since 16-bit ones are copied once as they are parsed.
fn cost(coefficient_bytes: u64, block_bytes: usize) -> u32 {
    (2 * coefficient_bytes + BLOCKS_IN_FLIGHT * block_bytes as u64).div_ceil(1024) as u32
}
