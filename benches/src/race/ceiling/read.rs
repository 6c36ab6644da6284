//! How fast one thread can read.
#![allow(unsafe_code)]

use std::fmt;

use crate::race::widest::vectorised;

const LINE: usize = 64;
/// Bytes taken from one stream before turning to the next.
const STEP: usize = 4 * LINE;

/// A way to walk through memory. Which is fastest depends on the CPU and on the size.
#[derive(Clone, Copy)]
pub struct Pattern {
    streams: usize,
    prefetch: usize,
}

impl Pattern {
    /// The patterns worth trying.
    pub fn all() -> impl Iterator<Item = Self> {
        let patterns = [(1, 0), (1, 2048), (4, 0), (4, 1024), (8, 0), (8, 512)];
        let pattern = |(streams, prefetch)| Self { streams, prefetch };
        patterns.into_iter().map(pattern)
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "streams {}, prefetch {}", self.streams, self.prefetch)
    }
}

/// Reads every byte with the widest loads that the CPU has, and returns their XOR.
pub fn pass(data: &[u8], pattern: Pattern) -> u8 {
    vectorised(
        #[inline(always)]
        || walk(data, pattern),
    )
}

#[inline(always)]
fn walk(data: &[u8], Pattern { streams, prefetch }: Pattern) -> u8 {
    let (steps, _) = data.as_chunks::<STEP>();
    let stream_steps = steps.len() / streams;
    let mut sum = [0; LINE];
    let mut add = |line: &[u8; LINE]| sum = std::array::from_fn(|i| sum[i] ^ line[i]);
    for position in 0..stream_steps {
        for stream in 0..streams {
            for line in steps[stream * stream_steps + position].as_chunks().0 {
                if prefetch > 0 {
                    fetch(line.as_ptr().wrapping_add(prefetch));
                }
                add(line);
            }
        }
    }
    let (lines, tail) = data[streams * stream_steps * STEP..].as_chunks();
    lines.iter().for_each(add);
    let xor = |bytes: &[u8]| bytes.iter().fold(0, |sum, byte| sum ^ byte);
    xor(&sum) ^ xor(tail)
}

#[inline(always)]
fn fetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, and it faults on no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Buffer;

    #[test]
    fn every_pattern_reads_every_byte_once() {
        for len in [0, 63, 64, 2048, 10_007] {
            let data = Buffer::random(len, 5);
            let expected = data.iter().fold(0, |sum, byte| sum ^ byte);
            assert!(Pattern::all().all(|pattern| pass(&data, pattern) == expected));
        }
    }
}
