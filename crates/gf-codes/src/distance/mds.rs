//! Recognises generalised Reed–Solomon codes, whose distance n − k + 1 no search could prove.

use alloc::{collections::BTreeSet, vec};

use crate::Matrix;
use crate::matrix::complement;

/// Whether the code's P is a Cauchy matrix up to scaling, so that all its square submatrices are
/// invertible (Roth and Seroussi). It is when the entries' inverses form a matrix of rank at most
/// two in which no two rows, and no two columns, are proportional.
#[inline]
pub(super) fn is_reed_solomon(checks: &Matrix) -> bool {
    let field = checks.field();
    let (reduced, pivots) = checks.row_reduce();
    let parity = reduced.select_columns(&complement(checks.columns(), &pivots));
    let (rows, columns) = (parity.rows(), parity.columns());
    if parity.entries().contains(&0) {
        return false;
    }
    if rows < 2 || columns < 2 {
        return true;
    }
    let mut known = vec![0; field.order() as usize];
    let inverses = Matrix::tabulate(field, rows, columns, |row, column| {
        let entry = parity.get(row, column);
        let inverse = &mut known[usize::from(entry)];
        if *inverse == 0 {
            *inverse = field.inv(entry).unwrap_or(0);
        }
        *inverse
    });
    let row_ratios: BTreeSet<u16> = (0..rows)
        .map(|row| field.mul(parity.get(row, 0), inverses.get(row, 1)))
        .collect();
    let column_ratios: BTreeSet<u16> = (0..columns)
        .map(|column| field.mul(parity.get(0, column), inverses.get(1, column)))
        .collect();
    row_ratios.len() == rows && column_ratios.len() == columns && inverses.rank() == 2
}
