//! What the matrix alone decides: the kernel, and how the outputs are cut into tiles.

use core::ops::Range;

use crate::kernel::entry::{Subsets, Tiles, Transposer};
use crate::kernel::{BLOCK, MAX_SOURCES, TileFn};
use crate::tuning::{FEW_SOURCES, SMALL_MATRIX};
use crate::{Coefficients, Engine};

/// The most outputs that one pass over a batch serves.
pub(super) const MAX_OUTPUTS: usize = 256;
/// The most words in one tile's tables.
pub(super) const MAX_WORDS: usize = 1024;

#[derive(Clone, Copy)]
pub(crate) struct Method {
    pub(super) kernel: Kernel,
    /// Whether all entries are 0 or 1.
    pub binary: bool,
    /// The tiles, as runs of outputs, or of blocks of outputs for transposed bits.
    pub(super) tiles: Runs,
}

#[derive(Clone, Copy)]
pub(super) enum Kernel {
    /// Register tiles that multiply in the field.
    Multiply(&'static Tiles),
    /// Register tiles that mask, for a 0/1 matrix with few rows.
    Mask(&'static Tiles),
    /// The register tiles of GF(2^8) on transposed bits, for a 0/1 matrix with more.
    Transposed(&'static Tiles, &'static Transposer),
    /// Sums of subsets, for a matrix with enough rows to share them.
    Pick(&'static Subsets),
}

impl Method {
    #[inline]
    pub fn choose(engine: &Engine, coefficients: &Coefficients<'_>, binary: bool) -> Self {
        let (outputs, sources) = (coefficients.outputs(), coefficients.sources());
        let kernel = if binary {
            Kernel::for_bits(engine, outputs, sources)
        } else {
            Kernel::for_field(engine, outputs, sources)
        };
        let tuning = engine.tuning();
        let height = |tiles: &Tiles, rows: usize| {
            let wanted = match kernel {
                Kernel::Multiply(_) if engine.field().bits() == 16 => tuning.wide_tile,
                Kernel::Mask(_) if rows <= tiles.max_outputs => rows,
                _ if rows <= tiles.max_outputs && sources <= FEW_SOURCES => rows,
                _ if rows <= tuning.tile.min(tiles.max_outputs) => rows,
                _ => tuning.tall_tile,
            };
            wanted.clamp(1, tiles.max_outputs)
        };
        let tiles = match kernel {
            Kernel::Multiply(tiles) | Kernel::Mask(tiles) => {
                Runs::new(outputs, height(tiles, outputs))
            }
            Kernel::Transposed(tiles, _) => {
                let blocks = outputs.div_ceil(BLOCK);
                Runs::new(blocks, height(tiles, blocks))
            }
            Kernel::Pick(subsets) => {
                let fit = (MAX_WORDS - 1) / subsets.grouping.output_words();
                Runs::new(outputs, fit.min(MAX_OUTPUTS))
            }
        };
        Self {
            kernel,
            binary,
            tiles,
        }
    }
}

impl Kernel {
    #[inline]
    fn for_bits(engine: &Engine, outputs: usize, sources: usize) -> Self {
        let (kernels, tuning) = (engine.backend().kernels(), engine.tuning());
        let masks = Self::Mask(&kernels.masks);
        if outputs <= tuning.masks_to || outputs <= SMALL_MATRIX.0 && sources <= SMALL_MATRIX.1 {
            return masks;
        }
        let best = match (&kernels.transposer, &kernels.many_bits) {
            (Some(transposer), _) => Self::Transposed(&kernels.narrow.tiles, transposer),
            (_, Some(many)) if outputs >= tuning.subsets_from => Self::Pick(many),
            _ => Self::Pick(&kernels.few_bits),
        };
        if sources >= MAX_SOURCES {
            return best;
        }
        // Few sources may not repay what the other kernels spend on each output.
        let cost = |kernel: &Self| kernel.instructions(outputs.min(MAX_OUTPUTS), sources);
        let others = [Self::Pick(&kernels.few_bits), best].into_iter();
        others.fold(masks, |best, other| {
            core::cmp::min_by_key(best, other, cost)
        })
    }

    /// About how many instructions a small 0/1 matrix takes for one vector of each row.
    fn instructions(self, outputs: usize, sources: usize) -> usize {
        match self {
            Self::Multiply(tiles) | Self::Mask(tiles) => outputs * sources * tiles.instructions,
            Self::Transposed(..) => {
                let (rows, columns) = (outputs.div_ceil(BLOCK), sources.div_ceil(BLOCK));
                // Transposing, applying each block, and turning the sums back.
                48 * columns + 16 * rows * columns + 96 * rows
            }
            Self::Pick(subsets) => {
                let (members, batch) = (subsets.grouping.members, subsets.grouping.sources());
                let (groups, batches) = (sources.div_ceil(members), sources.div_ceil(batch));
                // Listing, and then picks and sums, which come from memory and count double.
                2 * (groups << members) + 2 * outputs * (groups + batches)
            }
        }
    }

    #[inline]
    fn for_field(engine: &Engine, outputs: usize, sources: usize) -> Self {
        match &engine.backend().kernels().bit_planes {
            // A short last batch of bit planes takes as long as a full one.
            Some(planes)
                if outputs >= engine.tuning().planes_from
                    && engine.field().bits() == 8
                    && sources.wrapping_neg() % planes.grouping.sources() <= sources / 8 =>
            {
                Self::Pick(planes)
            }
            _ => Self::Multiply(&engine.kernels().tiles),
        }
    }

    /// Whether register tiles read the sources as they are.
    #[inline]
    pub fn is_in_registers(self) -> bool {
        matches!(self, Self::Multiply(_) | Self::Mask(_))
    }

    /// The entry point for a tile of this height.
    #[inline]
    pub fn entry(self, height: usize) -> TileFn {
        match self {
            Self::Multiply(tiles) | Self::Mask(tiles) | Self::Transposed(tiles, _) => {
                tiles.kernels[height - 1].expect("tiles are cut to what the registers hold")
            }
            Self::Pick(subsets) => subsets.kernel,
        }
    }

    /// The words in the tables of a tile of this height, for so many sources.
    #[inline]
    pub fn words(self, height: usize, sources: usize) -> usize {
        match self {
            Self::Multiply(tiles) => height * sources * tiles.table_words,
            Self::Mask(_) => height * MAX_SOURCES,
            Self::Transposed(..) => height * sources.div_ceil(BLOCK),
            Self::Pick(subsets) => 1 + height * subsets.grouping.output_words(),
        }
    }

    /// The outputs in each unit of a tile's height.
    #[inline]
    pub fn unit(self) -> usize {
        match self {
            Self::Transposed(..) => BLOCK,
            _ => 1,
        }
    }
}

/// `0..total`, cut into the fewest runs of at most some size, all of nearly one size.
#[derive(Clone, Copy)]
pub(super) struct Runs {
    pub count: usize,
    size: usize,
    /// How many of the first runs have one more.
    longer: usize,
}

impl Runs {
    #[inline]
    pub fn new(total: usize, most: usize) -> Self {
        if total <= most {
            return Self {
                count: 1,
                size: total,
                longer: 0,
            };
        }
        let count = total.div_ceil(most);
        Self {
            count,
            size: total / count,
            longer: total % count,
        }
    }

    #[inline]
    pub fn get(&self, run: usize) -> Range<usize> {
        self.start(run)..self.start(run + 1)
    }

    #[inline]
    pub fn start(&self, run: usize) -> usize {
        run * self.size + run.min(self.longer)
    }

    #[inline]
    pub fn longest(&self) -> usize {
        self.size + usize::from(self.longer > 0)
    }
}
