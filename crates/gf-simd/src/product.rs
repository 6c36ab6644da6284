//! The blocked matrix product: portable loops above the micro-kernels.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::ops::Range;

use crate::blocking::{Blocking, Capacity, MAX_BATCH, Shape, even_runs};
use crate::caches::Caches;
use crate::kernel::{Source, Tile, TileFn, Tiles, Write, subsets};
use crate::tables::{Form, Line};
use crate::{Coefficients, Engine, Error, Mode, Rows, RowsMut};

/// The most outputs in a tile of any kernel.
const MAX_TILE: usize = 128;
/// The room on the stack for one tile's tables.
const TILE_WORDS: usize = 1024;
/// Tables larger than this are quicker made again, tile by tile, than fetched from memory.
const MAX_KEPT_WORDS: usize = 16 << 10;
/// From this length on, a short first step that aligns the rows pays for itself.
const ALIGN_FROM: usize = 2048;
/// How far along a row to prefetch.
const PREFETCH_DISTANCE: usize = 256;

/// Which kernel a matrix runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Register tiles that multiply in the field.
    Field,
    /// Register tiles that mask, for a 0/1 matrix with few rows.
    Masks,
    /// Sums of subsets, for a 0/1 matrix with many.
    Subsets,
}

impl Method {
    /// Checks that the coefficients are elements, and chooses the kernel for them.
    #[inline]
    pub fn choose(engine: &Engine, coefficients: &Coefficients<'_>) -> Result<Self, Error> {
        Ok(if !coefficients.check_binary(engine.field())? {
            Self::Field
        } else if coefficients.outputs() <= engine.backend().kernels().bits.max_outputs {
            Self::Masks
        } else {
            Self::Subsets
        })
    }
}

/// A checked matrix, and the way to multiply by it.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub engine: &'a Engine,
    pub coefficients: Coefficients<'a>,
    pub method: Method,
    /// What [`Self::keep_tables`] made for these very coefficients, or nothing.
    pub kept: &'a [Line],
}

impl<'a> Product<'a> {
    #[inline]
    pub fn new(engine: &'a Engine, coefficients: Coefficients<'a>) -> Result<Self, Error> {
        Ok(Self {
            engine,
            coefficients,
            method: Method::choose(engine, &coefficients)?,
            kept: &[],
        })
    }

    /// Checks that the rows fit the matrix, the field and each other.
    #[inline]
    pub fn check(&self, sources: &Rows<'_>, outputs: &RowsMut<'_, '_>) -> Result<Shape, Error> {
        let (sources, outputs) = (&sources.extent, &outputs.extent);
        let matrix = (self.coefficients.outputs(), self.coefficients.sources());
        if matrix != (outputs.count, sources.count) {
            return Err(Error::Shape {
                matrix,
                outputs: outputs.count,
                sources: sources.count,
            });
        }
        sources.check_even()?;
        outputs.check_even()?;
        let source_len = if sources.count == 0 {
            outputs.len
        } else {
            sources.len
        };
        let len = if outputs.count == 0 {
            source_len
        } else {
            outputs.len
        };
        self.engine.check_lengths(source_len, len)?;
        Ok(Shape {
            outputs: outputs.count,
            sources: sources.count,
            len,
        })
    }

