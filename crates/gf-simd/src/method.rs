//! The choice of micro-kernel for a matrix, and the tables that each kind takes.

use core::mem::MaybeUninit;
use core::ops::Range;

use crate::blocking::{Batch, Capacity};
use crate::kernel::subsets::{Bytes, Grouped, Grouping};
use crate::kernel::tile::STRAIGHT_SOURCES;
use crate::kernel::{Subsets, TileFn, Tiles};
use crate::tables::Form;
use crate::{Coefficients, Engine, Error};

/// The most outputs in a tile of any kernel.
pub(crate) const MAX_OUTPUTS: usize = 127;
/// The most words in one tile's tables.
pub(crate) const MAX_WORDS: usize = 1024;

/// Up to this many outputs, masking beats listing subsets even if it takes several tiles.
const MASKED_OUTPUTS: usize = 12;
/// From this many outputs on, listing larger groups' subsets pays for itself.
const MANY_OUTPUTS: usize = 48;
/// The most sources that a register tile takes at once. Memory serves more streams slowly.
const MAX_TILE_SOURCES: usize = 16;
const BIT_PLANES: Grouping = Bytes::GROUPING;

/// The kernel that a matrix runs on.
#[derive(Clone, Copy)]
pub(crate) enum Method {
    /// Register tiles that multiply in the field.
    Multiply(&'static Tiles),
    /// Register tiles that mask, for a 0/1 matrix.
    Mask(&'static Tiles),
    /// Sums of subsets, for a matrix with enough rows to share them.
    Pick(&'static Subsets),
}

impl Method {
    /// Checks that the coefficients are elements, and chooses the kernel for them.
    #[inline]
    pub fn choose(engine: &Engine, coefficients: &Coefficients<'_>) -> Result<Self, Error> {
        let kernels = engine.backend().kernels();
        let (outputs, sources) = (coefficients.outputs(), coefficients.sources());
        if coefficients.check_binary(engine.field())? {
            return Ok(if outputs <= MASKED_OUTPUTS.max(kernels.bits.max_outputs) {
                Self::Mask(&kernels.bits)
            } else if outputs < MANY_OUTPUTS {
                Self::Pick(&kernels.few_bits)
            } else {
                Self::Pick(&kernels.many_bits)
            });
        }
        // A short last batch of bit planes takes as long as a full one.
        let fills_batches = || sources.wrapping_neg() % BIT_PLANES.sources() <= sources / 8;
        Ok(match &kernels.bit_planes {
            Some(planes)
                if outputs >= MANY_OUTPUTS && engine.field().bits() == 8 && fills_batches() =>
            {
                Self::Pick(planes)
            }
            _ => Self::Multiply(&engine.kernels().tiles),
        })
    }

    /// What one call takes, of a matrix with this many rows.
    #[inline]
    pub fn capacity(self, outputs: usize) -> Capacity {
        match self {
            Self::Multiply(tiles) | Self::Mask(tiles) => {
                let per_source = tiles.max_outputs.min(outputs) * tiles.table_words;
                let all_fit = per_source * MAX_TILE_SOURCES <= MAX_WORDS;
                let sources = if all_fit {
                    MAX_TILE_SOURCES
                } else {
                    MAX_WORDS / per_source
                };
                let batch = if tiles.short {
                    STRAIGHT_SOURCES
                } else if outputs <= tiles.max_outputs {
                    // Memory sets the pace, and one set of the cache holds a line of eight rows.
                    8
                } else {
                    MAX_TILE_SOURCES
                };
                Capacity {
                    outputs: tiles.max_outputs,
                    sources,
                    batch: batch.min(sources),
                    spread: true,
                }
            }
            Self::Pick(subsets) => {
                let sources = subsets.grouping.sources();
                Capacity {
                    outputs: MAX_OUTPUTS,
                    sources,
                    batch: sources,
                    spread: true,
                }
            }
        }
    }

    #[inline]
    pub fn kernel(self, outputs: usize) -> TileFn {
        match self {
            Self::Multiply(tiles) | Self::Mask(tiles) => {
                tiles.kernels[outputs - 1].expect("tiles are cut to the capacity")
            }
            Self::Pick(subsets) => subsets.kernel,
        }
    }

    /// The register tiles, if the method uses them.
    #[inline]
    pub fn tiles(self) -> Option<&'static Tiles> {
        match self {
            Self::Multiply(tiles) | Self::Mask(tiles) => Some(tiles),
            Self::Pick(_) => None,
        }
    }

    /// Writes the tables of a block of the matrix at the start of `room`.
    pub fn write_tables(self, engine: &Engine, block: &Block<'_>, room: &mut [MaybeUninit<u64>]) {
        let tables = engine.tables();
        match (self, engine.field().bits(), engine.backend().kernels().form) {
            (Self::Multiply(_), 8, Form::BitMatrix) => {
                block.write_factors(room, tables.narrow::<1>())
            }
            (Self::Multiply(_), 8, Form::Nibbles) => {
                block.write_factors(room, tables.narrow::<4>())
            }
            (Self::Multiply(_), _, Form::BitMatrix) => {
                block.write_factors(room, tables.wide::<4>())
            }
            (Self::Multiply(_), _, Form::Nibbles) => block.write_factors(room, tables.wide::<16>()),
            (Self::Mask(_), ..) => block.write_factors(room, |bit| [u64::from(bit).wrapping_neg()]),
            (Self::Pick(subsets), ..) => {
                let modulus = engine.field().polynomial().unwrap_or(0) as u8;
                room[0].write(u64::from_ne_bytes([modulus; 8]));
                match subsets.grouping.planes {
                    1 => block.write_bit_picks(&mut room[1..], subsets.grouping),
                    _ => block.write_plane_picks(&mut room[1..]),
                }
            }
        }
    }
}

/// The part of a matrix that one call of a kernel covers.
pub(crate) struct Block<'a> {
    pub coefficients: &'a Coefficients<'a>,
    pub outputs: Range<usize>,
    pub sources: Batch,
}

impl Block<'_> {
    /// Writes a register tile's tables, by source and then by output.
    #[inline(always)]
    fn write_factors<const WORDS: usize>(
        &self,
        room: &mut [MaybeUninit<u64>],
        table: impl Fn(u16) -> [u64; WORDS],
    ) {
        let slots = room.as_chunks_mut::<WORDS>().0;
        let outputs = self.outputs.len();
        for (place, output) in self.outputs.clone().enumerate() {
            self.coefficients
                .for_each(output, self.sources, |source, coefficient| {
                    slots[source * outputs + place] = table(coefficient).map(MaybeUninit::new);
                });
        }
    }

