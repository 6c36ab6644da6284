//! A pass for whole queries: their matrix times the same few columns of every symbol.
//!
//! When the stripes do not divide a chunk, one of its symbols is short and any after it are empty.
//! The short one is read on into the next chunk, so that all symbols go in one pass with no copy.
//! A second pass, over just those few bytes of each chunk, then cancels what they added.

use gf_simd::{Coefficients, Error, Mode, Rows, RowsMut};
use pir_wire::{Query, Stack};

use super::Pass;

pub(super) fn multiply(pass: &Pass, block: &mut [u8]) -> Result<(), Error> {
    add_symbols(pass, block)?;
    cancel_overhangs(pass, block)
}

fn add_symbols(pass: &Pass, block: &mut [u8]) -> Result<(), Error> {
    let &Pass {
        header,
        rows,
        chunk_bytes,
        symbol_bytes,
        ..
    } = pass;
    let (stripes, width, chunks) = (header.stripes(), pass.strip.len(), pass.chunks);
    let evenly_spaced = symbol_bytes * stripes == chunk_bytes;
    // The last chunk has none to read on into, so its short symbol alone is copied and padded.
    let zeros = vec![0; if evenly_spaced { 0 } else { width }];
    let mut padded = zeros.clone();
    if let Some(stored) = stored_in_short_symbol(pass) {
        padded[..stored].copy_from_slice(&chunks[chunks.len() - stored..]);
    }
    let symbol = |chunk: usize, stripe: usize| match stripe * symbol_bytes + pass.strip.start {
        at if at >= chunk_bytes => &zeros,
        at => chunks
            .get(chunk + at..chunk + at + width)
            .unwrap_or(&padded),
    };
    let (mut list, mut stack) = (Vec::new(), Stack::new(&header));

    let mut mode = Mode::Overwrite;
    for call in pass.calls(0..header.columns(), pass.call_sources(rows)) {
        let sources = if evenly_spaced {
            let data = &chunks[call.start * symbol_bytes + pass.strip.start..];
            Rows::strided(data, call.len(), width, symbol_bytes)?
        } else {
            list.clear();
            let (mut chunk, mut stripe) =
                (call.start / stripes * chunk_bytes, call.start % stripes);
            list.extend(call.clone().map(|_| {
                let found = symbol(chunk, stripe);
                stripe += 1;
                if stripe == stripes {
                    (chunk, stripe) = (chunk + chunk_bytes, 0);
                }
                found
            }));
            Rows::from(&list[..])
        };
        stack.start(call);
        for query in pass.queries {
            stack.push(query, 0..query.header().rows());
        }
        if pass.has_ones() {
            stack.push_ones();
        }
        let sums = RowsMut::strided(block, rows, width, width)?;
        (pass.node.engine).par_product(stack.coefficients(), sources, sums, mode)?;
        mode = Mode::Accumulate;
    }
    Ok(())
}

/// Adds what the short symbols read past their chunks a second time, which takes it out.
fn cancel_overhangs(pass: &Pass, block: &mut [u8]) -> Result<(), Error> {
    let Some(stored) = stored_in_short_symbol(pass) else {
        return Ok(());
    };
    let (chunks, chunk_bytes) = (pass.chunks, pass.chunk_bytes);
    let (rows, width, stripe) = (pass.rows, pass.strip.len(), chunk_bytes / pass.symbol_bytes);
    let mut weights = Vec::new();
    for records in pass.calls(0..chunks.len() / chunk_bytes - 1, pass.call_sources(rows)) {
        weights.clear();
        for matrix in pass.queries.iter().map(Query::coefficients) {
            for row in 0..matrix.outputs() {
                weights.extend(records.clone().map(|record| {
                    let weight = matrix.get(row, pass.header.column(record, stripe));
                    weight.expect("a checked header has a column for each symbol")
                }));
            }
        }
        weights.resize(rows * records.len(), 1);
        let following = &chunks[(records.start + 1) * chunk_bytes..];
        pass.node.engine.product(
            Coefficients::from_u16(rows, records.len(), &weights)?,
            Rows::strided(following, records.len(), width - stored, chunk_bytes)?,
            RowsMut::strided(&mut block[stored..], rows, width - stored, width)?,
            Mode::Accumulate,
        )?;
    }
    Ok(())
}

/// How many of the strip's columns the short symbol has, if it ends inside the strip.
fn stored_in_short_symbol(pass: &Pass) -> Option<usize> {
    let end = pass.chunk_bytes % pass.symbol_bytes;
    (pass.strip.start < end && end < pass.strip.end).then(|| end - pass.strip.start)
}