    pub fn run(
        &self,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        let shape = self.check(&sources, &outputs)?;
        if shape.outputs == 0 || shape.len == 0 {
            return Ok(());
        }
        if shape.sources == 0 {
            if mode == Mode::Overwrite {
                outputs.for_each(|row| row.fill(0));
            }
            return Ok(());
        }

        let capacity = self.capacity();
        let blocking = Blocking::new(shape, capacity, Caches::get());
        let head = self.head(&mut outputs);
        let first_write = match mode {
            Mode::Accumulate => Write::Add,
            Mode::Overwrite if blocking.stream && all_aligned(&mut outputs, head) => Write::Stream,
            Mode::Overwrite => Write::Store,
        };
        let batches = even_runs(shape.sources, blocking.batch);
        let tiles = even_runs(shape.outputs, capacity.outputs);

        let mut batch_rows = [const { MaybeUninit::<Source>::uninit() }; MAX_BATCH];
        let mut tile_rows = [const { MaybeUninit::<*mut u8>::uninit() }; MAX_TILE];
        let mut room = Room([const { MaybeUninit::uninit() }; TILE_WORDS]);
        let (mut start, mut body) = (0, head);
        while start < shape.len {
            // A last strip of a few columns would cost a pass of its own, so it joins this one.
            let left = shape.len - body;
            let end = if left < blocking.strip + blocking.strip / 4 {
                shape.len
            } else {
                body + blocking.strip
            };
            for batch in batches.clone() {
                for (slot, index) in batch_rows.iter_mut().zip(batch.clone()) {
                    let row = sources.pointer(index);
                    let ahead = match index + batch.len() {
                        next if blocking.prefetch_next_batch && next < shape.sources => {
                            sources.pointer(next)
                        }
                        _ => row.wrapping_add(PREFETCH_DISTANCE),
                    };
                    slot.write(Source { row, ahead });
                }
                for tile in tiles.clone() {
                    outputs.pointers(tile.clone(), |place, row| _ = tile_rows[place].write(row));
                    let job = Tile {
                        // SAFETY: these slots were just filled.
                        sources: unsafe { filled(&batch_rows[..batch.len()]) },
                        // SAFETY: so were these.
                        outputs: unsafe { filled(&tile_rows[..tile.len()]) },
                        tables: self.tables(tile.clone(), batch.clone(), &mut room.0),
                        start,
                        body,
                        end,
                        write: if batch.start == 0 {
                            first_write
                        } else {
                            Write::Add
                        },
                    };
                    // SAFETY: the engine's `Backend` proves the CPU's instructions. `check` showed
                    // that every row has `shape.len` bytes, a whole number of elements, as `head`
                    // and the strips are. Outputs are borrowed exclusively and `RowsMut` keeps them
                    // apart. The batch and the tile are within the kernel's capacity, the tables
                    // are theirs, and streaming was chosen only for aligned rows.
                    unsafe { self.kernel(tile.len())(&job) };
                }
            }
            (start, body) = (end, end);
        }
        Ok(())
    }

    /// The tables of all tiles, for [`Self::kept`], if they are worth keeping.
    pub fn keep_tables(&self) -> Vec<Line> {
        let (outputs, sources) = (self.coefficients.outputs(), self.coefficients.sources());
        let Some(&Tiles {
            table_words,
            max_outputs,
            ..
        }) = self.tiles()
        else {
            return Vec::new();
        };
        let words = (outputs * sources).saturating_mul(table_words);
        if words == 0 || words > MAX_KEPT_WORDS {
            return Vec::new();
        }
        let mut lines = alloc::vec![Line([0; 8]); words.div_ceil(8)];
        let kept: &mut [u64] = bytemuck::cast_slice_mut(&mut lines);
        // SAFETY: the two types have one layout, and `make_tables` writes only initialised words.
        let kept = unsafe { &mut *(&raw mut *kept as *mut [MaybeUninit<u64>]) };
        for tile in even_runs(outputs, max_outputs) {
            self.make_tables(
                tile.clone(),
                0..sources,
                &mut kept[tile.start * sources * table_words..],
            );
        }
        lines
    }

