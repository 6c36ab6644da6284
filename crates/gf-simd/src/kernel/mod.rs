//! The micro-kernels, each written once over the traits that a back end implements.
//!
//! Everything below this module is an `unsafe fn` under one of two contracts, that of [`Tile`] or
//! that of [`ScaleFn`], or a vector operation that they call. Bodies rely on their contract from
//! the first line to the last, so they carry no inner `unsafe` blocks.
#![allow(unsafe_op_in_unsafe_fn)]

pub(crate) mod factor;
pub(crate) mod scale;
pub(crate) mod subsets;
pub(crate) mod tile;
pub(crate) mod vector;

use crate::tables::Form;
use vector::Vector;

/// The most outputs that any register tile has.
pub(crate) const MAX_REGISTER_OUTPUTS: usize = 16;

/// The most sources that any tile has.
pub(crate) const MAX_SOURCES: usize = 32;

/// What becomes of a tile's sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Write {
    Add,
    Store,
    /// As `Store`, but past the caches.
    Stream,
}

/// One call of a micro-kernel: `outputs (=|+=) tables · sources`, over a range of columns.
///
/// # Contract
///
/// - The CPU has the instructions of the kernel's back end.
/// - `start <= body <= end`, and all three are whole numbers of elements.
/// - The bytes `start..end` of every source can be read, and those of every output read and
///   written. No output overlaps a source or another output.
/// - There is at least one source, and the kernel takes this many sources and outputs.
/// - `tables` holds what the kernel documents for them.
/// - For [`Write::Stream`], byte `body` of every output is aligned to 64.
pub(crate) struct Tile<'a> {
    pub sources: &'a [*const u8],
    pub outputs: &'a [*mut u8],
    pub tables: *const u64,
    pub start: usize,
    /// Where whole vectors start. The few columns before it bring the rows into alignment.
    pub body: usize,
    pub end: usize,
    pub write: Write,
    /// How far from each byte that it reads a kernel prefetches. It may wrap and lead anywhere.
    pub ahead: usize,
}

/// Spreads a step's prefetches over its turns, so that memory works all the while.
#[derive(Clone, Copy)]
struct Prefetches<'a> {
    waiting: &'a [*const u8],
    share: usize,
    ahead: usize,
}

impl<'a> Prefetches<'a> {
    #[inline(always)]
    fn new(job: &Tile<'a>, turns: usize) -> Self {
        let share = job.sources.len().div_ceil(turns.max(1));
        Self {
            waiting: job.sources,
            share,
            ahead: job.ahead,
        }
    }

    /// Prefetches `bytes` of one turn's share of the sources.
    #[inline(always)]
    unsafe fn issue_share<V: Vector>(&mut self, column: usize, bytes: usize) {
        let (now, later) = self.waiting.split_at(self.share.min(self.waiting.len()));
        for source in now {
            prefetch::<V>(source.wrapping_add(column.wrapping_add(self.ahead)), bytes);
        }
        self.waiting = later;
    }
}

#[inline(always)]
unsafe fn prefetch<V: Vector>(start: *const u8, bytes: usize) {
    for line in 0..bytes.div_ceil(64) {
        V::prefetch(start.wrapping_add(64 * line));
    }
}

