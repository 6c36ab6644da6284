//! 0/1 matrices, 64 entries to a word. Their rank is the same over GF(2) and over its extensions.

use alloc::{vec, vec::Vec};

use gf_simd::Field;

use super::Matrix;

#[derive(Clone, Debug)]
pub(crate) struct BitMatrix {
    rows: usize,
    columns: usize,
    /// Words in a row.
    stride: usize,
    words: Vec<u64>,
}

impl From<&Matrix> for BitMatrix {
    fn from(matrix: &Matrix) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let stride = columns.div_ceil(64);
        let mut words = vec![0; rows * stride];
        let groups = (0..rows).flat_map(|row| matrix.row(row).chunks(64));
        for (word, entries) in words.iter_mut().zip(groups) {
            *word = entries
                .iter()
                .rfold(0, |word, &entry| word << 1 | u64::from(entry & 1));
        }
        Self {
            rows,
            columns,
            stride,
            words,
        }
    }
}

impl BitMatrix {
    pub(crate) fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.stride..][..self.stride]
    }

    fn get(&self, row: usize, column: usize) -> bool {
        self.words[row * self.stride + column / 64] >> (column % 64) & 1 == 1
    }

    pub(crate) fn to_matrix(&self, field: Field) -> Matrix {
        Matrix::tabulate(field, self.rows, self.columns, |row, column| {
            self.get(row, column).into()
        })
    }

    /// Gauss–Jordan elimination. Drops the zero rows and returns the pivot columns.
    pub(crate) fn row_reduce(&mut self) -> Vec<usize> {
        let mut pivots = Vec::new();
        let mut pivot_row = Vec::new();
        for column in 0..self.columns {
            let rank = pivots.len();
            let Some(found) = (rank..self.rows).find(|&row| self.get(row, column)) else {
                continue;
            };
            for word in 0..self.stride {
                self.words
                    .swap(rank * self.stride + word, found * self.stride + word);
            }
            let (first, bit) = (column / 64, 1 << (column % 64));
            pivot_row.clear();
            pivot_row.extend_from_slice(&self.row(rank)[first..]);
            for (index, row) in self.words.chunks_exact_mut(self.stride).enumerate() {
                if row[first] & bit != 0 && index != rank {
                    row[first..]
                        .iter_mut()
                        .zip(&pivot_row)
                        .for_each(|(word, add)| *word ^= add);
                }
            }
            pivots.push(column);
        }
        self.rows = pivots.len();
        self.words.truncate(self.rows * self.stride);
        pivots
    }
}