    /// Writes the picks of a 0/1 matrix: a word an output.
    fn write_bit_picks(
        &self,
        room: &mut [MaybeUninit<u64>],
        Grouping {
            members, groups, ..
        }: Grouping,
    ) {
        for (slot, output) in room.iter_mut().zip(self.outputs.clone()) {
            let run = self.coefficients.bits(output, self.sources);
            let pick = |group: usize| {
                (run >> (group * members) & !(u64::MAX << members)) << (8 * group + 4)
            };
            slot.write((0..groups).map(pick).sum::<u64>().to_le());
        }
    }

    /// Writes the picks of a matrix over GF(2^8): a word for each output and group.
    fn write_plane_picks(&self, room: &mut [MaybeUninit<u64>]) {
        let slots = room.as_chunks_mut::<{ BIT_PLANES.groups }>().0;
        for (slots, output) in slots.iter_mut().zip(self.outputs.clone()) {
            let mut entries = [0; BIT_PLANES.sources()];
            self.coefficients
                .for_each(output, self.sources, |place, entry| {
                    entries[place] = entry as u8
                });
            for (slot, group) in slots
                .iter_mut()
                .zip(entries.as_chunks::<{ BIT_PLANES.members }>().0)
            {
                let picks = group
                    .iter()
                    .rev()
                    .fold(0, |picks, &entry| picks << 1 | PLANES[usize::from(entry)]);
                slot.write((picks << 4).to_le());
            }
        }
    }
}

/// Each byte with its bits spread out, one to a byte.
static PLANES: [u64; 256] = {
    let mut planes = [0; 256];
    let mut byte = 1;
    while byte < 256 {
        planes[byte] = planes[byte / 2] << 8 | byte as u64 & 1;
        byte += 1;
    }
    planes
};
