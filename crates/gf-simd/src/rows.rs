//! The source and output rows of a product.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::ops::Range;

use crate::Error;
use crate::product::Batch;

/// Equally long source rows: a list of slices or vectors (through `From`), or a strided block.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    storage: Storage<'a>,
    pub(crate) extent: Extent,
}

/// Equally long output rows: a list of slices or vectors (through `From`), or a strided block.
#[derive(Debug)]
pub struct RowsMut<'list, 'row> {
    storage: StorageMut<'list, 'row>,
    pub(crate) extent: Extent,
}

#[derive(Clone, Copy, Debug)]
enum Storage<'a> {
    Slices(&'a [&'a [u8]]),
    Vectors(&'a [Vec<u8>]),
    Strided(&'a [u8], usize),
}

#[derive(Debug)]
enum StorageMut<'list, 'row> {
    Slices(&'list mut [&'row mut [u8]]),
    Vectors(&'list mut [Vec<u8>]),
    Strided(&'list mut [u8], usize),
}

/// How many rows there are, and which of their bytes are in view. Unless `ragged` is set, each of
/// the `count` rows holds the bytes `start..start + len`: the kernels' soundness rests on that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub count: usize,
    pub len: usize,
    start: usize,
    /// The length of a row that is not `len` bytes long. `From` cannot fail, so the use reports it.
    ragged: Option<usize>,
}

impl Extent {
    #[inline]
    fn of_list(mut lengths: impl ExactSizeIterator<Item = usize>) -> Self {
        let count = lengths.len();
        let len = lengths.next().unwrap_or(0);
        Self {
            count,
            len,
            start: 0,
            ragged: lengths.find(|&other| other != len),
        }
    }

    fn of_block(bytes: usize, count: usize, len: usize, stride: usize) -> Result<Self, Error> {
        let end = match count {
            0 => Some(0),
            _ => (count - 1)
                .checked_mul(stride)
                .and_then(|last| last.checked_add(len)),
        };
        match end {
            Some(end) if end <= bytes => Ok(Self {
                count,
                len,
                start: 0,
                ragged: None,
            }),
            _ => Err(Error::OutOfBounds),
        }
    }

    #[inline]
    pub fn check_even(&self) -> Result<(), Error> {
        match self.ragged {
            Some(found) => Err(Error::UnequalLengths {
                expected: self.len,
                found,
            }),
            None => Ok(()),
        }
    }

    fn columns(self, columns: Range<usize>) -> Result<Self, Error> {
        self.check_even()?;
        if self.count == 0 {
            return Ok(self);
        }
        check_range(&columns, self.len)?;
        Ok(Self {
            start: self.start + columns.start,
            len: columns.len(),
            ..self
        })
    }
}

pub(crate) fn check_range(range: &Range<usize>, len: usize) -> Result<(), Error> {
    if range.start <= range.end && range.end <= len {
        Ok(())
    } else {
        Err(Error::OutOfBounds)
    }
}

impl<'a> Rows<'a> {
    /// `count` rows of `len` bytes, which start `stride` bytes apart in `block`.
    pub fn strided(
        block: &'a [u8],
        count: usize,
        len: usize,
        stride: usize,
    ) -> Result<Self, Error> {
        let extent = Extent::of_block(block.len(), count, len, stride)?;
        Ok(Self {
            storage: Storage::Strided(block, stride),
            extent,
        })
    }

    /// The same range of bytes of every row.
    pub fn columns(self, columns: Range<usize>) -> Result<Self, Error> {
        Ok(Self {
            extent: self.extent.columns(columns)?,
            ..self
        })
    }

    /// The distance from each row to the next, if they are a strided block.
    #[inline]
    pub(crate) fn stride(&self) -> Option<usize> {
        match self.storage {
            Storage::Strided(_, stride) => Some(stride),
            _ => None,
        }
    }

    /// The rows from `first` on, at most `count` of them.
    #[cfg(feature = "rayon")]
    pub(crate) fn run(self, first: usize, count: usize) -> Self {
        let storage = match self.storage {
            Storage::Slices(rows) => Storage::Slices(&rows[first..]),
            Storage::Vectors(rows) => Storage::Vectors(&rows[first..]),
            Storage::Strided(block, stride) => Storage::Strided(&block[first * stride..], stride),
        };
        let count = count.min(self.extent.count - first);
        Self {
            storage,
            extent: Extent {
                count,
                ..self.extent
            },
        }
    }

    /// Fills the first slots with where the views of a batch's rows start.
    #[inline]
    pub(crate) fn pointers(&self, batch: Batch, slots: &mut [MaybeUninit<*const u8>]) {
        let slots = slots[..batch.count].iter_mut();
        if let Storage::Strided(_, stride) = self.storage {
            let mut row = self.pointer(batch.first);
            for slot in slots {
                slot.write(row);
                row = row.wrapping_add(stride.wrapping_mul(batch.spacing));
            }
        } else {
            for (place, slot) in slots.enumerate() {
                slot.write(self.pointer(batch.source(place)));
            }
        }
    }

    /// Where a row's view starts.
    #[inline]
    pub(crate) fn pointer(&self, row: usize) -> *const u8 {
        let start = match self.storage {
            Storage::Slices(rows) => rows[row].as_ptr(),
            Storage::Vectors(rows) => rows[row].as_ptr(),
            Storage::Strided(block, stride) => block.as_ptr().wrapping_add(row * stride),
        };
        start.wrapping_add(self.extent.start)
    }
}

impl<'list> RowsMut<'list, '_> {
    /// `count` rows of `len` bytes, which start `stride` bytes apart in `block` and do not overlap.
    pub fn strided(
        block: &'list mut [u8],
        count: usize,
        len: usize,
        stride: usize,
    ) -> Result<Self, Error> {
        if count > 1 && stride < len {
            return Err(Error::Overlap { len, stride });
        }
        let extent = Extent::of_block(block.len(), count, len, stride)?;
        Ok(Self {
            storage: StorageMut::Strided(block, stride),
            extent,
        })
    }

    /// The same range of bytes of every row.
    pub fn columns(self, columns: Range<usize>) -> Result<Self, Error> {
        Ok(Self {
            extent: self.extent.columns(columns)?,
            ..self
        })
    }

    /// Hands over the number and the view of each row, in order. The rows must be even and not empty.
    pub(crate) fn for_each<'a>(&'a mut self, visit: impl FnMut(usize, &'a mut [u8])) {
        self.for_some(0..self.extent.count, visit)
    }

    /// The same for some of the rows, which are numbered from the first of them.
    pub(crate) fn for_some<'a>(
        &'a mut self,
        rows: Range<usize>,
        mut visit: impl FnMut(usize, &'a mut [u8]),
    ) {
        let Extent { len, start, .. } = self.extent;
        let view = |(index, row): (usize, &'a mut [u8])| visit(index, &mut row[start..start + len]);
        match &mut self.storage {
            StorageMut::Slices(list) => list[rows]
                .iter_mut()
                .map(|row| &mut **row)
                .enumerate()
                .for_each(view),
            StorageMut::Vectors(list) => list[rows]
                .iter_mut()
                .map(Vec::as_mut_slice)
                .enumerate()
                .for_each(view),
            StorageMut::Strided(block, stride) => block[rows.start * *stride..]
                .chunks_mut((*stride).max(start + len))
                .take(rows.len())
                .enumerate()
                .for_each(view),
        }
    }

    /// Reports where the views of some rows start. All the pointers of one call may be used
    /// together, until the next call.
    #[inline]
    pub(crate) fn pointers(&mut self, rows: Range<usize>, mut report: impl FnMut(usize, *mut u8)) {
        let start = self.extent.start;
        let view = |(place, row): (usize, *mut u8)| report(place, row.wrapping_add(start));
        match &mut self.storage {
            StorageMut::Slices(list) => list[rows]
                .iter_mut()
                .map(|row| row.as_mut_ptr())
                .enumerate()
                .for_each(view),
            StorageMut::Vectors(list) => list[rows]
                .iter_mut()
                .map(Vec::as_mut_ptr)
                .enumerate()
                .for_each(view),
            StorageMut::Strided(block, stride) => {
                let block = block.as_mut_ptr();
                rows.map(|row| block.wrapping_add(row * *stride))
                    .enumerate()
                    .for_each(view)
            }
        }
    }
}

/// Implements `From` for a slice, a vector and an array of one kind of row.
macro_rules! from_lists {
    ($rows:ty, $storage:path, $row:ty, [$($lifetime:lifetime),*], [$($reference:tt)*]) => {
        impl<$($lifetime),*> From<$($reference)* [$row]> for $rows {
            #[inline]
            fn from(rows: $($reference)* [$row]) -> Self {
                let extent = Extent::of_list(rows.iter().map(|row| row.len()));
                Self { storage: $storage(rows), extent }
            }
        }

        impl<$($lifetime),*> From<$($reference)* Vec<$row>> for $rows {
            #[inline]
            fn from(rows: $($reference)* Vec<$row>) -> Self {
                <Self as From<$($reference)* [$row]>>::from(rows)
            }
        }

        impl<$($lifetime,)* const N: usize> From<$($reference)* [$row; N]> for $rows {
            #[inline]
            fn from(rows: $($reference)* [$row; N]) -> Self {
                <Self as From<$($reference)* [$row]>>::from(rows)
            }
        }
    };
}

from_lists!(Rows<'a>, Storage::Slices, &'row [u8], ['a, 'row], [&'a]);
from_lists!(Rows<'a>, Storage::Vectors, Vec<u8>, ['a], [&'a]);
from_lists!(RowsMut<'a, 'row>, StorageMut::Slices, &'row mut [u8], ['a, 'row], [&'a mut]);
from_lists!(RowsMut<'a, 'row>, StorageMut::Vectors, Vec<u8>, ['a, 'row], [&'a mut]);
