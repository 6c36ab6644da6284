use gf_codes::{Code, Distance, Field, Matrix};
use rand::prelude::*;

use crate::support::{named, random_matrix, seeded, slow_rank};

fn exact(checks: &Matrix) -> Option<usize> {
    checks
        .minimum_distance(|| true)
        .map(|distance| distance.exact().unwrap())
}

#[test]
fn the_least_dependent_set_of_small_matrices() {
    let rng = &mut seeded(12);
    for round in 0..200 {
        let (field, values) = [
            (Field::GF8, 2),
            (Field::GF8, 4),
            (Field::GF8, 256),
            (Field::GF16_TOWER, 5),
        ][round % 4];
        let (n, density) = (
            rng.random_range(1..10),
            rng.random_range(0.4..1.3f64).min(1.0),
        );
        let shape = (rng.random_range(1..=n), n);
        let checks = random_matrix(rng, field, shape, density, values);
        let sets =
            (1..1 << n).map(|mask| (0..n).filter(|at| mask >> at & 1 == 1).collect::<Vec<_>>());
        let dependent = sets.filter(|set| slow_rank(&checks.select_columns(set)) < set.len());
        assert_eq!(
            exact(&checks),
            dependent.map(|set| set.len()).min(),
            "{checks:?}"
        );
    }
}

#[test]
fn the_lightest_of_all_words_of_binary_codes() {
    let rng = &mut seeded(13);
    for _ in 0..60 {
        let shape = (rng.random_range(1..17), rng.random_range(20..128));
        let generator = random_matrix(rng, Field::GF8, shape, 0.5, 2);
        let pack = |row| {
            generator
                .row(row)
                .iter()
                .fold(0u128, |word, &bit| word << 1 | u128::from(bit))
        };
        let rows: Vec<u128> = (0..shape.0).map(pack).collect();
        let gray_code = (1..1u32 << shape.0).scan(0, |word, step| {
            *word ^= rows[step.trailing_zeros() as usize];
            Some(word.count_ones() as usize)
        });
        assert_eq!(
            exact(&generator.null_space()),
            gray_code.filter(|&weight| weight > 0).min()
        );
    }
}

/// The binary cyclic code whose generator polynomial has these bits.
fn cyclic(n: usize, polynomial: u64) -> Code {
    let k = n - polynomial.ilog2() as usize;
    let entry = |row, column| (polynomial << row >> column & 1) as u16;
    Code::from_generator(&Matrix::from_fn(Field::GF8, k, n, entry).unwrap()).unwrap()
}

#[test]
fn codes_of_known_distance() {
    for (code, distance) in [
        (cyclic(23, 0o5343), 7),
        (cyclic(63, 0o1_701_317), 7),
        (cyclic(63, 0o1_033_500_423), 11),
        (named("rep:300"), 300),
        (named("rs:255,223"), 33),
        (named("cauchy:300,200"), 101),
        (named("pyramid:20,4,2,2"), 5),
    ] {
        assert_eq!(exact(code.parity_check()), Some(distance), "{code:?}");
    }
    // No entry of its P is zero, and yet it is not MDS.
    assert!(
        exact(
            Code::isa_l_vandermonde(Field::GF8, 16, 10)
                .unwrap()
                .parity_check()
        ) < Some(7)
    );
}

#[test]
fn a_spent_budget_gives_bounds_that_hold() {
    let code = named("paper:c7");
    let checks = code.parity_check().select_columns(code.data_positions());
    let mut last = 0;
    for calls in [0, 5, 60] {
        let mut left = (0..calls).map(drop);
        let distance @ Distance { lower, upper, .. } =
            checks.minimum_distance(|| left.next().is_some()).unwrap();
        assert!(last <= lower && lower < 16 && 16 <= upper, "{distance}");
        assert_eq!(
            (distance.exact(), distance.to_string()),
            (None, format!("{lower}..{upper}"))
        );
        last = lower;
    }
    assert!(last > 8);
}
