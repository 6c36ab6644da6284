//! Plans in closed form, and the short way for few losses, against elimination and the definition.

use gf_codes::{Code, Error, Field, Matrix, ReedSolomon};
use gf_simd::{Engine, Mode};
use rand::prelude::*;

use crate::support::*;

/// With two fields in which 2 is no generator.
fn fields() -> impl Iterator<Item = Field> + Clone {
    let unusual = [Field::gf8(0x11B), Field::gf16(0x1002B)];
    FIELDS.into_iter().chain(unusual.map(Result::unwrap))
}

/// The same code with every check given twice, which hides its family.
fn disguised(code: &Code) -> Code {
    let checks = code.parity_check();
    let rows = Vec::from_iter((0..2 * checks.rows()).map(|row| row / 2));
    Code::from_parts(checks.select_rows(&rows), code.data_positions()).unwrap()
}

#[test]
fn both_families_have_their_defined_matrices_in_any_field() {
    for (field, (n, k)) in
        fields().flat_map(|field| [(2, 1), (9, 6), (40, 23)].map(|size| (field, size)))
    {
        let power = |point: usize, exponent: usize| field.pow(point as u16, exponent as u64);
        let vandermonde = Matrix::from_fn(field, n, k, power).unwrap();
        let code = Code::reed_solomon(field, n, k).unwrap();
        let syndromes = code.parity_check().mul(&vandermonde).unwrap();
        assert!(
            syndromes.entries().iter().all(|&entry| entry == 0),
            "{code:?}"
        );

        let entry = |row: usize, column: usize| field.inv(((k + row) ^ column) as u16).unwrap();
        let cauchy = Matrix::from_fn(field, n - k, k, entry).unwrap();
        assert_eq!(Code::cauchy(field, n, k), Code::systematic(&cauchy));
    }
}

#[test]
fn plans_in_closed_form_read_and_give_what_elimination_does() {
    let rng = &mut seeded(1);
    for field in fields().cycle().take(200) {
        let n = *[2, 5, 14, 33, 70, 256].choose(rng).unwrap();
        let family = [Code::reed_solomon, Code::cauchy].choose(rng).unwrap();
        let code = family(field, n, rng.random_range(1..n)).unwrap();
        let (other, shards) = (disguised(&code), codeword(rng, &code, 6));
        let lost = rng.random_range(0..=n - code.k() + 1);
        let missing = some_positions(rng, n, lost);
        let wanted = &missing[..rng.random_range(0..=lost)];
        assert_eq!(
            code.is_correctable(&missing),
            other.is_correctable(&missing)
        );

        let [plan, eliminated] = [&code, &other].map(|code| code.repair_plan(&missing, wanted));
        let reads = |plan: &Result<gf_codes::RepairPlan, Error>| {
            plan.clone().map(|plan| plan.reads().to_vec())
        };
        assert_eq!(reads(&plan), reads(&eliminated), "{code:?} {missing:?}");
        for plan in [plan, eliminated].into_iter().flatten() {
            let mut outputs = noise(rng, wanted.len(), 6);
            plan.repair(&pick(&shards, plan.reads()), &mut outputs)
                .unwrap();
            assert_eq!(outputs, pick(&shards, wanted), "{code:?} {missing:?}");
        }
    }
}

#[test]
fn a_matrix_that_is_nearly_of_a_family_is_not_taken_for_it() {
    let checks = Code::cauchy(Field::GF8, 6, 3)
        .unwrap()
        .parity_check()
        .clone();
    let entry = |row, column| checks.get(row, column) * u16::from((row, column) != (2, 1));
    let code = Code::from_parts(
        Matrix::from_fn(Field::GF8, 3, 6, entry).unwrap(),
        &[0, 1, 2],
    )
    .unwrap();
    assert!(!code.is_correctable(&[1, 3, 4]));
    assert!(code.repair_plan(&[1, 3, 4], &[1]).is_err());
}

#[test]
fn the_coder_without_plans_has_the_bytes_of_the_code() {
    let rng = &mut seeded(2);
    for (field, n, k) in [
        (Field::GF8, 256, 200),
        (Field::GF16, 9, 4),
        (Field::GF16_TOWER, 300, 40),
    ] {
        let shards = codeword(rng, &Code::reed_solomon(field, n, k).unwrap(), 10);
        let coder = ReedSolomon::new(Engine::new(field).unwrap(), n, k).unwrap();
        let all = Vec::from_iter(shards.iter().map(Vec::as_slice));
        let mut buffers = noise(rng, n - k, 10);
        let mut outputs = Vec::from_iter(buffers.iter_mut().map(Vec::as_mut_slice));
        assert_eq!(coder.verify(&all[..k], &all[k..]), Ok(true));
        coder.encode(&all[..k], &mut outputs).unwrap();
        for (index, shard) in all[..k].iter().enumerate() {
            coder
                .encode_share(index, shard, &mut outputs, Mode::Accumulate)
                .unwrap();
        }
        assert!(outputs.iter().all(|sum| sum == &[0; 10]));

        let mut positions = some_positions(rng, n, n);
        let (reads, wanted) = positions.split_at_mut(k);
        reads.sort_unstable();
        wanted.sort_unstable();
        let sources = Vec::from_iter(reads.iter().map(|&at| all[at]));
        coder
            .rebuild(reads, &sources, wanted, &mut outputs)
            .unwrap();
        assert_eq!(outputs, pick(&shards, wanted));

        let mut one =
            |reads: &[usize], wanted| coder.rebuild(reads, &sources, &[wanted], &mut outputs[..1]);
        assert!(matches!(one(reads, reads[1]), Err(Error::Parameters(_))));
        assert!(matches!(one(reads, n), Err(Error::NoSuchShard { .. })));
        reads.swap(0, 1);
        assert!(matches!(one(reads, wanted[0]), Err(Error::Parameters(_))));
    }
    let new = |n, k| ReedSolomon::new(Engine::new(Field::GF8).unwrap(), n, k).map(drop);
    assert_eq!(new(257, 1), Err(Error::FieldTooSmall { needed: 257 }));
    assert_eq!(new(4, 4), Err(Error::Dimensions { n: 4, k: 4 }));
}
