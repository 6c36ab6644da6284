//! What it costs a node of 1 GiB to check itself: the time until it can answer, on all cores, and
//! each answer's speed against that of a node that does not check, on one thread.

#[allow(dead_code, reason = "other benchmarks use the rest")]
mod stored;

use std::hint::black_box;

use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::rounds::{Summary, interleave, seconds, speed};
use pir_node::Node;
use pir_wire::{Encoding, Header, Query};
use stored::{Stored, answer};

/// The stripes and rows of the plans of some codes, and of batches.
const CASES: [(&str, usize, usize, Encoding); 12] = [
    ("rep:2", 1, 1, Encoding::Binary),
    ("rs:6,4", 1, 2, Encoding::Binary),
    ("rs:14,10", 2, 5, Encoding::Binary),
    ("rs:14,10, a node down", 3, 10, Encoding::Binary),
    ("rs:14,10, eight names", 2, 40, Encoding::Binary),
    ("rs:12,8, four names", 1, 8, Encoding::Binary),
    ("symbols of 4 KiB", 512, 5, Encoding::Binary),
    ("uneven symbols of 256 B", 8191, 5, Encoding::Binary),
    ("rep:2", 1, 1, Encoding::Field),
    ("rs:14,10", 2, 5, Encoding::Field),
    ("rs:14,10, two colluders", 3, 10, Encoding::Field),
    ("symbols of 4 KiB", 512, 5, Encoding::Field),
];

fn main() {
    let stored = Stored::new(1);
    let load = || Node::from_store_checked(stored.store.clone()).unwrap();
    let time = interleave(1, sized(5, 1), |_| seconds(|| drop(load())))[0].median;
    println!("self_check: the check at the start takes {time:.2} s");

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    let nodes = [load(), stored.node.clone()];
    for (name, stripes, rows, encoding) in CASES {
        let header = Header::new(stored.node.shape(), stripes, rows, encoding).unwrap();
        let coefficients = Buffer::random(header.coefficient_bytes(), 1).to_vec();
        let query = Query::new(header, coefficients).unwrap().to_bytes();
        let [checked, plain] = nodes.each_ref().map(|node| {
            let mut hasher = blake3::Hasher::new();
            answer(node, &query, |piece| _ = hasher.update(piece));
            hasher.finalize()
        });
        assert_eq!(checked, plain);

        let run = |at: usize| answer(&nodes[at], &query, |piece| _ = black_box(piece));
        let speeds =
            pool.install(|| interleave(2, sized(31, 1), |at| speed(stored.bytes(), || run(at))));
        // The machine's pace drifts, so each round is compared within itself.
        let rounds = speeds[0].samples.iter().zip(&speeds[1].samples);
        let share = Summary::new(rounds.map(|(checked, plain)| checked / plain).collect());
        println!(
            "self_check: {name} ({rows} rows, {encoding:?}): {:.1} GB/s, {:.0}% of unchecked",
            speeds[0].median,
            100.0 * share.median,
        );
    }
}
