//! How fast one thread can read.
#![allow(unsafe_code)]

use std::fmt;

use crate::race::widest::vectorised;
use crate::rounds::interleave;

const LINE: usize = 64;

/// A way to walk through memory. Which is fastest depends on the CPU and on the size.
#[derive(Clone, Copy)]
pub struct Pattern {
    streams: usize,
    /// The lines taken from one stream before turning to the next: 1 or 4.
    lines: usize,
    /// The cache to prefetch into, or 0 for none.
    level: u8,
    ahead: usize,
}

impl Pattern {
    /// The patterns worth trying.
    pub fn all() -> impl Iterator<Item = Self> {
        let patterns = [
            (1, 4, 0, 0),
            (1, 4, 1, 2048),
            (4, 4, 0, 0),
            (4, 4, 1, 1024),
            (8, 4, 0, 0),
            (8, 4, 1, 512),
            // The fastest on a Zen 4, and then on a Zen 5.
            (8, 1, 2, 2048),
            (4, 1, 1, 2048),
            (2, 1, 1, 4096),
        ];
        let pattern = |(streams, lines, level, ahead)| Self {
            streams,
            lines,
            level,
            ahead,
        };
        patterns.into_iter().map(pattern)
    }

    /// The pattern that takes the least `time`. The machine's pace drifts, so they take turns.
    pub fn fastest(mut time: impl FnMut(Self) -> f64) -> Self {
        let patterns = Vec::from_iter(Self::all());
        let times = interleave(patterns.len(), 3, |index| time(patterns[index]));
        let timed = times.into_iter().zip(patterns);
        let fastest = timed.min_by(|a, b| a.0.median.total_cmp(&b.0.median));
        fastest.expect("there are patterns").1
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "streams {}, step {}", self.streams, self.lines * LINE)?;
        match self.level {
            0 => f.write_str(", no prefetch"),
            level => write!(f, ", prefetch {} into level {level}", self.ahead),
        }
    }
}

/// Reads every byte with the widest loads that the CPU has, and returns their XOR.
pub fn pass(data: &[u8], pattern: Pattern) -> u8 {
    vectorised(
        #[inline(always)]
        || match pattern.lines {
            1 => walk::<LINE>(data, pattern),
            _ => walk::<{ 4 * LINE }>(data, pattern),
        },
    )
}

#[inline(always)]
fn walk<const STEP: usize>(data: &[u8], pattern: Pattern) -> u8 {
    let (steps, _) = data.as_chunks::<STEP>();
    let stream_steps = steps.len() / pattern.streams;
    let mut sum = [0; LINE];
    let mut add = |line: &[u8; LINE]| sum = std::array::from_fn(|i| sum[i] ^ line[i]);
    for position in 0..stream_steps {
        for stream in 0..pattern.streams {
            for line in steps[stream * stream_steps + position].as_chunks().0 {
                fetch(line.as_ptr().wrapping_add(pattern.ahead), pattern.level);
                add(line);
            }
        }
    }
    let (lines, tail) = data[pattern.streams * stream_steps * STEP..].as_chunks();
    lines.iter().for_each(add);
    let xor = |bytes: &[u8]| bytes.iter().fold(0, |sum, byte| sum ^ byte);
    xor(&sum) ^ xor(tail)
}

#[inline(always)]
fn fetch(_address: *const u8, _level: u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, and it faults on no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match _level {
            0 => {}
            1 => _mm_prefetch::<_MM_HINT_T0>(_address.cast()),
            _ => _mm_prefetch::<_MM_HINT_T1>(_address.cast()),
        }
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
