//! Which sets of positions are correctable.

use gf_codes::Matrix;
use gf_simd::Engine;

use crate::basis::{Basis, Sparse, sparse};

/// The columns of a parity-check matrix with independent rows. A set of positions is correctable
/// when its columns are independent.
#[derive(Clone)]
pub(crate) struct Matroid {
    engine: Engine,
    rank: usize,
    columns: Vec<Sparse>,
}

impl Matroid {
    /// The matroid of `checks`, whose rows may be dependent.
    pub fn new(engine: &Engine, checks: &Matrix) -> Self {
        let column = |position| sparse((0..checks.rows()).map(|row| checks.get(row, position)));
        let columns = (0..checks.columns()).map(column).collect();
        Self::from_columns(engine, checks.rows(), columns)
    }

    /// The matroid of any columns of `rows` entries.
    pub fn from_columns(engine: &Engine, rows: usize, mut columns: Vec<Sparse>) -> Self {
        // The pivot rows of an elimination are independent and span the others. Keeping those
        // rows as they are, and not the eliminated ones, keeps the columns sparse.
        let mut basis = Basis::new(engine, rows);
        for (position, column) in columns.iter().enumerate() {
            basis.insert(position, column);
        }
        let redundant: Vec<usize> = basis.free_slots().collect();
        for column in &mut columns {
            column.retain_mut(|(row, _)| match redundant.binary_search(row) {
                Ok(_) => false,
                Err(dropped_before) => {
                    *row -= dropped_before;
                    true
                }
            });
        }
        Self {
            engine: engine.clone(),
            rank: rows - redundant.len(),
            columns,
        }
    }

    /// The matroid of the code punctured at `missing`: only the checks that avoid those positions
    /// remain. Positions keep their numbers, and the missing ones get zero columns.
    pub fn punctured(&self, missing: &[usize]) -> Self {
        let mut basis = self.basis(missing);
        let rows: Vec<usize> = basis.free_slots().collect();
        let columns = self.columns.iter().map(|column| {
            basis.express(column);
            sparse(rows.iter().map(|&slot| basis.coordinate(slot)))
        });
        Self {
            engine: self.engine.clone(),
            rank: rows.len(),
            columns: columns.collect(),
        }
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The number of positions.
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// The size of the largest correctable sets.
    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn column(&self, position: usize) -> &[(usize, u16)] {
        &self.columns[position]
    }

    /// The size of the largest correctable subset of `positions`.
    pub fn rank_of(&self, positions: &[usize]) -> usize {
        self.rank - self.basis(positions).free_slots().count()
    }

    /// Those of `positions` that are in no parity check.
    pub fn unchecked(&self, positions: &[usize]) -> Vec<usize> {
        let positions = positions.iter().copied();
        positions.filter(|&p| self.columns[p].is_empty()).collect()
    }

    /// A basis that holds as many of `positions` as are independent, labelled by position.
    pub fn basis(&self, positions: &[usize]) -> Basis {
        let mut basis = Basis::new(&self.engine, self.rank);
        for &position in positions {
            basis.insert(position, &self.columns[position]);
        }
        basis
    }

    /// The checks as a matrix, or `None` if there are none.
    pub fn checks(&self) -> Option<Matrix> {
        if self.rank == 0 {
            return None;
        }
        let mut entries = vec![0; self.rank * self.len()];
        for (position, column) in self.columns.iter().enumerate() {
            for &(row, value) in column {
                entries[row * self.len() + position] = value;
            }
        }
        let checks = Matrix::new(self.engine.field(), self.rank, self.len(), entries);
        Some(checks.expect("the entries fill the matrix and lie in its field"))
    }
}
