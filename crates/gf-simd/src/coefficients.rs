//! A borrowed matrix of coefficients.

use core::ops::Range;

use crate::blocking::Batch;
use crate::rows::check_range;
use crate::{Error, Field};

/// A borrowed row-major matrix, with a row for each output and a column for each source.
///
/// Any of its three forms serves in either field, so long as the values are elements.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients<'a> {
    entries: Entries<'a>,
    outputs: usize,
    sources: usize,
    /// The index of the first entry, and the distance between rows, both in entries.
    start: usize,
    stride: usize,
}

#[derive(Clone, Copy, Debug)]
enum Entries<'a> {
    Bits(&'a [u8]),
    Bytes(&'a [u8]),
    Words(&'a [u16]),
}

impl<'a> Coefficients<'a> {
    /// A matrix of one byte an entry.
    pub fn from_u8(outputs: usize, sources: usize, entries: &'a [u8]) -> Result<Self, Error> {
        Self::new(outputs, sources, Entries::Bytes(entries))
    }

    /// A matrix of one word an entry.
    pub fn from_u16(outputs: usize, sources: usize, entries: &'a [u16]) -> Result<Self, Error> {
        Self::new(outputs, sources, Entries::Words(entries))
    }

    /// A 0/1 matrix of one bit an entry, lowest bit first. Each row is padded to whole bytes, and
    /// the padding is ignored.
    pub fn from_bits(outputs: usize, sources: usize, bits: &'a [u8]) -> Result<Self, Error> {
        Self::new(outputs, sources, Entries::Bits(bits))
    }

    fn new(outputs: usize, sources: usize, entries: Entries<'a>) -> Result<Self, Error> {
        let (found, per_item) = match entries {
            Entries::Bits(bits) => (bits.len(), 8),
            Entries::Bytes(bytes) => (bytes.len(), 1),
            Entries::Words(words) => (words.len(), 1),
        };
        let row_items = sources.div_ceil(per_item);
        // Entries are indexed by `usize`, which a huge bit matrix could outgrow on a 32-bit CPU.
        if outputs.checked_mul(row_items) != Some(found) || found.checked_mul(per_item).is_none() {
            return Err(Error::MatrixSize {
                matrix: (outputs, sources),
                found,
            });
        }
        let stride = if outputs == 0 {
            0
        } else {
            row_items * per_item
        };
        Ok(Self {
            entries,
            outputs,
            sources,
            start: 0,
            stride,
        })
    }

    /// The number of rows.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of columns.
    pub fn sources(&self) -> usize {
        self.sources
    }

    /// The weight of one source in one output, or `None` outside the matrix.
    pub fn get(&self, output: usize, source: usize) -> Option<u16> {
        if output >= self.outputs || source >= self.sources {
            return None;
        }
        let mut entry = None;
        self.for_each(output, Batch::of_run(source..source + 1), |_, value| {
            entry = Some(value)
        });
        entry
    }

    /// The part of the matrix that takes some of the sources to some of the outputs.
    pub fn slice(self, outputs: Range<usize>, sources: Range<usize>) -> Result<Self, Error> {
        check_range(&outputs, self.outputs)?;
        check_range(&sources, self.sources)?;
        let empty = outputs.is_empty() || sources.is_empty();
        Ok(Self {
            start: if empty {
                0
            } else {
                self.index(outputs.start, sources.start)
            },
            outputs: outputs.len(),
            sources: sources.len(),
            ..self
        })
    }

    fn index(&self, output: usize, source: usize) -> usize {
        self.start + output * self.stride + source
    }

    /// Visits one row's entries for a batch, with their places in it.
    #[inline(always)]
    pub(crate) fn for_each(&self, output: usize, batch: Batch, mut visit: impl FnMut(usize, u16)) {
        let row = self.index(output, 0);
        let places = (0..batch.count).map(|place| (place, row + batch.source(place)));
        match self.entries {
            Entries::Bits(bits) => {
                places.for_each(|(place, at)| visit(place, (bits[at / 8] >> (at % 8) & 1).into()))
            }
            Entries::Bytes(bytes) => places.for_each(|(place, at)| visit(place, bytes[at].into())),
            Entries::Words(words) => places.for_each(|(place, at)| visit(place, words[at])),
        }
    }

    /// One row's entries of a 0/1 matrix for a batch of at most 32, lowest bit first.
    #[inline]
    pub(crate) fn bits(&self, output: usize, batch: Batch) -> u64 {
        let mut all = 0;
        if let (Entries::Bits(bits), 1) = (self.entries, batch.spacing) {
            let first = self.index(output, batch.first);
            for &byte in bits[first / 8..(first + batch.count).div_ceil(8)]
                .iter()
                .rev()
            {
                all = all << 8 | u64::from(byte);
            }
            return all >> (first % 8) & !(u64::MAX << batch.count);
        }
        self.for_each(output, batch, |place, bit| all |= u64::from(bit) << place);
        all
    }

    /// Checks that every entry is an element, and says whether all of them are 0 or 1.
    pub(crate) fn check_binary(&self, field: Field) -> Result<bool, Error> {
        if self.sources == 0 {
            return Ok(true);
        }
        let mut rows =
            (0..self.outputs).map(|row| self.index(row, 0)..self.index(row, self.sources));
        match self.entries {
            Entries::Bits(_) => Ok(true),
            Entries::Bytes(bytes) => Ok(rows.all(|row| {
                bytes[row]
                    .chunks(256)
                    .all(|run| run.iter().fold(0, |all, byte| all | byte) <= 1)
            })),
            Entries::Words(words) => {
                let largest = rows
                    .map(|row| words[row].iter().fold(0, |a, &b| b.max(a)))
                    .max();
                match largest.unwrap_or(0) {
                    value if field.contains(value) => Ok(value <= 1),
                    value => Err(Error::NotInField { value }),
                }
            }
        }
    }
}
