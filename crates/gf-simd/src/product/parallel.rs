//! Spreads a large product over the current rayon pool.

use alloc::{vec, vec::Vec};

use rayon::prelude::*;

use super::{Heap, Product, Shape};
use crate::tuning::{MIN_TASK_COLUMNS, MIN_TASK_SOURCES, MIN_TASK_WORK, TASKS_PER_THREAD};
use crate::{Error, Mode, Rows, RowsMut};

impl Product<'_> {
    pub fn run_parallel(
        &self,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        let shape = self.check(&sources, &outputs)?;
        let work = shape
            .len
            .saturating_mul(shape.sources)
            .saturating_mul(shape.outputs);
        let worth = work / MIN_TASK_WORK;
        // Asking for the number of threads starts the global pool, so a small job does not ask.
        let threads = if worth < 2 {
            1
        } else {
            rayon::current_num_threads().min(worth)
        };
        let column_tasks = shape.len / MIN_TASK_COLUMNS;
        if threads == 1 {
            self.run_checked(shape, &sources, &mut outputs, mode, Heap::Allowed);
            Ok(())
        } else if column_tasks < threads && shape.sources >= MIN_TASK_SOURCES * threads {
            self.split_sources(shape, threads, sources, outputs, mode)
        } else {
            let per_thread = (column_tasks.min(worth) / threads).clamp(1, TASKS_PER_THREAD);
            self.split_columns(shape, threads * per_thread, sources, outputs, mode)
        }
    }

    /// Gives each task a range of columns of every row.
    fn split_columns(
        &self,
        shape: Shape,
        tasks: usize,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        let width = shape.len.div_ceil(tasks).next_multiple_of(256);
        let mut pieces: Vec<Vec<&mut [u8]>> = Vec::new();
        pieces.resize_with(shape.len.div_ceil(width), || {
            Vec::with_capacity(shape.outputs)
        });
        outputs.for_each(|_, row| {
            pieces
                .iter_mut()
                .zip(row.chunks_mut(width))
                .for_each(|(piece, part)| piece.push(part));
        });
        pieces
            .par_iter_mut()
            .enumerate()
            .try_for_each(|(task, piece)| {
                let columns = task * width..shape.len.min((task + 1) * width);
                self.run(sources.columns(columns)?, piece.into(), mode, Heap::Allowed)
            })
    }

    /// Gives each task a run of the sources and outputs of its own, and adds those up.
    fn split_sources(
        &self,
        shape: Shape,
        tasks: usize,
        sources: Rows<'_>,
        mut outputs: RowsMut<'_, '_>,
        mode: Mode,
    ) -> Result<(), Error> {
        let run = shape.sources.div_ceil(tasks);
        let share = |first: usize| {
            let end = shape.sources.min(first + run);
            let coefficients = self.coefficients.slice(0..shape.outputs, first..end)?;
            let mut sums = vec![0; shape.outputs * shape.len];
            let rows = RowsMut::strided(&mut sums, shape.outputs, shape.len, shape.len)?;
            let part = Product {
                coefficients,
                kept: &[],
                ..*self
            };
            part.run(
                sources.run(first, run),
                rows,
                Mode::Overwrite,
                Heap::Allowed,
            )?;
            Ok(sums)
        };
        let firsts = (0..shape.sources).into_par_iter().step_by(run);
        let shares: Vec<Vec<u8>> = firsts.map(share).collect::<Result<_, Error>>()?;
        for (task, sums) in shares.iter().enumerate() {
            let mode = if task == 0 { mode } else { Mode::Accumulate };
            outputs.for_each(|index, row| {
                self.engine
                    .write(&sums[index * shape.len..][..shape.len], row, mode)
            });
        }
        Ok(())
    }
}
