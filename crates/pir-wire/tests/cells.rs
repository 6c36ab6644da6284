//! Queries on active cells.

use gf_simd::Field;
use pir_wire::{Cell, Encoding, Error, Header, Query, StoreShape};

const CELLS: [Cell; 3] = [
    Cell { stripe: 0, row: 1 },
    Cell { stripe: 2, row: 0 },
    Cell { stripe: 2, row: 1 },
];

fn query(field: Field, encoding: Encoding) -> Query {
    let store = StoreShape::new([0xAB; 32], field, 10, 1000);
    let header = Header::on_cells(store, 3, 2, encoding, CELLS.len()).unwrap();
    let bytes = (0..header.coefficient_bytes()).map(|at| (at * 37 % 251) as u8);
    Query::on_cells(header, CELLS, bytes.collect()).unwrap()
}

#[test]
fn the_encoding_is_frozen() {
    let mut query = query(Field::GF8, Encoding::Binary);
    query.flip(0, query.header().column(9, 2));
    let expected = "50495251 0001 08 03 0000011d 00000003 00000002 00040000 00000003 0000000a \
                    00000000000003e8 0000000000000000 000000000000014e";
    let expected =
        expected.to_owned() + &"ab".repeat(32) + "0001 4a01 9401 00000001 00020000 00020001";
    let found: String = query
        .to_bytes()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    assert_eq!(found, expected.replace(' ', ""));
}

#[test]
fn a_query_round_trips_and_is_zero_outside_its_cells_when_whole() {
    for field in [Field::GF8, Field::GF16, Field::GF16_TOWER] {
        for encoding in [Encoding::Field, Encoding::Binary] {
            let query = query(field, encoding);
            let bytes = query.to_bytes();
            assert_eq!(bytes.len() as u64, query.header().query_bytes());
            assert_eq!(Query::from_bytes(&bytes).unwrap(), query);

            let whole = query.whole().unwrap();
            assert_eq!(
                whole.header(),
                Header::new(whole.header().store(), 3, 2, encoding).unwrap()
            );
            for (row, column) in (0..60).map(|at| (at / 30, at % 30)) {
                let index = CELLS.iter().position(|&cell| {
                    cell == Cell {
                        stripe: column % 3,
                        row,
                    }
                });
                let expected = index.map_or(Some(0), |at| query.coefficients().get(at, column / 3));
                assert_eq!(whole.coefficients().get(row, column), expected);
            }
        }
    }
}

#[test]
fn a_bad_count_or_list_of_cells_is_refused() {
    let good = query(Field::GF8, Encoding::Binary).to_bytes();
    let last = good.len() - 4;
    let cases: [(usize, &[u8], &str); 7] = [
        (27, &[0], "zero cells"),
        (27, &[7], "7 cells, past the limit of 6"),
        (27, &[2], "wrong query size"),
        (last, &[0, 2, 0, 0], "out of order"),
        (last, &[0, 1, 0, 0], "out of order"),
        (last, &[0, 3, 0, 0], "outside"),
        (last, &[0, 2, 0, 2], "outside"),
    ];
    for (offset, patch, message) in cases {
        let mut bytes = good.clone();
        bytes[offset..][..patch.len()].copy_from_slice(patch);
        let error = Query::from_bytes(&bytes).unwrap_err().to_string();
        assert!(error.contains(message), "at {offset}: {error}");
    }
    let header = Header::from_bytes(&good).unwrap();
    assert_eq!(Query::new(header, vec![0; 6]), Err(Error::Cells));
}
