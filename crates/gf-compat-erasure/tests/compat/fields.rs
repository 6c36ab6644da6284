//! The fields' own functions, a field of odd characteristic, and the largest coders.

use std::panic::catch_unwind;

use gf_compat_erasure::{Error, Field, ReedSolomon, galois_8, galois_16};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::index};
use reed_solomon_erasure::{self as original, Field as _};

#[test]
fn galois_8_has_the_same_tables_and_arithmetic() {
    assert_eq!(galois_8::LOG_TABLE, original::galois_8::LOG_TABLE);
    assert_eq!(galois_8::EXP_TABLE, original::galois_8::EXP_TABLE);
    assert_eq!(galois_8::MUL_TABLE, original::galois_8::MUL_TABLE);
    let input = Vec::from_iter((0..=255).chain(0..45));
    for a in 0..=255 {
        for b in 0..=255 {
            assert_eq!(galois_8::add(a, b), original::galois_8::add(a, b));
            assert_eq!(galois_8::mul(a, b), original::galois_8::mul(a, b));
            let n = usize::from(b) * 3;
            assert_eq!(galois_8::exp(a, n), original::galois_8::exp(a, n));
            if b != 0 || a == 0 {
                assert_eq!(galois_8::div(a, b), original::galois_8::div(a, b));
            }
        }
        let (mut ours, mut theirs) = (vec![7; 301], vec![7; 301]);
        galois_8::mul_slice(a, &input, &mut ours);
        galois_8::mul_slice_xor(!a / 2, &input, &mut ours);
        original::galois_8::mul_slice(a, &input, &mut theirs);
        original::galois_8::mul_slice_xor(!a / 2, &input, &mut theirs);
        assert_eq!(ours, theirs);
    }
}

#[cfg(feature = "simd-accel")]
#[test]
fn the_nibble_tables_split_each_product() {
    for (a, b) in (0..256).flat_map(|a| (0..256).map(move |b| (a, b))) {
        let product = galois_8::MUL_TABLE_LOW[a][b & 15] ^ galois_8::MUL_TABLE_HIGH[a][b >> 4];
        assert_eq!(product, original::galois_8::MUL_TABLE[a][b]);
    }
}

#[test]
fn galois_16_has_the_same_arithmetic() {
    type Ours = galois_16::Field;
    type Theirs = original::galois_16::Field;
    let rng = &mut StdRng::seed_from_u64(1);
    for n in 1..65_536 {
        let (a, b) = (rng.random(), Ours::nth(n));
        assert_eq!(b, Theirs::nth(n));
        assert_eq!(Ours::add(a, b), Theirs::add(a, b));
        assert_eq!(Ours::mul(a, b), Theirs::mul(a, b));
        assert_eq!(Ours::div(a, b), Theirs::div(a, b));
        assert_eq!(Ours::exp(a, n % 9), Theirs::exp(a, n % 9));
    }
    let (factor, input): (_, [[u8; 2]; 70]) = rng.random();
    let (mut ours, mut theirs) = (input, input);
    Ours::mul_slice(factor, &input, &mut ours);
    Ours::mul_slice_add([3, 4], &input, &mut ours);
    Theirs::mul_slice(factor, &input, &mut theirs);
    Theirs::mul_slice_add([3, 4], &input, &mut theirs);
    assert_eq!(ours, theirs);
}

#[test]
fn what_panics_in_the_original_panics() {
    let calls: [fn(); 5] = [
        || _ = galois_8::div(1, 0),
        || _ = galois_16::Field::div([0, 0], [0, 0]),
        || _ = galois_8::Field::nth(256),
        || galois_8::mul_slice(2, &[1], &mut [1, 2]),
        || galois_16::Field::mul_slice_add([0, 2], &[], &mut [[1, 2]]),
    ];
    assert!(calls.into_iter().all(|call| catch_unwind(call).is_err()));
}

/// The integers modulo 257.
struct Prime;

impl Field for Prime {
    const ORDER: usize = 257;
    type Elem = u32;

