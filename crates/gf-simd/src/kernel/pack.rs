//! Copies a slice of some rows to where they lie side by side.
//!
//! Everything here runs under the contract of [`Packing`].

use super::vector::Vector;

/// One call of a kernel that packs.
///
/// # Contract
///
/// The CPU has the back end's instructions. There is at least one source, and the `len` bytes of
/// each from `column` on can be read. Each packed row can be written, and overlaps no source.
pub(crate) struct Packing<'a> {
    pub sources: &'a [*const u8],
    pub column: usize,
    pub len: usize,
    /// The first packed row.
    pub packed: *mut u8,
    /// The distance between packed rows.
    pub pitch: usize,
}

/// Gives each source a packed row of `len` bytes.
#[inline(always)]
pub(crate) unsafe fn copy<V: Vector>(job: &Packing<'_>) {
    let Packing { len, pitch, .. } = *job;
    for (index, source) in job.sources.iter().enumerate() {
        let (from, to) = (source.add(job.column), job.packed.add(index * pitch));
        let mut offset = 0;
        while len - offset >= V::BYTES {
            V::load(from.add(offset)).settle().store(to.add(offset));
            offset += V::BYTES;
        }
        if offset < len {
            V::load_part(from.add(offset), len - offset).store_part(to.add(offset), len - offset);
        }
    }
}
