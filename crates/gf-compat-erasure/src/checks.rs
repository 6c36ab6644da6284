//! Checks on a caller's shards. Their order decides which error a call with several mistakes gets.

use core::cmp::Ordering;

use crate::Error;

/// The errors for too few and for too many shards of one kind.
type Kind = (Error, Error);

pub(crate) const ALL: Kind = (Error::TooFewShards, Error::TooManyShards);
pub(crate) const DATA: Kind = (Error::TooFewDataShards, Error::TooManyDataShards);
pub(crate) const PARITY: Kind = (Error::TooFewParityShards, Error::TooManyParityShards);
pub(crate) const BUFFER: Kind = (Error::TooFewBufferShards, Error::TooManyBufferShards);

#[inline]
pub(crate) fn count(found: usize, expected: usize, (too_few, too_many): Kind) -> Result<(), Error> {
    match found.cmp(&expected) {
        Ordering::Less => Err(too_few),
        Ordering::Equal => Ok(()),
        Ordering::Greater => Err(too_many),
    }
}

/// The one length of all these shards, which is not zero.
pub(crate) fn length<E>(shards: &[impl AsRef<[E]>]) -> Result<usize, Error> {
    let mut lengths = shards.iter().map(|shard| shard.as_ref().len());
    let first = lengths
        .next()
        .filter(|&length| length > 0)
        .ok_or(Error::EmptyShard)?;
    lengths.try_fold(first, equal)
}

#[inline]
pub(crate) fn equal(one: usize, other: usize) -> Result<usize, Error> {
    (one == other)
        .then_some(one)
        .ok_or(Error::IncorrectShardSize)
}
