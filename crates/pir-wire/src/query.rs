//! A header and its coefficients.

use std::{fmt, sync::Arc};

use gf_simd::{Coefficients, Field};

use crate::{Encoding, Error, Header};

/// What a client asks of one node: a matrix (Q) to multiply its symbols by.
///
/// Clones share the coefficients. `Debug` leaves them out, so that no log can hold a query.
#[derive(Clone, PartialEq, Eq)]
pub struct Query {
    header: Header,
    matrix: Arc<Matrix>,
}

/// Coefficients in the form that the kernels take.
#[derive(Clone, PartialEq, Eq)]
enum Matrix {
    Bits(Vec<u8>),
    Bytes(Vec<u8>),
    Words(Vec<u16>),
}

impl Matrix {
    fn coefficients(&self, rows: usize, columns: usize) -> Coefficients<'_> {
        match self {
            Self::Bits(matrix) => Coefficients::from_bits(rows, columns, matrix),
            Self::Bytes(matrix) => Coefficients::from_u8(rows, columns, matrix),
            Self::Words(matrix) => Coefficients::from_u16(rows, columns, matrix),
        }
        .expect("the constructor checked the size")
    }
}

impl Query {
    /// Takes [`Header::coefficient_bytes`] bytes, row after row, in the header's [`Encoding`].
    ///
    /// Any bytes will do, so uniform bytes make a uniform query: the bits that pad a binary row
    /// are cleared.
    pub fn new(header: Header, mut coefficients: Vec<u8>) -> Result<Self, Error> {
        check_size(&header, Header::BYTES + coefficients.len())?;
        let field = header.store().field;
        let matrix = match header.encoding() {
            Encoding::Binary => {
                let padding = header.columns().wrapping_neg() % 8;
                for row in coefficients.chunks_exact_mut(header.row_bytes()) {
                    row[row.len() - 1] &= u8::MAX >> padding;
                }
                Matrix::Bits(coefficients)
            }
            Encoding::Field if field.bits() == 8 => Matrix::Bytes(coefficients),
            Encoding::Field => {
                let words = coefficients.as_chunks().0.iter();
                let words = words.map(|&pair| reorder(field, u16::from_le_bytes(pair)));
                Matrix::Words(words.collect())
            }
        };
        let matrix = Arc::new(matrix);
        Ok(Self { header, matrix })
    }

    /// Reads a whole query. It allocates by the size of `bytes`, never by what they claim.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let header = Header::from_bytes(bytes)?;
        check_size(&header, bytes.len())?;
        Self::new(header, bytes[Header::BYTES..].to_vec())
    }

    /// The query as it is sent.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.header.query_bytes() as usize);
        bytes.extend(self.header.to_bytes());
        match &*self.matrix {
            Matrix::Bits(matrix) | Matrix::Bytes(matrix) => bytes.extend(matrix),
            Matrix::Words(matrix) => {
                let field = self.header.store().field;
                let pair = |&word| reorder(field, word).to_le_bytes();
                bytes.extend(matrix.iter().flat_map(pair));
            }
        }
        bytes
    }

    /// The shape of the query and of its response.
    pub fn header(&self) -> Header {
        self.header
    }

    /// The matrix, as the kernels take it.
    pub fn coefficients(&self) -> Coefficients<'_> {
        (self.matrix).coefficients(self.header.rows(), self.header.columns())
    }

    /// The matrix with a row of ones under it, with which a node checks its own chunks.
    pub fn with_ones(self) -> WithOnes {
        fn append<T: Clone>(matrix: &mut Vec<T>, count: usize, one: T) {
            matrix.reserve_exact(count);
            matrix.resize(matrix.len() + count, one);
        }
        let (columns, mut matrix) = (self.header.columns(), Arc::unwrap_or_clone(self.matrix));
        match &mut matrix {
            Matrix::Bits(matrix) => append(matrix, self.header.row_bytes(), u8::MAX),
            Matrix::Bytes(matrix) => append(matrix, columns, 1),
            Matrix::Words(matrix) => append(matrix, columns, 1),
        }
        let header = self.header;
        WithOnes { header, matrix }
    }

    /// Adds one to a coefficient.
    ///
    /// # Panics
    /// If the row or the column is outside the matrix.
    pub fn flip(&mut self, row: usize, column: usize) {
        let (columns, row_bytes) = (self.header.columns(), self.header.row_bytes());
        assert!(row < self.header.rows() && column < columns);
        match Arc::make_mut(&mut self.matrix) {
            Matrix::Bits(matrix) => matrix[row * row_bytes + column / 8] ^= 1 << (column % 8),
            Matrix::Bytes(matrix) => matrix[row * columns + column] ^= 1,
            Matrix::Words(matrix) => matrix[row * columns + column] ^= 1,
        }
    }

    /// The same coefficients under each header of [`Header::split`]: one query for each replica
    /// of a node.
    pub fn split(&self, parts: usize) -> impl Iterator<Item = Self> {
        self.header.split(parts).map(|header| Self {
            header,
            matrix: Arc::clone(&self.matrix),
        })
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}

/// A query's matrix and one more row, all ones, whose answer is the sum of all symbols.
pub struct WithOnes {
    header: Header,
    matrix: Matrix,
}

impl WithOnes {
    /// The matrix, as the kernels take it. The ones are its last row.
    pub fn coefficients(&self) -> Coefficients<'_> {
        (self.matrix).coefficients(self.header.rows() + 1, self.header.columns())
    }
}

impl fmt::Debug for WithOnes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WithOnes")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}

fn check_size(header: &Header, found: usize) -> Result<(), Error> {
    let (expected, found) = (header.query_bytes(), found as u64);
    if found != expected {
        return Err(Error::Size { expected, found });
    }
    Ok(())
}

/// Converts between an element and the little-endian word that its two bytes spell.
fn reorder(field: Field, word: u16) -> u16 {
    if field == Field::GF16_TOWER {
        word.swap_bytes()
    } else {
        word
    }
}
