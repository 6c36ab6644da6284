//! Checks on the caller's buffers, made before anything is written.

use alloc::vec::Vec;

use gf_simd::Field;

use crate::Error;

pub(crate) fn borrow(shards: &[impl AsRef<[u8]>], expected: usize) -> Result<Vec<&[u8]>, Error> {
    check_count(shards.len(), expected)?;
    Ok(shards.iter().map(AsRef::as_ref).collect())
}

pub(crate) fn borrow_mut(
    shards: &mut [impl AsMut<[u8]>],
    expected: usize,
) -> Result<Vec<&mut [u8]>, Error> {
    check_count(shards.len(), expected)?;
    Ok(shards.iter_mut().map(AsMut::as_mut).collect())
}

pub(crate) fn check_count(found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        Ok(())
    } else {
        Err(Error::ShardCount { expected, found })
    }
}

pub(crate) fn check_index(index: usize, count: usize) -> Result<(), Error> {
    if index < count {
        Ok(())
    } else {
        Err(Error::NoSuchShard { index, count })
    }
}

/// The one length of all these shards, which is a whole number of field elements.
pub(crate) fn common_length(
    field: Field,
    inputs: &[&[u8]],
    outputs: &[impl AsRef<[u8]>],
) -> Result<usize, Error> {
    let mut lengths = inputs
        .iter()
        .copied()
        .chain(outputs.iter().map(AsRef::as_ref))
        .map(<[u8]>::len);
    let expected = lengths.next().unwrap_or(0);
    if let Some(found) = lengths.find(|&length| length != expected) {
        return Err(Error::ShardLength { expected, found });
    }
    if expected % field.element_bytes() != 0 {
        return Err(Error::OddLength(expected));
    }
    Ok(expected)
}
