//! The original's errors. Callers build them and match on all of them, so they can never change.

use core::fmt;

/// Why a call was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// A shard is not as long as the others.
    DifferentShardSize {
        /// The length that was set, or that of the first shard.
        shard_bytes: usize,
        /// The length of this one.
        got: usize,
    },
    /// The decoder already has this original shard.
    DuplicateOriginalShardIndex {
        /// Its index.
        index: usize,
    },
    /// The decoder already has this recovery shard.
    DuplicateRecoveryShardIndex {
        /// Its index.
        index: usize,
    },
    /// The code has no such original shard.
    InvalidOriginalShardIndex {
        /// How many it has.
        original_count: usize,
        /// The index.
        index: usize,
    },
    /// The code has no such recovery shard.
    InvalidRecoveryShardIndex {
        /// How many it has.
        recovery_count: usize,
        /// The index.
        index: usize,
    },
    /// The shards' length is zero or odd, or there is no memory for them.
    InvalidShardSize {
        /// The length.
        shard_bytes: usize,
    },
    /// The decoder has fewer shards in all than the code has original ones.
    NotEnoughShards {
        /// How many it needs.
        original_count: usize,
        /// The original shards that it has.
        original_received_count: usize,
        /// The recovery shards that it has.
        recovery_received_count: usize,
    },
    /// The encoder still lacks some shards.
    TooFewOriginalShards {
        /// How many it needs.
        original_count: usize,
        /// How many it has.
        original_received_count: usize,
    },
    /// The encoder already has all its shards.
    TooManyOriginalShards {
        /// How many that is.
        original_count: usize,
    },
    /// There is no code with these counts.
    UnsupportedShardCount {
        /// The original shards.
        original_count: usize,
        /// The recovery shards.
        recovery_count: usize,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::DifferentShardSize { shard_bytes, got } => {
                write!(
                    f,
                    "a shard has {got} bytes, but all must have {shard_bytes}"
                )
            }
            Self::DuplicateOriginalShardIndex { index } => {
                write!(f, "original shard {index} was given twice")
            }
            Self::DuplicateRecoveryShardIndex { index } => {
                write!(f, "recovery shard {index} was given twice")
            }
            Self::InvalidOriginalShardIndex {
                original_count: count,
                index,
            } => {
                write!(
                    f,
                    "there is no original shard {index}: there are {count}, counted from 0"
                )
            }
            Self::InvalidRecoveryShardIndex {
                recovery_count: count,
                index,
            } => {
                write!(
                    f,
                    "there is no recovery shard {index}: there are {count}, counted from 0"
                )
            }
            Self::InvalidShardSize { shard_bytes: bytes } if bytes == 0 || bytes % 2 == 1 => {
                write!(
                    f,
                    "a shard needs an even number of bytes, 2 or more, but has {bytes}"
                )
            }
            Self::InvalidShardSize { shard_bytes } => {
                write!(
                    f,
                    "there is not enough memory for shards of {shard_bytes} bytes"
                )
            }
            Self::NotEnoughShards {
                original_count: needed,
                original_received_count: original,
                recovery_received_count: recovery,
            } => write!(
                f,
                "decoding needs {needed} shards, but got {original} original and {recovery} recovery shards"
            ),
            Self::TooFewOriginalShards {
                original_count: needed,
                original_received_count: got,
            } => {
                write!(
                    f,
                    "encoding needs {needed} original shards, but got only {got}"
                )
            }
            Self::TooManyOriginalShards { original_count } => {
                write!(
                    f,
                    "encoding takes {original_count} original shards, but got more"
                )
            }
            Self::UnsupportedShardCount {
                original_count: original,
                recovery_count: recovery,
            } => write!(
                f,
                "no code has {original} original and {recovery} recovery shards; \
                 from 1 to 32768 of each always works"
            ),
        }
    }
}

impl core::error::Error for Error {}
