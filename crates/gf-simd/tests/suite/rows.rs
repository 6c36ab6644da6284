//! The operations on single rows.

use gf_simd::{Engine, Field};

use crate::support::{Random, WIDTHS, engines, lengths, place, reference, sweep};

type Operation = fn(&Engine, u16, &[u8], &mut [u8]) -> Result<(), gf_simd::Error>;

fn check(field: Field, len: usize, source_offset: usize, out_offset: usize) {
    let mut random = Random((len * 4096 + source_offset * 64 + out_offset) as u64);
    let coefficient = random.elements(1, field.order())[0];
    let (source, dirt) = (random.bytes(len + 64), random.bytes(len + 192));
    let source = &source[place(&source, source_offset)..][..len];
    let mut buffer = dirt.clone();
    let start = 64 + place(&buffer, out_offset);
    let old = &dirt[start..][..len];

    // Each operation with its weights of the source and of the old output.
    let operations: [(&str, Operation, [u16; 2]); 4] = [
        ("mul", Engine::mul, [coefficient, 0]),
        ("mul_add", Engine::mul_add, [coefficient, 1]),
        (
            "mul_in_place",
            |engine, c, _, out| engine.mul_in_place(c, out),
            [0, coefficient],
        ),
        (
            "xor",
            |engine, _, source, out| engine.xor(source, out),
            [1, 1],
        ),
    ];
    for (name, operation, weights) in operations {
        let mut expected = dirt.clone();
        let row = reference(field).product(&weights, &[source, old]).remove(0);
        expected[start..][..len].copy_from_slice(&row);
        for engine in engines(field) {
            buffer.copy_from_slice(&dirt);
            operation(&engine, coefficient, source, &mut buffer[start..][..len]).unwrap();
            assert!(
                buffer == expected,
                "{name} {engine:?}: {len} at {source_offset}, {out_offset}"
            );
        }
    }
}

#[test]
fn every_length() {
    for field in WIDTHS {
        lengths(field).for_each(|len| check(field, len, len % 61, len % 59));
    }
}

#[test]
fn every_pair_of_offsets() {
    for field in WIDTHS {
        for pair in sweep(0..64 * 64) {
            // Long rows are aligned by a first short step.
            let len = if pair % 65 == 0 { 1400 } else { 134 };
            check(field, len, pair / 64, pair % 64);
        }
    }
}

#[test]
fn word_views_share_the_bytes() {
    let mut words = [1u16, 0x8000];
    let engine = Engine::new(Field::GF16).unwrap();
    engine
        .mul_in_place(2, gf_simd::bytes_mut(&mut words))
        .unwrap();
    gf_simd::words_mut(gf_simd::bytes_mut(&mut words)).unwrap()[0] += 1;
    assert_eq!(gf_simd::words(gf_simd::bytes(&words)), Ok(&[3, 0x100B][..]));
    assert_eq!(gf_simd::words(&[]), Ok(&[][..]));
}

#[test]
#[ignore = "needs 9 GiB of memory"]
#[cfg(target_pointer_width = "64")]
fn rows_past_four_gibibytes() {
    use gf_simd::Mode;

    // A prime period, so that an offset that wraps at 2^32 meets other bytes.
    let period = Random(7).bytes(2 * 65_521);
    let len = (1 << 32) + 4098;
    let mut source = period.repeat(len / period.len() + 1);
    source.truncate(len);
    let mut out = vec![0; len];
    for field in WIDTHS {
        let expected = reference(field)
            .product(&[0x53 ^ 0xCA ^ 7], &[&period])
            .remove(0);
        for engine in engines(field) {
            engine
                .dot(
                    &[0x53, 0xCA],
                    &[&source[..], &source[..]],
                    &mut out,
                    Mode::Overwrite,
                )
                .unwrap();
            engine.mul_add(7, &source, &mut out).unwrap();
            assert!(
                out.chunks(period.len())
                    .all(|run| expected.starts_with(run)),
                "{engine:?}"
            );
            out.fill(0xEE);
        }
    }
}
