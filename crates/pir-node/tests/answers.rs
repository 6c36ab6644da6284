//! Answers against the reference product over zero-extended copies of the symbols.

use std::io::Read;

use gf_reference::Reference;
use gf_simd::Field;
use pir_node::{Error, Node};
use pir_wire::{Cell, Encoding, Header, Query, StoreShape, response_header};

const FIELDS: [(Field, Reference); 3] = [
    (Field::GF8, Reference::Gf8(0x11D)),
    (Field::GF16, Reference::Gf16(0x1100B)),
    (Field::GF16_TOWER, Reference::Tower),
];

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut state = seed;
    let next = |_| {
        state = (state.wrapping_mul(6364136223846793005)).wrapping_add(1442695040888963407);
        (state >> 56) as u8
    };
    (0..len).map(next).collect()
}

fn random_query(header: Header) -> Query {
    Query::new(header, noise(7, header.coefficient_bytes())).unwrap()
}

/// The right response, by the definition.
fn expected(reference: Reference, query: &Query, chunks: &[u8]) -> Vec<u8> {
    let header = query.header();
    let symbol_bytes = header.symbol_bytes() as usize;
    let mut symbols = Vec::new();
    for chunk in chunks.chunks(header.store().chunk_bytes as usize) {
        let mut padded = chunk.to_vec();
        padded.resize(symbol_bytes * header.stripes(), 0);
        symbols.extend(padded.chunks(symbol_bytes).map(<[u8]>::to_vec));
    }
    let (matrix, columns) = (query.coefficients(), header.columns());
    let matrix: Vec<u16> = (0..header.rows() * columns)
        .map(|at| matrix.get(at / columns, at % columns).unwrap())
        .collect();
    let rows = reference.product(&matrix, &symbols);
    let mut response = response_header(&header).to_vec();
    for strip in header.strips() {
        for row in &rows {
            response.extend(&row[strip.start as usize..strip.end as usize]);
        }
    }
    response
}

fn check(reference: Reference, header: Header) {
    let shape = header.store();
    let chunks = noise(1, (shape.records * shape.chunk_bytes) as usize);
    let node = Node::new(shape, &chunks[..]).unwrap();
    for query in [
        random_query(header),
        on_cells(header, 2),
        on_cells(header, 7),
    ] {
        let mut response = Vec::new();
        let mut answer = node.answer(query.clone()).unwrap();
        answer.read_to_end(&mut response).unwrap();
        let right = response == expected(reference, &query.whole().unwrap(), &chunks);
        assert!(right, "{query:?}");
    }
}

/// A query with the same response's shape, on every `step`-th cell.
fn on_cells(whole: Header, step: usize) -> Query {
    let (stripes, rows) = (whole.stripes(), whole.rows());
    let cell = |at| Cell {
        stripe: at / rows,
        row: at % rows,
    };
    let cells: Vec<_> = (0..stripes * rows).step_by(step).map(cell).collect();
    let header = Header::on_cells(whole.store(), stripes, rows, whole.encoding(), cells.len())
        .and_then(|header| header.with_strip_bytes(whole.strip_bytes()))
        .and_then(|header| header.with_range(whole.range()))
        .unwrap();
    Query::on_cells(header, cells, noise(8, header.coefficient_bytes())).unwrap()
}

#[test]
fn whole_short_and_empty_last_symbols() {
    for (field, reference) in FIELDS {
        let element = field.element_bytes();
        for elements in (1..=14).chain([64, 257]) {
            let shape = StoreShape::new([0; 32], field, 3, (elements * element) as u64);
            for stripes in 1..=9 {
                for encoding in [Encoding::Field, Encoding::Binary] {
                    let header = Header::new(shape, stripes, 3, encoding).unwrap();
                    check(reference, header);
                    check(reference, header.with_strip_bytes(2 * element).unwrap());
                }
            }
        }
    }
}

#[test]
fn every_range_of_the_symbol() {
    let shape = StoreShape::new([0; 32], Field::GF8, 4, 45);
    let whole = Header::new(shape, 4, 2, Encoding::Field).unwrap();
    let whole = whole.with_strip_bytes(5).unwrap();
    for end in 1..=whole.symbol_bytes() {
        for start in 0..end {
            check(FIELDS[0].1, whole.with_range(start..end).unwrap());
        }
    }
}

#[test]
fn more_symbols_than_one_kernel_call_takes() {
    for chunk_bytes in [8, 9] {
        let shape = StoreShape::new([0; 32], Field::GF8, 33_001, chunk_bytes);
        for encoding in [Encoding::Field, Encoding::Binary] {
            check(FIELDS[0].1, Header::new(shape, 3, 2, encoding).unwrap());
        }
    }
}

#[test]
fn a_query_for_another_store_is_refused() {
    let shape = StoreShape::new([0; 32], Field::GF8, 2, 6);
    let node = Node::new(shape, [0; 12]).unwrap();
    let refusal = |catalog, field, records, chunk_bytes| {
        let shape = StoreShape::new([catalog; 32], field, records, chunk_bytes);
        let header = Header::new(shape, 1, 1, Encoding::Field).unwrap();
        node.answer(random_query(header)).unwrap_err()
    };
    assert!(matches!(refusal(1, Field::GF8, 2, 6), Error::OtherCatalog));
    assert!(matches!(refusal(0, Field::GF16, 2, 6), Error::OtherField));
    let swapped = refusal(0, Field::GF8, 6, 2);
    assert!(matches!(swapped, Error::OtherSize { .. }));
    let truncated = Node::new(shape, [0; 11]);
    assert!(matches!(truncated, Err(Error::ChunkBytes { .. })));
}