    fn add(a: u32, b: u32) -> u32 {
        (a + b) % 257
    }
    fn mul(a: u32, b: u32) -> u32 {
        a * b % 257
    }
    fn div(a: u32, b: u32) -> u32 {
        Self::mul(a, Self::exp(b, 255))
    }
    fn exp(a: u32, n: usize) -> u32 {
        (0..n).fold(1, |power, _| Self::mul(power, a))
    }
    fn zero() -> u32 {
        0
    }
    fn one() -> u32 {
        1
    }
    fn nth_internal(n: usize) -> u32 {
        n as u32
    }
}

/// Takes the values of random polynomials for shards: the parity must come out, and so must `lost`.
fn check_by_definition<F: Field>(k: usize, m: usize, lost: usize) {
    let (coder, rng) = (
        ReedSolomon::<F>::new(k, m).unwrap(),
        &mut StdRng::seed_from_u64(2),
    );
    // A few terms, the highest of the highest degree, keep evaluating them cheap.
    let degrees = [0, k / 3, k - 1];
    let terms =
        [(); 3].map(|()| degrees.map(|degree| (F::nth(rng.random_range(1..F::ORDER)), degree)));
    let shard = |position| {
        let term = |(factor, degree)| F::mul(factor, F::exp(F::nth(position), degree));
        terms
            .map(|terms| terms.map(term).into_iter().fold(F::zero(), F::add))
            .to_vec()
    };
    let shards = Vec::from_iter((0..k + m).map(shard));
    assert_eq!(coder.verify(&shards), Ok(true));
    let mut survivors = Vec::from_iter(shards.iter().cloned().map(Some));
    (index::sample(rng, k + m, lost).into_iter()).for_each(|position| survivors[position] = None);
    coder.reconstruct(&mut survivors).unwrap();
    assert!(survivors.into_iter().flatten().eq(shards));
}

#[test]
fn a_field_of_odd_characteristic_is_right() {
    check_by_definition::<Prime>(5, 4, 4);
    check_by_definition::<Prime>(7, 250, 250);
}

#[test]
fn the_largest_coders_are_right() {
    for (k, m) in [(1, 255), (128, 128), (255, 1)] {
        check_by_definition::<galois_8::Field>(k, m, m);
    }
    for (k, m, lost) in [(65_516, 20, 20), (20, 65_516, 65_516), (700, 600, 600)] {
        check_by_definition::<galois_16::Field>(k, m, lost);
    }
    for (k, m) in [(65_536, 1), (usize::MAX, 2)] {
        assert_eq!(galois_16::ReedSolomon::new(k, m), Err(Error::TooManyShards));
    }
}

#[test]
fn galois_16_encodes_and_repairs_65536_shards() {
    type Wide = galois_16::Field;
    // The values of one cubic, at every point.
    let value = |at: usize| {
        let term = |sum, factor| Wide::add(Wide::mul(sum, Wide::nth(at)), factor);
        vec![
            [[3, 1], [4, 1], [5, 9], [2, 6]]
                .into_iter()
                .fold([0, 0], term),
        ]
    };
    let (cubic, rng) = (
        Vec::from_iter((0..65_536).map(value)),
        &mut StdRng::seed_from_u64(2),
    );
    for k in [32_768, 21_845, 60_001] {
        let (coder, mut shards) = (
            galois_16::ReedSolomon::new(k, 65_536 - k).unwrap(),
            cubic.clone(),
        );
        shards[k..].fill(vec![[7, 7]]);
        coder.encode(&mut shards).unwrap();
        assert!(shards == cubic);

        shards[..k].fill_with(|| vec![rng.random()]);
        coder.encode(&mut shards).unwrap();
        let mut survivors = Vec::from_iter(shards.iter().cloned().map(Some));
        for lost in rand::seq::index::sample(rng, 65_536, 65_536 - k) {
            survivors[lost] = None;
        }
        coder.reconstruct(&mut survivors).unwrap();
        assert!(survivors.into_iter().flatten().eq(shards));
    }
}
