//! Agreement with other libraries.
#![cfg(target_arch = "x86_64")]

use galois_2p8::Field as _;
use gf_simd::Field;
use reed_solomon_erasure::{Field as _, galois_8, galois_16};

use crate::support::{Random, engines, sweep};

/// Checks all products and quotients of a narrow field against a peer's.
fn agree(field: Field, mul: impl Fn(u8, u8) -> u8, div: impl Fn(u8, u8) -> u8) {
    let bytes: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    let engines = engines(field);
    for a in bytes {
        let expected = bytes.map(|b| mul(a, b));
        for engine in &engines {
            let mut products = bytes;
            engine.mul_in_place(a.into(), &mut products).unwrap();
            assert_eq!(products, expected, "{engine:?} times {a}");
        }
        assert_eq!(field.inv(a.into()), (a != 0).then(|| div(1, a).into()));
    }
}

#[test]
fn galois_2p8_in_all_its_fields() {
    for polynomial in sweep(galois_2p8::field::POLYNOMIALS) {
        let peer = galois_2p8::GeneralField::new(polynomial);
        let field = Field::gf8(0x100 | polynomial.to_u16()).unwrap();
        agree(field, |a, b| peer.mult(a, b), |a, b| peer.div(a, b));
    }
}

#[test]
fn reed_solomon_erasure_in_its_narrow_field() {
    agree(Field::GF8, galois_8::mul, galois_8::div);
}

#[test]
fn reed_solomon_erasure_in_its_tower_field() {
    let mut random = Random(3);
    let (row, engines) = (random.bytes(2000), engines(Field::GF16_TOWER));
    for coefficient in sweep(random.elements(100, 1 << 16)) {
        let mut expected = vec![[0; 2]; 1000];
        galois_16::Field::mul_slice(coefficient.to_be_bytes(), row.as_chunks().0, &mut expected);
        for engine in &engines {
            let mut products = row.clone();
            engine.mul_in_place(coefficient, &mut products).unwrap();
            assert!(
                products == expected.as_flattened(),
                "{engine:?} times {coefficient}"
            );
        }
        let inverse = galois_16::Field::div([0, 1], coefficient.to_be_bytes());
        assert_eq!(
            Field::GF16_TOWER.inv(coefficient),
            Some(u16::from_be_bytes(inverse))
        );
    }
}
