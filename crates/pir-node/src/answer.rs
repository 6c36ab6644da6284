use std::{
    fmt,
    io::{self, BufRead, Read},
    ops::Range,
};

use gf_simd::Coefficients;
use pir_wire::{Header, Query, WithOnes, response_header};

use crate::{Error, Node, strip};

/// The wire bytes of a response, computed one strip at a time as they are read.
///
/// It holds one strip of every row, whatever the size of the store. Large strips are spread over
/// the rayon pool of the thread that reads. If a read fails, its error holds an [`Error`].
pub struct Answer<'a> {
    strips: Strips<'a>,
    /// Where in the symbol the next strip starts.
    next: u64,
    block: Vec<u8>,
    consumed: usize,
}

/// A query, ready to have any strip of its answer computed and checked.
pub(crate) struct Strips<'a> {
    node: Node<'a>,
    header: Header,
    matrix: Matrix,
}

enum Matrix {
    Plain(Query),
    Checked(WithOnes),
}

impl Matrix {
    fn coefficients(&self) -> Coefficients<'_> {
        match self {
            Self::Plain(query) => query.coefficients(),
            Self::Checked(matrix) => matrix.coefficients(),
        }
    }
}

impl<'a> Strips<'a> {
    /// The node must have checked the query's header.
    pub fn new(node: Node<'a>, query: Query) -> Self {
        Self {
            header: query.header(),
            matrix: match node.checksum {
                Some(_) => Matrix::Checked(query.with_ones()),
                None => Matrix::Plain(query),
            },
            node,
        }
    }

    /// Makes `block` this strip of every row. Once `abandoned` returns true, it stops early, and
    /// `block` is of no use.
    pub fn compute(
        &self,
        strip: Range<u64>,
        block: &mut Vec<u8>,
        abandoned: &dyn Fn() -> bool,
    ) -> Result<(), Error> {
        let (node, header, matrix) = (&self.node, &self.header, self.matrix.coefficients());
        let width = (strip.end - strip.start) as usize;
        let is_unreadable = || {
            node.store
                .as_ref()
                .is_some_and(|store| store.has_read_error())
        };
        block.resize(matrix.outputs() * width, 0);
        let stops = || abandoned() || is_unreadable();
        strip::compute(node, header, matrix, strip.clone(), block, &stops);

        let sums = &block[header.rows() * width..];
        let is_rotten = node.checksum.as_ref().is_some_and(|checksum| {
            !stops() && !checksum.holds(node.chunks(), header, &strip, sums)
        });
        if is_unreadable() || is_rotten {
            block.clear();
            return Err(if is_unreadable() {
                Error::Unreadable
            } else {
                Error::Rotten
            });
        }
        block.truncate(header.rows() * width);
        Ok(())
    }
}

impl<'a> Answer<'a> {
    pub(crate) fn new(node: Node<'a>, query: Query) -> Self {
        let header = query.header();
        Self {
            strips: Strips::new(node, query),
            next: header.range().start,
            block: response_header(&header).into(),
            consumed: 0,
        }
    }
}

impl BufRead for Answer<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let header = self.strips.header;
        if self.consumed == self.block.len() && self.next < header.range().end {
            let width = (header.range().end - self.next).min(header.strip_bytes() as u64);
            self.consumed = 0;
            (self
                .strips
                .compute(self.next..self.next + width, &mut self.block, &|| false))
            .map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
            self.next += width;
        }
        Ok(&self.block[self.consumed..])
    }

    fn consume(&mut self, bytes: usize) {
        self.consumed = self.block.len().min(self.consumed + bytes);
    }
}

impl Read for Answer<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(out)?;
        self.consume(bytes);
        Ok(bytes)
    }
}

impl fmt::Debug for Answer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer")
            .field("header", &self.strips.header)
            .finish_non_exhaustive()
    }
}
