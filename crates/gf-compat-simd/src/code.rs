//! The counts and the shard size that an encoder or a decoder is set to, and their checks.

use gf_codes::ReedSolomon;
use gf_simd::Backend;

use crate::Error;

/// The elements of the field.
const POINTS: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub original_count: usize,
    pub recovery_count: usize,
    pub shard_bytes: usize,
}

pub(crate) fn supports(original_count: usize, recovery_count: usize) -> bool {
    let fewer = original_count.min(recovery_count);
    let more = original_count.max(recovery_count);
    fewer > 0 && more < POINTS && fewer.next_power_of_two() + more <= POINTS
}

pub(crate) fn check_counts(original_count: usize, recovery_count: usize) -> Result<(), Error> {
    let refusal = Error::UnsupportedShardCount {
        original_count,
        recovery_count,
    };
    supports(original_count, recovery_count)
        .then_some(())
        .ok_or(refusal)
}

impl Shape {
    pub fn new(
        original_count: usize,
        recovery_count: usize,
        shard_bytes: usize,
    ) -> Result<Self, Error> {
        check_counts(original_count, recovery_count)?;
        if shard_bytes == 0 || shard_bytes % 2 == 1 {
            return Err(Error::InvalidShardSize { shard_bytes });
        }
        Ok(Self {
            original_count,
            recovery_count,
            shard_bytes,
        })
    }

    /// These calls have no error for a wrong `GF_SIMD_BACKEND`, so it gives the best back end.
    pub fn coder(self) -> ReedSolomon {
        let backend = Backend::from_env().unwrap_or_else(|_| Backend::best());
        let k = self.original_count;
        ReedSolomon::leopard(backend, k + self.recovery_count, k).expect("the counts are supported")
    }

    pub fn has_counts_of(self, other: Self) -> bool {
        (self.original_count, self.recovery_count) == (other.original_count, other.recovery_count)
    }

    pub fn check_size(self, shard: &[u8]) -> Result<(), Error> {
        let (shard_bytes, got) = (self.shard_bytes, shard.len());
        (got == shard_bytes)
            .then_some(())
            .ok_or(Error::DifferentShardSize { shard_bytes, got })
    }
}
