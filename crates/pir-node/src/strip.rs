//! One strip of an answer: the query's matrix times the same few columns of every symbol.
//!
//! When the stripes do not divide a chunk, one of its symbols is short and any after it are empty.
//! The short one is read on into the next chunk, so that all symbols go in one pass with no copy.
//! A second pass, over just those few bytes of each chunk, then cancels what they added.

use std::ops::Range;

use gf_simd::{Coefficients, Mode, Rows, RowsMut};
use pir_wire::Header;

use crate::Node;

/// The most symbols in one call of the kernel, which bounds the list of their addresses.
const CALL_SYMBOLS: usize = 1 << 15;

/// The most coefficients in one call, which bounds the copy of those that are gathered.
const CALL_COEFFICIENTS: usize = 1 << 20;

/// About the most multiply-adds in one call, so that an abandoned answer stops within a moment.
const CALL_WORK: u64 = 1 << 33;

/// Overwrites `block` with the columns `strip` of every row of the answer to `matrix`, which has
/// the header's columns. It gives up, leaving `block` unfinished, once `abandoned` returns true.
///
/// The node must have checked the query's header.
pub(crate) fn compute(
    node: &Node,
    header: &Header,
    matrix: Coefficients,
    strip: Range<u64>,
    block: &mut [u8],
    abandoned: &dyn Fn() -> bool,
) {
    let product = Product {
        node,
        header,
        matrix,
        chunk_bytes: header.store().chunk_bytes as usize,
        symbol_bytes: header.symbol_bytes() as usize,
        strip: strip.start as usize..strip.end as usize,
        abandoned,
    };
    (product.add_symbols(block))
        .and_then(|()| product.cancel_overhangs(block))
        .expect("a checked header gives the kernel matching shapes");
}

struct Product<'a> {
    node: &'a Node<'a>,
    header: &'a Header,
    matrix: Coefficients<'a>,
    chunk_bytes: usize,
    symbol_bytes: usize,
    strip: Range<usize>,
    abandoned: &'a dyn Fn() -> bool,
}

impl Product<'_> {
    fn add_symbols(&self, block: &mut [u8]) -> Result<(), gf_simd::Error> {
        let header = self.header;
        let (rows, stripes, width) = (self.matrix.outputs(), header.stripes(), self.strip.len());
        let chunks = self.node.chunks();
        let evenly_spaced = self.symbol_bytes * stripes == self.chunk_bytes;
        // The last chunk has none to read on into, so its short symbol alone is copied and padded.
        let zeros = vec![0; if evenly_spaced { 0 } else { width }];
        let mut padded = zeros.clone();
        if let Some(stored) = self.stored_in_short_symbol() {
            padded[..stored].copy_from_slice(&chunks[chunks.len() - stored..]);
        }
        let symbol =
            |chunk: usize, stripe: usize| match stripe * self.symbol_bytes + self.strip.start {
                at if at >= self.chunk_bytes => &zeros,
                at => chunks
                    .get(chunk + at..chunk + at + width)
                    .unwrap_or(&padded),
            };
        let mut list = Vec::new();

        let mut mode = Mode::Overwrite;
        for call in self.calls(header.columns()) {
            let sources = if evenly_spaced {
                let data = &chunks[call.start * self.symbol_bytes + self.strip.start..];
                Rows::strided(data, call.len(), width, self.symbol_bytes)?
            } else {
                list.clear();
                let (mut chunk, mut stripe) = (
                    call.start / stripes * self.chunk_bytes,
                    call.start % stripes,
                );
                list.extend(call.clone().map(|_| {
                    let found = symbol(chunk, stripe);
                    stripe += 1;
                    if stripe == stripes {
                        (chunk, stripe) = (chunk + self.chunk_bytes, 0);
                    }
                    found
                }));
                Rows::from(&list[..])
            };
            let matrix = self.matrix.slice(0..rows, call)?;
            let sums = RowsMut::strided(block, rows, width, width)?;
            self.node.engine.par_product(matrix, sources, sums, mode)?;
            mode = Mode::Accumulate;
        }
        Ok(())
    }

    /// Adds what the short symbols read past their chunks a second time, which takes it out.
    fn cancel_overhangs(&self, block: &mut [u8]) -> Result<(), gf_simd::Error> {
        let Some(stored) = self.stored_in_short_symbol() else {
            return Ok(());
        };
        let (header, chunks) = (self.header, self.node.chunks());
        let (rows, width) = (self.matrix.outputs(), self.strip.len());
        let (matrix, stripe) = (self.matrix, self.chunk_bytes / self.symbol_bytes);
        let mut weights = Vec::new();
        for records in self.calls(chunks.len() / self.chunk_bytes - 1) {
            weights.clear();
            for row in 0..rows {
                let weight = |record| matrix.get(row, header.column(record, stripe));
                weights.extend(records.clone().map(|record| {
                    weight(record).expect("a checked header has a column for each symbol")
                }));
            }
            let following = &chunks[(records.start + 1) * self.chunk_bytes..];
            self.node.engine.product(
                Coefficients::from_u16(rows, records.len(), &weights)?,
                Rows::strided(following, records.len(), width - stored, self.chunk_bytes)?,
                RowsMut::strided(&mut block[stored..], rows, width - stored, width)?,
                Mode::Accumulate,
            )?;
        }
        Ok(())
    }

    /// How many of the strip's columns the short symbol has, if it ends inside the strip.
    fn stored_in_short_symbol(&self) -> Option<usize> {
        let end = self.chunk_bytes % self.symbol_bytes;
        (self.strip.start < end && end < self.strip.end).then(|| end - self.strip.start)
    }

    /// Cuts so many sources into calls of the kernel, for as long as the answer is wanted.
    fn calls(&self, sources: usize) -> impl Iterator<Item = Range<usize>> {
        let rows = self.matrix.outputs();
        let by_work = CALL_WORK / (rows * self.strip.len()) as u64;
        let most = (CALL_COEFFICIENTS / rows)
            .min(CALL_SYMBOLS)
            .min(usize::try_from(by_work).unwrap_or(usize::MAX));
        ((0..sources).step_by(most))
            .map(move |first| first..sources.min(first + most))
            .take_while(|_| !(self.abandoned)())
    }
}
