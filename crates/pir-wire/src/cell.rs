//! The list that ends a query on active cells.

use crate::{Error, Header};

/// The size of one entry of the list.
pub(crate) const CELL_BYTES: usize = 4;

/// The coefficients with which one row of a query multiplies one stripe: one for each record.
///
/// Cells are ordered as a query lists them: by stripe, and then by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    /// The stripe that is multiplied.
    pub stripe: usize,
    /// The row of the answer that the products are added to.
    pub row: usize,
}

impl Cell {
    /// The cell must lie within a header.
    pub(crate) fn to_bytes(self) -> [u8; CELL_BYTES] {
        ((self.stripe as u32) << 16 | self.row as u32).to_be_bytes()
    }

    pub(crate) fn from_bytes(&[a, b, c, d]: &[u8; CELL_BYTES]) -> Self {
        Self {
            stripe: u16::from_be_bytes([a, b]).into(),
            row: u16::from_be_bytes([c, d]).into(),
        }
    }
}

pub(crate) fn check(header: &Header, cells: &[Cell]) -> Result<(), Error> {
    let is_inside = |cell: &Cell| cell.stripe < header.stripes() && cell.row < header.rows();
    let is_valid = cells.len() == header.cells().unwrap_or(0)
        && cells.is_sorted_by(|a, b| a < b)
        && cells.iter().all(is_inside);
    is_valid.then_some(()).ok_or(Error::Cells)
}
