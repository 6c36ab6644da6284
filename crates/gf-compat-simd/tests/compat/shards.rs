//! Shards go both ways between the real crate and ours, on every back end.

use gf_codes::ReedSolomon;
use gf_simd::{Backend, Mode};
use rand::{Rng, RngExt, SeedableRng, rngs::StdRng, seq::index};

fn random_shards(rng: &mut StdRng, count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut shards = vec![vec![0; len]; count];
    shards.iter_mut().for_each(|shard| rng.fill_bytes(shard));
    shards
}

fn views(shards: &mut [Vec<u8>]) -> Vec<&mut [u8]> {
    shards.iter_mut().map(Vec::as_mut_slice).collect()
}

/// Every back end must write the real crate's shards, and rebuild both kinds from them.
fn check_on_every_back_end(rng: &mut StdRng, k: usize, m: usize, len: usize) {
    let original = random_shards(rng, k, len);
    let recovery = reed_solomon_simd::encode(k, m, &original).unwrap();
    let all = Vec::from_iter(original.iter().chain(&recovery).map(Vec::as_slice));
    let at = |positions: &[usize]| Vec::from_iter(positions.iter().map(|&at| all[at]));
    for backend in Backend::available() {
        let coder = ReedSolomon::leopard(backend, k + m, k).unwrap();
        let mut ours = vec![vec![0xA5; len]; m];
        coder.encode(&all[..k], &mut views(&mut ours)).unwrap();
        assert!(ours == recovery, "{backend} {k}+{m} {len}");

        let drawn = index::sample(rng, k + m, k + m).into_vec();
        let count = [1, rng.random_range(1..=m), m][rng.random_range(0..3)];
        let (mut reads, mut wanted) = (drawn[..k].to_vec(), drawn[k..k + count].to_vec());
        reads.sort_unstable();
        wanted.sort_unstable();
        let outputs = &mut views(&mut ours[..count]);
        coder
            .rebuild(&reads, &at(&reads), &wanted, outputs)
            .unwrap();
        assert!(
            *outputs == at(&wanted),
            "{backend} {k}+{m} {len} {wanted:?}"
        );
    }
}

#[test]
fn all_counts_up_to_40() {
    let rng = &mut StdRng::seed_from_u64(0);
    for (k, m) in (1..=40).flat_map(|k| (1..=40).map(move |m| (k, m))) {
        let len = 2 * rng.random_range(1..100);
        check_on_every_back_end(rng, k, m, len);
    }
}

#[test]
fn every_even_length_up_to_five_blocks_and_some_of_several_strips() {
    let rng = &mut StdRng::seed_from_u64(1);
    for len in (2..=320)
        .step_by(2)
        .chain([1022, 4096, 4098, 9_000, 40_062])
    {
        check_on_every_back_end(rng, 21, 9, len);
        check_on_every_back_end(rng, 12, 35, len);
    }
}

#[test]
fn seeded_long_codes() {
    let rng = &mut StdRng::seed_from_u64(2);
    for _ in 0..24 {
        let [k, m] = [(); 2].map(|()| 1 + (rng.random_range(0..3000) >> rng.random_range(0..6)));
        let len = 2 * rng.random_range(1..400);
        check_on_every_back_end(rng, k, m, len);
    }
}

#[test]
fn the_longest_codes_go_both_ways() {
    let rng = &mut StdRng::seed_from_u64(3);
    for (k, m) in [
        (32_768, 32_768),
        (61_440, 4096),
        (4096, 61_440),
        (65_535, 1),
        (1, 65_535),
    ] {
        let original = random_shards(rng, k, 66);
        let recovery = gf_compat_simd::encode(k, m, &original).unwrap();
        assert!(recovery == reed_solomon_simd::encode(k, m, &original).unwrap());
        let drawn = index::sample(rng, k + m, k);
        let kept = || drawn.iter().filter_map(|at| Some((at, original.get(at)?)));
        let spare = || {
            drawn
                .iter()
                .filter(|&at| at >= k)
                .map(|at| (at - k, &recovery[at - k]))
        };
        let ours = gf_compat_simd::decode(k, m, kept(), spare()).unwrap();
        assert!(ours == reed_solomon_simd::decode(k, m, kept(), spare()).unwrap());
        assert_eq!(ours.len(), spare().count());
        assert!(ours.iter().all(|(&at, shard)| *shard == original[at]));
    }
}

#[test]
fn shares_add_up_to_the_parity_and_verify_finds_a_wrong_byte() {
    let rng = &mut StdRng::seed_from_u64(4);
    for (k, m, len) in [(5, 20, 70), (40, 17, 20_002)] {
        let coder = ReedSolomon::leopard(Backend::best(), k + m, k).unwrap();
        let (original, mut sums) = (random_shards(rng, k, len), random_shards(rng, m, len));
        for (index, shard) in original.iter().enumerate() {
            let mode = [Mode::Overwrite, Mode::Accumulate][index.min(1)];
            coder
                .encode_share(index, shard, &mut views(&mut sums), mode)
                .unwrap();
        }
        assert!(sums == reed_solomon_simd::encode(k, m, &original).unwrap());
        for is_right in [true, false] {
            let all = Vec::from_iter(original.iter().chain(&sums).map(Vec::as_slice));
            assert_eq!(coder.verify(&all[..k], &all[k..]).unwrap(), is_right);
            sums[m - 1][len - 1] ^= 1;
        }
    }
}