    /// The register tiles, unless the method uses none.
    #[inline]
    fn tiles(&self) -> Option<&'static Tiles> {
        match self.method {
            Method::Field => Some(&self.engine.kernels().tiles),
            Method::Masks => Some(&self.engine.backend().kernels().bits),
            Method::Subsets => None,
        }
    }

    #[inline]
    fn capacity(&self) -> Capacity {
        match self.tiles() {
            Some(tiles) => {
                let per_source =
                    tiles.max_outputs.min(self.coefficients.outputs()) * tiles.table_words;
                Capacity {
                    outputs: tiles.max_outputs,
                    sources: MAX_BATCH.min(TILE_WORDS / per_source),
                }
            }
            None => Capacity {
                outputs: MAX_TILE,
                sources: subsets::SOURCES,
            },
        }
    }

    #[inline]
    fn kernel(&self, outputs: usize) -> TileFn {
        match self.tiles() {
            Some(tiles) => tiles.kernels[outputs - 1].expect("tiles are cut to the capacity"),
            None => self.engine.backend().kernels().subsets,
        }
    }

    /// The columns before the first output reaches a cache line, if skipping them is worth while.
    #[inline]
    fn head(&self, outputs: &mut RowsMut<'_, '_>) -> usize {
        let mut head = 0;
        if outputs.extent.len >= ALIGN_FROM {
            outputs.pointers(0..1, |_, row| head = row.addr().wrapping_neg() % 64);
        }
        head & !(self.engine.field().element_bytes() - 1)
    }

    /// One tile's tables: the kept ones, or new ones in `room`.
    #[inline]
    fn tables(
        &self,
        tile: Range<usize>,
        batch: Range<usize>,
        room: &mut [MaybeUninit<u64>],
    ) -> *const u64 {
        match self.tiles() {
            Some(tiles) if !self.kept.is_empty() => {
                let before = tile.start * self.coefficients.sources() + batch.start * tile.len();
                bytemuck::cast_slice::<_, u64>(self.kept)[before * tiles.table_words..].as_ptr()
            }
            _ => {
                self.make_tables(tile, batch, room);
                room.as_ptr().cast()
            }
        }
    }

    fn make_tables(&self, tile: Range<usize>, batch: Range<usize>, room: &mut [MaybeUninit<u64>]) {
        let tables = self.engine.tables();
        match (
            self.method,
            self.engine.field().bits(),
            self.engine.backend().kernels().form,
        ) {
            (Method::Field, 8, Form::BitMatrix) => {
                self.lay_out(tile, batch, room, tables.narrow::<1>())
            }
            (Method::Field, 8, Form::Nibbles) => {
                self.lay_out(tile, batch, room, tables.narrow::<4>())
            }
            (Method::Field, _, Form::BitMatrix) => {
                self.lay_out(tile, batch, room, tables.wide::<4>())
            }
            (Method::Field, _, Form::Nibbles) => {
                self.lay_out(tile, batch, room, tables.wide::<16>())
            }
            (Method::Masks, ..) => {
                self.lay_out(tile, batch, room, |bit| [u64::from(bit).wrapping_neg()])
            }
            (Method::Subsets, ..) => {
                for (slot, output) in room.iter_mut().zip(tile) {
                    let mut picks = 0;
                    self.coefficients
                        .for_each(output, batch.clone(), |source, bit| {
                            picks |= subsets::pick(source) * u64::from(bit);
                        });
                    slot.write(picks);
                }
            }
        }
    }

    /// Writes a register tile's tables, by source and then by output.
    #[inline(always)]
    fn lay_out<const WORDS: usize>(
        &self,
        tile: Range<usize>,
        batch: Range<usize>,
        room: &mut [MaybeUninit<u64>],
        table: impl Fn(u16) -> [u64; WORDS],
    ) {
        let slots = room.as_chunks_mut::<WORDS>().0;
        for (place, output) in tile.clone().enumerate() {
            self.coefficients
                .for_each(output, batch.clone(), |source, coefficient| {
                    slots[source * tile.len() + place] = table(coefficient).map(MaybeUninit::new);
                });
        }
    }
}

#[repr(align(64))]
struct Room([MaybeUninit<u64>; TILE_WORDS]);

/// Whether column `head` of every output starts a cache line.
fn all_aligned(outputs: &mut RowsMut<'_, '_>, head: usize) -> bool {
    let mut aligned = true;
    outputs.pointers(0..outputs.extent.count, |_, row| {
        aligned &= (row.addr() + head).is_multiple_of(64)
    });
    aligned
}

/// # Safety
///
/// Every slot must have been written.
unsafe fn filled<T>(slots: &[MaybeUninit<T>]) -> &[T] {
    // SAFETY: the two types have one layout, and the caller vouches for the values.
    unsafe { &*(&raw const *slots as *const [T]) }
}
