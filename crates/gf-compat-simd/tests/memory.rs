//! The most memory that coding takes at any moment.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use gf_compat_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

thread_local! {
    /// The bytes in use, and the most that there have been.
    static BYTES: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Peak;

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for Peak {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Peak = Peak;

fn count(change: isize) {
    let (now, most) = BYTES.get();
    BYTES.set((now + change, most.max(now + change)));
}

fn peak(work: impl FnOnce()) -> usize {
    BYTES.set((0, 0));
    work();
    BYTES.get().1 as usize
}

/// Encodes zeros, and restores as many of them as it can.
fn peaks(k: usize, m: usize, len: usize) -> [usize; 2] {
    let (shard, lost) = (vec![0; len], k.min(m));
    let encode = || {
        let mut encoder = ReedSolomonEncoder::new(k, m, len).unwrap();
        (0..k).for_each(|_| encoder.add_original_shard(&shard).unwrap());
        assert_eq!(encoder.encode().unwrap().recovery_iter().len(), m);
    };
    let decode = || {
        let mut decoder = ReedSolomonDecoder::new(k, m, len).unwrap();
        (0..k - lost).for_each(|index| decoder.add_original_shard(index, &shard).unwrap());
        (m - lost..m).for_each(|index| decoder.add_recovery_shard(index, &shard).unwrap());
        assert_eq!(
            decoder.decode().unwrap().restored_original_iter().len(),
            lost
        );
    };
    [peak(encode), peak(decode)]
}

// One test, because the first long code in a process makes the table that all of them share.
#[test]
fn memory_stays_within_three_times_the_shards() {
    let check = |(k, m), len| {
        let (shards, peaks) = ((k + m) * len, peaks(k, m, len));
        let is_within = |&peak: &usize| (shards..=3 * shards).contains(&peak);
        assert!(peaks.iter().all(is_within), "{k}+{m} of {len}: {peaks:?}");
    };
    // No short code pays for the size of the field.
    assert!(peaks(4, 2, 2).iter().all(|&peak| peak < 4 << 10));
    check((32, 32), 256);
    assert!(peaks(300, 300, 2)[0] > 256 << 10);
    for len in [256, 258, 1024, 1090] {
        // Counts just above a power of two leave the most points unused.
        for counts in [
            (32, 32),
            (334, 666),
            (513, 513),
            (513, 1025),
            (1025, 513),
            (2049, 3),
            (3, 2049),
            (32_768, 32_768),
        ] {
            check(counts, len);
        }
    }
}