/// Runs a [`Tile`], under its contract.
pub(crate) type TileFn = unsafe fn(&Tile<'_>);

/// `out (=|+=) table · source`, over `len` bytes.
///
/// # Contract
///
/// The CPU has the back end's instructions, and `table` is one coefficient's. `len` is a whole
/// number of elements, `source` can be read and `out` read and written for that many bytes, and the
/// two are the same or do not overlap.
pub(crate) type ScaleFn = unsafe fn(table: *const u64, source: *const u8, out: *mut u8, len: usize);

/// The register tiles for one kind of factor.
pub(crate) struct Tiles {
    /// The kernel for `i + 1` outputs stands at `i`, up to `max_outputs`.
    pub kernels: [Option<TileFn>; MAX_REGISTER_OUTPUTS],
    pub max_outputs: usize,
    pub table_words: usize,
    /// As [`tile::is_short`].
    pub short: bool,
}

/// A kernel of [`subsets`], which takes any number of outputs.
pub(crate) struct Subsets {
    pub kernel: TileFn,
    pub grouping: subsets::Grouping,
}

/// The kernels for one width of field.
pub(crate) struct FieldKernels {
    pub tiles: Tiles,
    pub mul: ScaleFn,
    pub mul_add: ScaleFn,
}

/// All the entry points of one back end.
pub(crate) struct Kernels {
    pub name: &'static str,
    /// Whether this CPU has the instructions that the entry points are compiled with.
    pub supported: fn() -> bool,
    pub form: Form,
    pub narrow: FieldKernels,
    pub wide: FieldKernels,
    pub bits: Tiles,
    /// Takes a table of all ones.
    pub xor: ScaleFn,
    pub few_bits: Subsets,
    pub many_bits: Subsets,
    /// Only where it beats the register tiles.
    pub bit_planes: Option<Subsets>,
}

/// Builds a back end's [`Kernels`] from its name, its [`vector::ByteMap`] and the CPU features that
/// it is compiled with, which are also the ones that it tests for.
macro_rules! kernels {
    ($name:literal, $map:ty $(, $feature:tt)*) => {{
        use $crate::kernel::factor::{Bit, Factor, Narrow, Wide};
        use $crate::kernel::subsets::{Bytes, FewBits, Grouped, ManyBits};
        use $crate::kernel::vector::ByteMap;
        use $crate::kernel::{FieldKernels, Kernels, Subsets, Tile, TileFn, Tiles, scale, subsets, tile};

        type Register = <$map as ByteMap>::Vector;

        fn supported() -> bool {
            $crate::kernel::cpu_has!($($feature),*)
        }

        $(#[target_feature(enable = $feature)])*
        unsafe fn run_tile<F: Factor, const OUTPUTS: usize>(job: &Tile<'_>) {
            tile::run::<F, OUTPUTS>(job, run_edge::<F>)
        }

        $(#[target_feature(enable = $feature)])*
        #[inline(never)]
        unsafe fn run_edge<F: Factor>(job: &Tile<'_>, start: usize, end: usize) {
            tile::edge::<F>(job, start, end)
        }

        $(#[target_feature(enable = $feature)])*
        unsafe fn run_subsets<G: Grouped>(job: &Tile<'_>) {
            subsets::run::<Register, G>(job)
        }

        $(#[target_feature(enable = $feature)])*
        unsafe fn run_scale<F: Factor, const ADD: bool>(
            table: *const u64,
            source: *const u8,
            out: *mut u8,
            len: usize,
        ) {
            scale::run::<F, ADD>(table, source, out, len)
        }

        const fn tiles<F: Factor>() -> Tiles {
            let max_outputs = tile::max_outputs::<F>();
            let kernels = $crate::kernel::tiles_up_to!(
                max_outputs, run_tile, F, 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16
            );
            Tiles { kernels, max_outputs, table_words: F::TABLE_WORDS, short: tile::is_short::<F>() }
        }

        const fn field<F: Factor>() -> FieldKernels {
            FieldKernels {
                tiles: tiles::<F>(),
                mul: run_scale::<F, false>,
                mul_add: run_scale::<F, true>,
            }
        }

        const fn grouped<G: Grouped>() -> Subsets {
            Subsets { kernel: run_subsets::<G>, grouping: G::GROUPING }
        }

        Kernels {
            name: $name,
            supported,
            form: <$map>::FORM,
            narrow: field::<Narrow<$map>>(),
            wide: field::<Wide<$map>>(),
            bits: tiles::<Bit<Register>>(),
            xor: run_scale::<Bit<Register>, true>,
            few_bits: grouped::<FewBits>(),
            many_bits: grouped::<ManyBits>(),
            bit_planes: if <$map>::SLOWER_THAN_PLANES { Some(grouped::<Bytes>()) } else { None },
        }
    }};
}

/// Lists a kernel for each number of outputs. Those past the limit are never compiled.
macro_rules! tiles_up_to {
    ($limit:ident, $kernel:ident, $factor:ty, $($outputs:literal)*) => {
        [$(if $outputs <= $limit { Some($kernel::<$factor, $outputs> as TileFn) } else { None }),*]
    };
}

/// Tests for x86 features at run time. Other back ends name none: they exist only in builds whose
/// target guarantees their instructions.
macro_rules! cpu_has {
    () => {
        true
    };
    ($($feature:tt),+) => {{
        cpufeatures::new!(features, $($feature),+);
        features::get()
    }};
}

pub(crate) use {cpu_has, kernels, tiles_up_to};
