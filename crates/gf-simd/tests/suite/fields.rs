//! The fields, element by element.

use gf_simd::{Error, Field};

use crate::support::{POLYNOMIALS, Random, all_fields, engines, reference, sweep};

#[test]
fn exactly_the_irreducible_polynomials_are_accepted() {
    let accepted: Vec<u16> = (0..0x400)
        .filter(|&polynomial| Field::gf8(polynomial).is_ok())
        .collect();
    assert_eq!(accepted, POLYNOMIALS.map(|low| 0x100 | u16::from(low)));
    // Gauss's count for degree 16: (2^16 - 2^8) / 16.
    assert_eq!(
        (0xFF00..0x20100)
            .filter(|&polynomial| Field::gf16(polynomial).is_ok())
            .count(),
        4080
    );
    assert_eq!(
        Field::gf8(0x101),
        Err(Error::Polynomial {
            polynomial: 0x101,
            degree: 8
        })
    );
    assert_eq!(Field::gf8(0x11D), Ok(Field::GF8));
    assert_eq!(Field::gf16(0x1100B), Ok(Field::GF16));
}

#[test]
fn all_products_of_all_narrow_fields_on_every_back_end() {
    let bytes: Vec<u8> = (0..=255).collect();
    for low in sweep(POLYNOMIALS) {
        let field = Field::gf8(0x100 | u16::from(low)).unwrap();
        let engines = engines(field);
        for a in 0..256 {
            let expected = reference(field).product(&[a], &[&bytes]).remove(0);
            assert!((0..256).all(|b| field.mul(a, b) == expected[usize::from(b)].into()));
            for engine in &engines {
                let mut products = [0xEE; 256];
                engine.mul(a, &bytes, &mut products).unwrap();
                assert_eq!(products[..], expected, "{engine:?} times {a}");
            }
        }
    }
}

#[test]
fn every_word_in_every_wide_field_on_every_back_end() {
    let words: Vec<u8> = (0..=u16::MAX).flat_map(u16::to_le_bytes).collect();
    for field in all_fields().into_iter().filter(|field| field.bits() == 16) {
        // These coefficients use every listed table, and the rest are sums of those.
        for coefficient in sweep(
            (0..16)
                .map(|nibble| nibble * 0x1111)
                .chain([1, 0x1234, 0xBEEF]),
        ) {
            let expected = reference(field)
                .product(&[coefficient], &[&words])
                .remove(0);
            for engine in engines(field) {
                let mut products = words.clone();
                engine.mul_in_place(coefficient, &mut products).unwrap();
                assert!(products == expected, "{engine:?} times {coefficient}");
            }
        }
    }
}

#[test]
fn element_arithmetic_obeys_the_reference() {
    let mut random = Random(1);
    for field in all_fields() {
        assert_eq!(
            (field.inv(0), field.div(1, 0), field.pow(0, 0)),
            (None, None, 1)
        );
        for a in (1..256)
            .chain(random.elements(2000, field.order()))
            .filter(|&a| a != 0)
        {
            let b = random.elements(1, field.order())[0];
            let product = reference(field).mul(a, b);
            assert_eq!(field.mul(a, b), product);
            assert_eq!(field.div(product, a), Some(b));
            assert_eq!(reference(field).mul(a, field.inv(a).unwrap()), 1);
            assert_eq!(
                field.pow(a, 3),
                reference(field).mul(a, reference(field).mul(a, a))
            );
            assert_eq!(field.pow(a, field.order().into()), a);
        }
    }
}

#[test]
fn a_value_past_a_narrow_field_is_reduced() {
    assert_eq!(Field::GF8.mul(0x100, 1), 0x1D);
    assert_eq!(Field::GF8.inv(0x11D), None);
    assert!(Field::GF8.contains(255) && !Field::GF8.contains(256));
}
