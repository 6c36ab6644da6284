use alloc::{string::String, vec::Vec};
use core::fmt;

use crate::{MAX_CHECKS, MAX_POSITIONS};

/// Why a call was refused. The caller's buffers are untouched.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The code would hold no data or have no parity.
    #[error("a code needs 0 < k < n, but this one has n = {n} and k = {k}")]
    Dimensions {
        /// The number of positions.
        n: usize,
        /// The number of data positions.
        k: usize,
    },
    /// The code has more than [`MAX_POSITIONS`] positions.
    #[error("a code may have at most {MAX_POSITIONS} positions, but this one has {0}")]
    TooManyPositions(usize),
    /// The parity-check matrix has more than [`MAX_CHECKS`] rows.
    #[error("a parity-check matrix may have at most {MAX_CHECKS} rows, but this one has {0}")]
    TooManyChecks(usize),
    /// The construction needs more distinct elements than the field has.
    #[error("this code needs {needed} field elements but GF(2^8) has 256; use GF(2^16)")]
    FieldTooSmall {
        /// The number of elements needed.
        needed: usize,
    },
    /// The parameters of a family of codes break the rule given.
    #[error("{0}")]
    Parameters(&'static str),
    /// The text is not the name of a code.
    #[error("{name:?} is not a code: expected {expected}")]
    Name {
        /// The text.
        name: String,
        /// The forms that would do.
        expected: &'static str,
    },
    /// A matrix does not have the shape or the field that the call needs.
    #[error("wrong matrix: {0}")]
    Shape(&'static str),
    /// A matrix entry is not an element of the field.
    #[error("the matrix entry {0} is not an element of GF(2^8); use GF(2^16)")]
    NotInField(u16),
    /// The matrix has no inverse, or the system has no solution.
    #[error("the matrix is singular")]
    Singular,
    /// The data positions are out of order, or do not determine the other positions.
    #[error("the data positions are not an information set of the code in ascending order")]
    DataPositions,
    /// A position or an index is too large.
    #[error("there is no shard {index}: there are {count}, numbered from 0")]
    NoSuchShard {
        /// The position or index given.
        index: usize,
        /// The number of valid ones.
        count: usize,
    },
    /// A position is wanted twice.
    #[error("shard {0} is wanted twice")]
    WantedTwice(usize),
    /// Too few or too many shards were passed.
    #[error("expected {expected} shards but got {found}")]
    ShardCount {
        /// The number needed.
        expected: usize,
        /// The number passed.
        found: usize,
    },
    /// The shards differ in length.
    #[error("shards must have one length, but there are shards of {expected} and {found} bytes")]
    ShardLength {
        /// The length of the first shard.
        expected: usize,
        /// The length of another.
        found: usize,
    },
    /// Shards over GF(2^16) have an odd length.
    #[error("shards over GF(2^16) need an even number of bytes, not {0}")]
    OddLength(usize),
    /// The surviving shards do not determine all the wanted ones.
    #[error("too many shards are missing to recover {}", Positions(lost))]
    Unrecoverable {
        /// The wanted positions that are lost, ascending. The other wanted ones can be repaired.
        lost: Vec<usize>,
    },
    /// The kernels refused, as they do when `GF_SIMD_BACKEND` names no usable back end.
    #[error(transparent)]
    Engine(#[from] gf_simd::Error),
}

/// A list of positions that stays short enough for one line.
struct Positions<'a>(&'a [usize]);

impl fmt::Display for Positions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        f.write_str(if self.0.len() == 1 { "shard" } else { "shards" })?;
        for (index, position) in self.0.iter().take(SHOWN).enumerate() {
            write!(f, "{} {position}", if index == 0 { "" } else { "," })?;
        }
        if self.0.len() > SHOWN {
            write!(f, " and {} more", self.0.len() - SHOWN)?;
        }
        Ok(())
    }
}
