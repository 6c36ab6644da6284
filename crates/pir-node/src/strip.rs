//! One strip of an answer: the query's matrix times the same few columns of every symbol.
//!
//! When the stripes do not divide a chunk, its last symbols are short or empty. They are never
//! copied to be padded. The strip is cut where the chunk ends instead, so that in each part a
//! symbol is either all there or all zero.

use std::ops::Range;

use gf_simd::{Mode, Rows, RowsMut};
use pir_wire::Query;

use crate::Node;

/// The most symbols in one call of the kernel, which bounds the list of their addresses.
const CALL_SYMBOLS: usize = 1 << 15;

/// About the most multiply-adds in one call, so that an abandoned answer stops within a moment.
const CALL_WORK: u64 = 1 << 33;

/// Overwrites `block` with the columns `strip` of every row of the answer. It gives up, leaving
/// `block` unfinished, once `abandoned` returns true.
///
/// The node must have checked the query's header.
pub(crate) fn compute(
    node: &Node,
    query: &Query,
    strip: Range<u64>,
    block: &mut [u8],
    abandoned: &dyn Fn() -> bool,
) {
    let header = query.header();
    let (start, end) = (strip.start as usize, strip.end as usize);
    let product = Product {
        node,
        query,
        chunk_bytes: header.store().chunk_bytes as usize,
        symbol_bytes: header.symbol_bytes() as usize,
        block_stride: end - start,
    };
    let cut = (product.chunk_bytes % product.symbol_bytes).clamp(start, end);
    for part in [start..cut, cut..end] {
        if !part.is_empty() {
            let out = &mut block[part.start - start..];
            product
                .run(part, out, abandoned)
                .expect("a checked header gives the kernel matching shapes");
        }
    }
}

struct Product<'a> {
    node: &'a Node<'a>,
    query: &'a Query,
    chunk_bytes: usize,
    symbol_bytes: usize,
    block_stride: usize,
}

impl Product<'_> {
    /// Computes columns inside which no symbol ends.
    fn run(
        &self,
        part: Range<usize>,
        out: &mut [u8],
        abandoned: &dyn Fn() -> bool,
    ) -> Result<(), gf_simd::Error> {
        let header = self.query.header();
        let (rows, stripes, width) = (header.rows(), header.stripes(), part.len());
        let chunks = self.node.chunks();
        let evenly_spaced = self.symbol_bytes * stripes == self.chunk_bytes;
        let zeros = vec![0; if evenly_spaced { 0 } else { width }];
        let mut symbols = (chunks.chunks_exact(self.chunk_bytes))
            .flat_map(|chunk| (0..stripes).map(move |stripe| (chunk, stripe * self.symbol_bytes)))
            .map(|(chunk, at)| chunk.get(at + part.start..at + part.end).unwrap_or(&zeros));
        let mut list = Vec::new();

        let per_call = (CALL_WORK / (rows * width) as u64).min(CALL_SYMBOLS as u64) as usize;
        let mut mode = Mode::Overwrite;
        for first in (0..header.columns()).step_by(per_call) {
            if abandoned() {
                break;
            }
            let count = per_call.min(header.columns() - first);
            let sources = if evenly_spaced {
                let data = &chunks[first * self.symbol_bytes + part.start..];
                Rows::strided(data, count, width, self.symbol_bytes)?
            } else {
                list.clear();
                list.extend(symbols.by_ref().take(count));
                Rows::from(&list[..])
            };
            let matrix = self.query.coefficients();
            let matrix = matrix.slice(0..rows, first..first + count)?;
            let sums = RowsMut::strided(out, rows, width, self.block_stride)?;
            self.node.engine.par_product(matrix, sources, sums, mode)?;
            mode = Mode::Accumulate;
        }
        Ok(())
    }
}
