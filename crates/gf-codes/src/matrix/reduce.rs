//! Matrix algebra whose row operations run on the SIMD kernels.

use alloc::{vec, vec::Vec};

use gf_simd::{Backend, Engine, Field, bytes, bytes_mut};

use super::Matrix;

/// Row operations on entries held as `u16`.
///
/// In GF(2^8) the kernel also multiplies each entry's high byte, which is zero and stays so.
pub(crate) struct RowOps {
    engine: Engine,
    /// Whether the kernel's byte order for this field is not the machine's.
    swapped: bool,
}

impl RowOps {
    pub(crate) fn new(field: Field) -> Self {
        // Every back end gives the same result, so a bad `GF_SIMD_BACKEND` need not stop algebra.
        let engine =
            Engine::new(field).unwrap_or_else(|_| Engine::with_backend(field, Backend::best()));
        let swapped =
            field.bits() == 16 && (field == Field::GF16_TOWER) != cfg!(target_endian = "big");
        Self { engine, swapped }
    }

    /// Converts an entry to the kernel's byte order, or back.
    fn convert(&self, entry: u16) -> u16 {
        if self.swapped {
            entry.swap_bytes()
        } else {
            entry
        }
    }

    fn convert_all(&self, entries: &[u16]) -> Vec<u16> {
        entries.iter().map(|&entry| self.convert(entry)).collect()
    }

    fn add(&self, factor: u16, source: &[u16], target: &mut [u16]) {
        self.engine
            .mul_add(factor, bytes(source), bytes_mut(target))
            .expect("rows of a matrix have one length, and entries in the field");
    }
}

/// Gauss–Jordan elimination: the non-zero reduced rows, and their pivot columns.
pub(super) fn row_reduce(matrix: &Matrix) -> (Matrix, Vec<usize>) {
    let Matrix {
        field,
        rows,
        columns,
        ..
    } = *matrix;
    let ops = RowOps::new(field);
    let mut entries = ops.convert_all(&matrix.entries);
    let mut pivots = Vec::new();
    let mut pivot_row = Vec::new();
    for column in 0..columns {
        let rank = pivots.len();
        let invertible = |row| {
            Some((
                row,
                field.inv(ops.convert(entries[row * columns + column]))?,
            ))
        };
        let Some((found, scale)) = (rank..rows).find_map(invertible) else {
            continue;
        };
        // Rows from `rank` on are zero to the left of this column.
        let tail = |row: usize| row * columns + column..(row + 1) * columns;
        pivot_row.clear();
        pivot_row.resize(columns - column, 0);
        ops.add(scale, &entries[tail(found)], &mut pivot_row);
        entries.copy_within(tail(rank), tail(found).start);
        entries[tail(rank)].copy_from_slice(&pivot_row);
        for row in (0..rows).filter(|&row| row != rank) {
            let target = &mut entries[tail(row)];
            if target[0] != 0 {
                ops.add(ops.convert(target[0]), &pivot_row, target);
            }
        }
        pivots.push(column);
    }
    let rows = pivots.len();
    let entries = ops.convert_all(&entries[..rows * columns]);
    (
        Matrix {
            field,
            rows,
            columns,
            entries,
        },
        pivots,
    )
}

pub(super) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    let ops = RowOps::new(left.field);
    let width = right.columns.max(1);
    let sources = ops.convert_all(&right.entries);
    let mut entries = vec![0; left.rows * right.columns];
    for (row, target) in entries.chunks_mut(width).enumerate() {
        for (&factor, source) in left.row(row).iter().zip(sources.chunks(width)) {
            if factor != 0 {
                ops.add(factor, source, target);
            }
        }
    }
    Matrix {
        rows: left.rows,
        entries: ops.convert_all(&entries),
        ..*right
    }
}
