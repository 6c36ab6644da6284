//! The matrix product: portable loops above the micro-kernels.
//!
//! Every product takes the same three steps.
//!
//! 1. **Check** the matrix and the rows, here.
//! 2. **Decide**, once. The matrix alone gives the [`method`]: the kernel and its tiles. The rows
//!    then give the [`decision`]: the [`schedule`] of strips, batches and slices, and the [`access`]
//!    to memory. Only these four read the tuning table.
//! 3. **Run**. [`walk`] goes strip by strip and batch by batch, and [`pass`] takes one batch slice
//!    by slice and tile by tile. [`block`] makes the tables, and [`scratch`] holds long sums.
//!    [`buckets`] has loops of its own.

mod access;
mod bits;
mod block;
mod buckets;
mod decision;
mod method;
#[cfg(feature = "rayon")]
mod parallel;
mod pass;
mod schedule;
mod scratch;
mod walk;

use crate::tables::Line;
use crate::{Coefficients, Engine, Error, Mode, Rows, RowsMut};
use decision::Decision;
pub(crate) use method::Method;
pub(crate) use schedule::Batch;

/// A checked matrix, and the way to multiply by it.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub engine: &'a Engine,
    pub coefficients: Coefficients<'a>,
    /// What [`Method::choose`] gave for this engine, and this matrix or one with more columns.
    pub method: Method,
    /// What [`Self::keep_tables`] made for this very matrix, or nothing.
    pub kept: &'a [Line],
}

/// The size of a product.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub outputs: usize,
    pub sources: usize,
    pub len: usize,
}

/// Whether a product may allocate scratch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Heap {
    Allowed,
    Forbidden,
}

impl<'a> Product<'a> {
    /// Checks that the coefficients are elements.
    #[inline]
    pub fn new(engine: &'a Engine, coefficients: Coefficients<'a>) -> Result<Self, Error> {
        let binary = coefficients.check_binary(engine.field())?;
        Ok(Self {
            engine,
            coefficients,
            method: Method::choose(engine, &coefficients, binary),
            kept: &[],
        })
    }

    /// Checks the rows and multiplies.
    #[inline]
    pub fn run(
        &self,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
        heap: Heap,
    ) -> Result<(), Error> {
        let shape = self.check(&sources, &outputs)?;
        self.run_checked(shape, &sources, &mut outputs, mode, heap);
        Ok(())
    }

    /// Checks that the rows fit the matrix, the field and each other.
    #[inline]
    fn check(&self, sources: &Rows<'_>, outputs: &RowsMut<'_, '_>) -> Result<Shape, Error> {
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

    /// Multiplies rows for which [`Self::check`] gave this shape.
    fn run_checked(
        &self,
        shape: Shape,
        sources: &Rows<'_>,
        outputs: &mut RowsMut<'_, '_>,
        mode: Mode,
        heap: Heap,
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
        let mut room = walk::Room::EMPTY;
        // SAFETY: `check` showed that the rows have this shape, and the decision is made for it.
        unsafe {
            match Decision::new(self, shape, sources, heap) {
                Decision::Whole(access) => {
                    walk::run_whole(self, &access, sources, outputs, mode, &mut room)
                }
                Decision::Sorted(mut sorter) => sorter.run(self, sources, outputs, mode),
                Decision::Blocked(schedule) => {
                    walk::run(self, &schedule, sources, outputs, mode, &mut room)
                }
            }
        }
    }
}
