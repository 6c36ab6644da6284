//! A borrowed matrix of coefficients.

use alloc::vec::Vec;
use core::ops::Range;

use crate::product::Batch;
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
    #[inline]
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
        self.for_rows(output..output + 1, batch, |_, place, entry| {
            visit(place, entry)
        })
    }

    /// The same for several rows, each with its place among them.
    #[inline(always)]
    pub(crate) fn for_rows(
        &self,
        outputs: Range<usize>,
        batch: Batch,
        mut visit: impl FnMut(usize, usize, u16),
    ) {
        // The form is looked at once, not for each row: that counts in small products.
        macro_rules! visit_all {
            ($at:ident => $entry:expr) => {
                for (row, output) in outputs.enumerate() {
                    let first = self.index(output, 0);
                    for place in 0..batch.count {
                        let $at = first + batch.source(place);
                        visit(row, place, $entry);
                    }
                }
            };
        }
        match self.entries {
            Entries::Bits(bits) => visit_all!(at => (bits[at / 8] >> (at % 8) & 1).into()),
            Entries::Bytes(bytes) => visit_all!(at => bytes[at].into()),
            Entries::Words(words) => visit_all!(at => words[at]),
        }
    }

    /// One row's entries of a 0/1 matrix for a batch of 1 to 64, lowest bit first.
    #[inline(always)]
    pub(crate) fn bits(&self, output: usize, batch: Batch) -> u64 {
        let first = self.index(output, batch.first);
        let (Entries::Bits(bits), 1) = (self.entries, batch.spacing) else {
            return self.gather_bits(output, batch);
        };
        let (bytes, skipped) = (&bits[first / 8..], first % 8);
        let all = match bytes.first_chunk() {
            _ if skipped + batch.count <= 8 => bytes[0].into(),
            Some(&run) => u128::from_le_bytes(run),
            None => (bytes.iter().take((skipped + batch.count).div_ceil(8)).rev())
                .fold(0, |all, &byte| all << 8 | u128::from(byte)),
        };
        (all >> skipped) as u64 & u64::MAX >> (64 - batch.count)
    }

    /// [`Self::bits`] for entries that are not neighbouring bits.
    fn gather_bits(&self, output: usize, batch: Batch) -> u64 {
        let first = self.index(output, batch.first);
        if batch.count < 8 {
            let mut all = 0;
            self.for_each(output, batch, |place, bit| all |= u64::from(bit) << place);
            return all;
        }
        let mut bytes = [0; 64];
        let run = &mut bytes[..batch.count];
        match (self.entries, batch.spacing) {
            (Entries::Bytes(entries), 1) => run.copy_from_slice(&entries[first..][..batch.count]),
            (Entries::Words(entries), 1) => (run.iter_mut())
                .zip(&entries[first..])
                .for_each(|(byte, &entry)| *byte = entry as u8),
            _ => self.for_each(output, batch, |place, entry| run[place] = entry as u8),
        }
        // The multiplication moves the lowest bit of each byte into the highest byte.
        let pack = |&eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let eights = bytes.as_chunks().0[..batch.count.div_ceil(8)].iter();
        eights.rev().fold(0, |all, eight| all << 8 | pack(eight))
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

/// A copy of a matrix, in bits if it is a 0/1 one.
#[derive(Clone)]
pub(crate) struct Owned {
    outputs: usize,
    sources: usize,
    binary: bool,
    entries: Vec<u16>,
}

impl Owned {
    pub fn new(matrix: &Coefficients<'_>, binary: bool) -> Self {
        let (outputs, sources) = (matrix.outputs, matrix.sources);
        let mut entries =
            Vec::with_capacity(outputs * sources.div_ceil(if binary { 16 } else { 1 }));
        for output in (0..outputs).take_while(|_| sources > 0) {
            if binary {
                let run = |first: usize| Batch::of_run(first..sources.min(first + 16));
                let word = |first| (matrix.bits(output, run(first)) as u16).to_le();
                entries.extend((0..sources).step_by(16).map(word));
            } else {
                matrix.for_each(output, Batch::of_run(0..sources), |_, entry| {
                    entries.push(entry)
                });
            }
        }
        Self {
            outputs,
            sources,
            binary,
            entries,
        }
    }

    #[inline]
    pub fn borrow(&self) -> Coefficients<'_> {
        let (entries, stride) = if self.binary {
            let bits = Entries::Bits(bytemuck::cast_slice(&self.entries));
            (bits, self.sources.wrapping_add(15) & !15)
        } else {
            (Entries::Words(&self.entries), self.sources)
        };
        Coefficients {
            entries,
            outputs: self.outputs,
            sources: self.sources,
            start: 0,
            stride,
        }
    }
}
