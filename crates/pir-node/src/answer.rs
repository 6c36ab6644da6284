use std::{
    fmt,
    io::{self, BufRead, Read},
    slice,
};

use pir_wire::{Query, response_header};

use crate::{Node, pass};

/// The wire bytes of a response, computed one strip at a time as they are read.
///
/// It holds one strip of every row, whatever the size of the store. Large strips are spread over
/// the rayon pool of the thread that reads. If a read fails, its error holds an
/// [`Error`](crate::Error).
pub struct Answer<'a> {
    node: Node<'a>,
    query: Query,
    /// Where in the symbol the next strip starts.
    next: u64,
    block: Vec<u8>,
    consumed: usize,
}

impl<'a> Answer<'a> {
    pub(crate) fn new(node: Node<'a>, query: Query) -> Self {
        let header = query.header();
        Self {
            node,
            query,
            next: header.range().start,
            block: response_header(&header).into(),
            consumed: 0,
        }
    }
}

impl BufRead for Answer<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let header = self.query.header();
        if self.consumed == self.block.len() && self.next < header.range().end {
            let width = (header.range().end - self.next).min(header.strip_bytes() as u64);
            self.consumed = 0;
            let (queries, strip) = (slice::from_ref(&self.query), self.next..self.next + width);
            pass::compute(&self.node, queries, strip, &mut self.block, &|| false)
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
            .field("header", &self.query.header())
            .finish_non_exhaustive()
    }
}
