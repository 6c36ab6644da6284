//! The one buffer of an encoder or a decoder: the shards that it is given, and then its results.

use alloc::vec::Vec;

use crate::Error;
use crate::code::Shape;

const LINE: usize = 64;

#[derive(Default)]
pub(crate) struct Shards {
    /// Only as much of it is filled as has ever been used.
    bytes: Vec<u8>,
    /// Where the first shard starts.
    start: usize,
    len: usize,
    pitch: usize,
    count: usize,
}

/// Shards start at cache lines. An odd number of lines keeps long ones out of each other's cache sets.
fn pitch(len: usize) -> Option<usize> {
    match len {
        ..512 => Some(len),
        512..1024 => Some(len.next_multiple_of(LINE)),
        _ => (len.div_ceil(LINE) | 1).checked_mul(LINE),
    }
}

impl Shards {
    /// Empties it, and makes sure of the memory for all shards of a code. Or else it changes nothing.
    pub fn reset(&mut self, shape: Shape) -> Result<(), Error> {
        let (count, len) = (
            shape.original_count + shape.recovery_count,
            shape.shard_bytes,
        );
        let needed = pitch(len).and_then(|pitch| pitch.checked_mul(count)?.checked_add(LINE));
        let more = needed.map(|needed| needed.saturating_sub(self.bytes.len()));
        more.and_then(|more| self.bytes.try_reserve_exact(more).ok())
            .ok_or(Error::InvalidShardSize { shard_bytes: len })?;
        self.start = self.bytes.as_ptr().addr().wrapping_neg() % LINE;
        (self.len, self.pitch, self.count) = (len, pitch(len).unwrap_or(len), 0);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.count = 0;
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn push(&mut self, shard: &[u8]) {
        let at = self.start + self.count * self.pitch;
        match self.bytes.get_mut(at..at + self.len) {
            Some(place) => place.copy_from_slice(shard),
            None => {
                self.bytes.resize(at, 0);
                self.bytes.extend_from_slice(shard);
            }
        }
        self.count += 1;
    }

    /// The shards that were pushed, and room for so many more, which the caller overwrites.
    pub fn with_outputs(&mut self, count: usize) -> (Vec<&[u8]>, Vec<&mut [u8]>) {
        let (len, pitch, pushed) = (self.len, self.pitch, self.count * self.pitch);
        let end = self.start + pushed + count * pitch;
        self.bytes.resize(end.max(self.bytes.len()), 0);
        let (inputs, outputs) = self.bytes[self.start..end].split_at_mut(pushed);
        (
            inputs.chunks_exact(pitch).map(|it| &it[..len]).collect(),
            outputs
                .chunks_exact_mut(pitch)
                .map(|it| &mut it[..len])
                .collect(),
        )
    }

    /// One of the outputs that there was room for.
    pub fn output(&self, index: usize) -> &[u8] {
        &self.bytes[self.start + (self.count + index) * self.pitch..][..self.len]
    }
}
