//! `u16` views of byte buffers, and back.

use bytemuck::PodCastError;

use crate::Error;

/// Views bytes as native-endian words, which on a little-endian CPU are the elements of
/// [`Field::GF16`](crate::Field::GF16). The kernels themselves take bytes at any address.
pub fn words(bytes: &[u8]) -> Result<&[u16], Error> {
    if bytes.is_empty() {
        return Ok(&[]);
    }
    bytemuck::try_cast_slice(bytes).map_err(|cause| refusal(cause, bytes.len()))
}

/// The mutable form of [`words`].
pub fn words_mut(bytes: &mut [u8]) -> Result<&mut [u16], Error> {
    let len = bytes.len();
    if len == 0 {
        return Ok(&mut []);
    }
    bytemuck::try_cast_slice_mut(bytes).map_err(|cause| refusal(cause, len))
}

/// Views native-endian words as the bytes that the kernels take.
pub fn bytes(words: &[u16]) -> &[u8] {
    bytemuck::cast_slice(words)
}

/// The mutable form of [`bytes`].
pub fn bytes_mut(words: &mut [u16]) -> &mut [u8] {
    bytemuck::cast_slice_mut(words)
}

fn refusal(cause: PodCastError, len: usize) -> Error {
    match cause {
        PodCastError::OutputSliceWouldHaveSlop => Error::OddLength { len },
        _ => Error::Misaligned,
    }
}
