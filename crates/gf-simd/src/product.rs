//! The blocked matrix product: portable loops above the micro-kernels.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use crate::blocking::{Batch, Blocking, Shape, even_runs};
use crate::caches::Caches;
use crate::kernel::{MAX_SOURCES, Tile, Write};
use crate::method::{Block, MAX_OUTPUTS, MAX_WORDS, Method};
use crate::tables::Line;
use crate::{Coefficients, Engine, Error, Mode, Rows, RowsMut};

/// Tables larger than this are quicker made again, tile by tile, than fetched from memory.
const MAX_KEPT_WORDS: usize = 16 << 10;
/// From this length on, a short first step that aligns the rows pays for itself.
const ALIGN_FROM: usize = 2048;

/// A checked matrix, and the way to multiply by it.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub engine: &'a Engine,
    pub coefficients: Coefficients<'a>,
    /// What [`Method::choose`] gave for this engine, and this matrix or one that it is part of.
    pub method: Method,
    /// What [`Self::keep_tables`] made for this very matrix, or nothing.
    pub kept: &'a [Line],
}

/// Room on the stack for one tile's tables.
#[repr(align(64))]
struct Room([MaybeUninit<u64>; MAX_WORDS]);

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

    /// Checks the rows and multiplies, without allocating.
    #[inline]
    pub fn run(
        &self,
        sources: Rows<'_>,
        outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        let shape = self.check(&sources, &outputs)?;
        self.run_checked(shape, sources, outputs, mode);
        Ok(())
    }

    fn run_checked(
        &self,
        shape: Shape,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) {
        if shape.outputs == 0 || shape.len == 0 {
            return;
        }
        if shape.sources == 0 {
            if mode == Mode::Overwrite {
                outputs.for_each(|_, row| row.fill(0));
            }
            return;
        }

        let mut capacity = self.method.capacity(shape.outputs);
        // Kept tables serve only neighbouring sources.
        capacity.spread &= self.kept.is_empty();
        let blocking = Blocking::new(shape, capacity, Caches::get());
        let head = self.head(&mut outputs);
        let first_write = match mode {
            Mode::Accumulate => Write::Add,
            Mode::Overwrite if blocking.stream && all_aligned(&mut outputs, head) => Write::Stream,
            Mode::Overwrite => Write::Store,
        };
        let tiles = even_runs(shape.outputs, capacity.outputs);

        let mut batch_rows = [const { MaybeUninit::<*const u8>::uninit() }; MAX_SOURCES];
        let mut tile_rows = [const { MaybeUninit::<*mut u8>::uninit() }; MAX_OUTPUTS];
        let mut room = Room([const { MaybeUninit::uninit() }; MAX_WORDS]);
        let (mut start, mut body) = (0, head);
        while start < shape.len {
            let end = blocking.strip_end(body, shape.len);
            let (mut number, mut next) = (0, blocking.batch(0, shape.sources));
            while let Some(batch) = next {
                let write = if number == 0 { first_write } else { Write::Add };
                number += 1;
                next = blocking.batch(number, shape.sources);
                for (place, slot) in batch_rows[..batch.count].iter_mut().enumerate() {
                    slot.write(sources.pointer(batch.source(place)));
                }
                // One distance serves all rows: they are evenly spaced more often than not.
                let ahead = blocking.prefetch_distance(end - start, || {
                    let address = |batch: Batch| sources.pointer(batch.first).addr();
                    next.map(|next| address(next).wrapping_sub(address(batch)))
                });
                for tile in tiles.clone() {
                    outputs.pointers(tile.clone(), |place, row| _ = tile_rows[place].write(row));
                    let block = Block {
                        coefficients: &self.coefficients,
                        outputs: tile.clone(),
                        sources: batch,
                    };
                    let job = Tile {
                        // SAFETY: these slots were just filled.
                        sources: unsafe { filled(&batch_rows[..batch.count]) },
                        // SAFETY: so were these.
                        outputs: unsafe { filled(&tile_rows[..tile.len()]) },
                        tables: self.tables(&block, &mut room),
                        start,
                        body,
                        end,
                        ahead,
                        write,
                    };
                    // SAFETY: the engine's `Backend` proves the CPU's instructions. `check` showed
                    // that every row has `shape.len` bytes, a whole number of elements, as `head`
                    // and the strips are. Outputs are borrowed exclusively and `RowsMut` keeps them
                    // apart. The batch and the tile are within the kernel's capacity, the tables
                    // are theirs, and streaming was chosen only for aligned rows.
                    unsafe { self.method.kernel(tile.len())(&job) };
                }
            }
            (start, body) = (end, end);
        }
    }

    /// The tables of all tiles, for [`Self::kept`], if they are worth keeping.
    pub fn keep_tables(&self) -> Vec<Line> {
        let (outputs, sources) = (self.coefficients.outputs(), self.coefficients.sources());
        let Some(tiles) = self.method.tiles() else {
            return Vec::new();
        };
        let words = (outputs * sources).saturating_mul(tiles.table_words);
        if words == 0 || words > MAX_KEPT_WORDS {
            return Vec::new();
        }
        let mut lines = alloc::vec![Line([0; 8]); words.div_ceil(8)];
        let kept: &mut [u64] = bytemuck::cast_slice_mut(&mut lines);
        // SAFETY: the two types have one layout, and `write_tables` writes only initialised words.
        let kept = unsafe { &mut *(&raw mut *kept as *mut [MaybeUninit<u64>]) };
        for tile in even_runs(outputs, tiles.max_outputs) {
            let room = &mut kept[tile.start * sources * tiles.table_words..];
            let block = Block {
                coefficients: &self.coefficients,
                outputs: tile,
                sources: Batch::of_run(0..sources),
            };
            self.method.write_tables(self.engine, &block, room);
        }
        lines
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
    fn tables(&self, block: &Block<'_>, room: &mut Room) -> *const u64 {
        match self.method.tiles() {
            Some(tiles) if !self.kept.is_empty() => {
                let earlier_tiles = block.outputs.start * self.coefficients.sources();
                let before = earlier_tiles + block.sources.first * block.outputs.len();
                bytemuck::cast_slice::<_, u64>(self.kept)[before * tiles.table_words..].as_ptr()
            }
            _ => {
                self.method.write_tables(self.engine, block, &mut room.0);
                room.0.as_ptr().cast()
            }
        }
    }
}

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
