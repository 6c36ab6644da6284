//! gf-codes against `reed-solomon-erasure` with `simd-accel`: (14,10), shards of 1 MiB.

use gf_codes::{Code, Field};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::rounds::{Summary, interleave, speed};
use reed_solomon_erasure::galois_8::ReedSolomon;

const N: usize = 14;
const K: usize = 10;

/// Rewrites the `lost` shards. Planning is included, though a caller could keep the plan.
fn our_repair(code: &Code, shards: &mut [Buffer], lost: &[usize]) {
    let plan = code.repair_plan(lost, lost).unwrap();
    let (mut read, mut outputs) = (Vec::new(), Vec::new());
    for (position, shard) in shards.iter_mut().enumerate() {
        if lost.contains(&position) {
            outputs.push(&mut shard[..]);
        } else if plan.reads().contains(&position) {
            read.push(&shard[..]);
        }
    }
    plan.repair(&read, &mut outputs).unwrap();
}

/// The peer's quickest form: into the caller's buffers, with the inverse in its cache.
fn their_repair(peer: &ReedSolomon, shards: &mut [Buffer], lost: &[usize]) {
    let flagged = shards
        .iter_mut()
        .enumerate()
        .map(|(position, shard)| (&mut shard[..], !lost.contains(&position)));
    peer.reconstruct(&mut flagged.collect::<Vec<_>>()).unwrap();
}

fn slices(shards: &mut [Buffer]) -> Vec<&mut [u8]> {
    shards.iter_mut().map(|shard| &mut shard[..]).collect()
}

fn main() {
    let len = sized(1 << 20, 1 << 10);
    let (code, peer) = (
        Code::reed_solomon(Field::GF8, N, K).unwrap(),
        ReedSolomon::new(K, N - K).unwrap(),
    );
    let mut shards: Vec<Buffer> = (0..N as u64)
        .map(|seed| Buffer::random(len, seed))
        .collect();
    peer.encode(slices(&mut shards)).unwrap();
    let expected: Vec<Vec<u8>> = shards.iter().map(|shard| shard.to_vec()).collect();

    println!(
        "{:<22}{:>10}{:>10}{:>8}",
        "GB/s of data", "gf-codes", "peer", "ratio"
    );
    for (name, lost) in [
        ("encode", &[10, 11, 12, 13][..]),
        ("repair 4 data", &[0, 3, 4, 9]),
        ("repair 2 and 2 parity", &[1, 6, 10, 13]),
        ("repair 1 data", &[5]),
    ] {
        let run = |contestant: usize, shards: &mut [Buffer]| match (contestant, name) {
            (0, "encode") => {
                let mut shards = slices(shards);
                let (data, parity) = shards.split_at_mut(K);
                code.encode(data, parity).unwrap();
            }
            (_, "encode") => peer.encode(slices(shards)).unwrap(),
            (0, _) => our_repair(&code, shards, lost),
            (_, _) => their_repair(&peer, shards, lost),
        };
        for contestant in 0..2 {
            lost.iter()
                .for_each(|&position| shards[position].fill(0xAA));
            run(contestant, &mut shards);
            assert!(
                shards
                    .iter()
                    .zip(&expected)
                    .all(|(shard, expected)| shard[..] == expected[..])
            );
        }
        let speeds = interleave(2, sized(41, 1), |contestant| {
            speed(4 * K * len, || {
                (0..4).for_each(|_| run(contestant, &mut shards))
            })
        });
        let ratios = speeds[0]
            .samples
            .iter()
            .zip(&speeds[1].samples)
            .map(|(ours, theirs)| ours / theirs);
        println!(
            "{name:<22}{:>10.2}{:>10.2}{:>8.2}",
            speeds[0].median,
            speeds[1].median,
            Summary::new(ratios.collect()).median
        );
    }
}
