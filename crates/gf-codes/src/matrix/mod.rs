//! Owned matrices over a field.

mod bits;
mod reduce;

use alloc::{vec, vec::Vec};

use gf_simd::Field;

use crate::Error;
pub(crate) use bits::BitMatrix;

/// A dense, row-major matrix over GF(2^8) or GF(2^16).
///
/// Like slices, its methods panic on a row or column index that is out of range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    field: Field,
    rows: usize,
    columns: usize,
    entries: Vec<u16>,
}

impl Matrix {
    /// A matrix from its entries, row after row.
    pub fn new(
        field: Field,
        rows: usize,
        columns: usize,
        entries: Vec<u16>,
    ) -> Result<Self, Error> {
        if rows.checked_mul(columns) != Some(entries.len()) {
            return Err(Error::Shape("the number of entries is not rows × columns"));
        }
        match entries.iter().copied().max() {
            Some(largest) if !field.contains(largest) => Err(Error::NotInField(largest)),
            _ => Ok(Self {
                field,
                rows,
                columns,
                entries,
            }),
        }
    }

    /// A matrix from rows of one length.
    pub fn from_rows(field: Field, rows: &[impl AsRef<[u16]>]) -> Result<Self, Error> {
        let columns = rows.first().map_or(0, |row| row.as_ref().len());
        if rows.iter().any(|row| row.as_ref().len() != columns) {
            return Err(Error::Shape("the rows differ in length"));
        }
        let entries = rows.iter().flat_map(AsRef::as_ref).copied().collect();
        Self::new(field, rows.len(), columns, entries)
    }

    /// The matrix whose entries are `entry(row, column)`.
    pub fn from_fn(
        field: Field,
        rows: usize,
        columns: usize,
        entry: impl FnMut(usize, usize) -> u16,
    ) -> Result<Self, Error> {
        Self::new(
            field,
            rows,
            columns,
            Self::tabulate(field, rows, columns, entry).entries,
        )
    }

    /// The identity matrix.
    pub fn identity(field: Field, size: usize) -> Self {
        Self::tabulate(field, size, size, |row, column| (row == column).into())
    }

    /// [`Self::from_fn`] for entries that are known to lie in the field.
    pub(crate) fn tabulate(
        field: Field,
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> u16,
    ) -> Self {
        let mut entries = Vec::with_capacity(rows.saturating_mul(columns));
        for row in 0..rows {
            entries.extend((0..columns).map(|column| entry(row, column)));
        }
        Self::from_entries(field, rows, columns, entries)
    }

    /// [`Self::new`] for entries that are known to be as many as that, and to lie in the field.
    pub(crate) fn from_entries(
        field: Field,
        rows: usize,
        columns: usize,
        entries: Vec<u16>,
    ) -> Self {
        Self {
            field,
            rows,
            columns,
            entries,
        }
    }

    /// The field of the entries.
    pub fn field(&self) -> Field {
        self.field
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One entry.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> u16 {
        self.row(row)[column]
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: usize) -> &[u16] {
        &self.entries[row * self.columns..][..self.columns]
    }

    /// All entries, row after row.
    pub fn entries(&self) -> &[u16] {
        &self.entries
    }

    /// Whether every entry is 0 or 1.
    pub fn is_binary(&self) -> bool {
        self.entries.iter().fold(0, |bits, entry| bits | entry) <= 1
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        Self::tabulate(self.field, self.columns, self.rows, |row, column| {
            self.get(column, row)
        })
    }

    /// The given rows, in the given order.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::tabulate(self.field, rows.len(), self.columns, |row, column| {
            self.get(rows[row], column)
        })
    }

    /// The given columns, in the given order.
    pub fn select_columns(&self, columns: &[usize]) -> Self {
        let mut entries = Vec::with_capacity(self.rows * columns.len());
        for row in (0..self.rows).map(|row| self.row(row)) {
            entries.extend(columns.iter().map(|&column| row[column]));
        }
        Self {
            columns: columns.len(),
            entries,
            ..*self
        }
    }

    /// The product `self · other`.
    pub fn mul(&self, other: &Self) -> Result<Self, Error> {
        if self.field != other.field || self.columns != other.rows {
            return Err(Error::Shape(
                "the factors differ in field or inner dimension",
            ));
        }
        Ok(reduce::product(self, other))
    }

    /// The reduced row echelon form without its zero rows, and the pivot column of each row.
    pub fn row_reduce(&self) -> (Self, Vec<usize>) {
        if !self.is_binary() {
            return reduce::row_reduce(self);
        }
        let mut bits = BitMatrix::from(self);
        let pivots = bits.row_reduce();
        (bits.to_matrix(self.field), pivots)
    }

    /// The number of independent rows.
    pub fn rank(&self) -> usize {
        self.row_reduce().1.len()
    }

    /// A basis, as rows, of the vectors x with `self · x = 0`.
    ///
    /// Its columns at the non-pivot columns of `self` form the identity.
    pub fn null_space(&self) -> Self {
        let (reduced, pivots) = self.row_reduce();
        let free = complement(self.columns, &pivots);
        let mut entries = vec![0; free.len() * self.columns];
        for (vector, &column) in entries.chunks_mut(self.columns.max(1)).zip(&free) {
            vector[column] = 1;
            for (row, &pivot) in pivots.iter().enumerate() {
                vector[pivot] = reduced.get(row, column);
            }
        }
        Self {
            rows: free.len(),
            entries,
            ..*self
        }
    }

    /// One X with `self · X = right`, or [`Error::Singular`] when there is none.
    pub fn solve(&self, right: &Self) -> Result<Self, Error> {
        if self.field != right.field || self.rows != right.rows {
            return Err(Error::Shape(
                "the two sides differ in field or number of rows",
            ));
        }
        let (reduced, pivots) = self.beside(right).row_reduce();
        if pivots.last().is_some_and(|&pivot| pivot >= self.columns) {
            return Err(Error::Singular);
        }
        let mut entries = vec![0; self.columns * right.columns];
        for (row, &pivot) in pivots.iter().enumerate() {
            entries[pivot * right.columns..][..right.columns]
                .copy_from_slice(&reduced.row(row)[self.columns..]);
        }
        Ok(Self {
            rows: self.columns,
            entries,
            ..*right
        })
    }

    /// The inverse of a square matrix.
    pub fn inverse(&self) -> Result<Self, Error> {
        if self.rows != self.columns {
            return Err(Error::Shape("only a square matrix has an inverse"));
        }
        self.solve(&Self::identity(self.field, self.rows))
    }

    /// The block matrix `(self | right)`.
    pub(crate) fn beside(&self, right: &Self) -> Self {
        let columns = self.columns + right.columns;
        let mut entries = Vec::with_capacity(self.rows * columns);
        for row in 0..self.rows {
            entries.extend_from_slice(self.row(row));
            entries.extend_from_slice(right.row(row));
        }
        Self {
            columns,
            entries,
            ..*self
        }
    }
}

/// The numbers below `count` that are not in `set`, ascending.
pub(crate) fn complement(count: usize, set: &[usize]) -> Vec<usize> {
    let mut outside = vec![true; count];
    for &member in set {
        outside[member] = false;
    }
    (0..count).filter(|&index| outside[index]).collect()
}
