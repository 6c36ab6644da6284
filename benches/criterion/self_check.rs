//! What it costs a node of 1 GiB to check itself: the time until it can answer, on all cores, and
//! each answer's speed against that of a node that does not check, on one thread.

#[allow(dead_code, reason = "other benchmarks use the rest")]
mod stored;

use std::collections::BTreeSet;
use std::hint::black_box;

use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::rounds::{Summary, interleave, seconds, speed};
use pir_node::Node;
use pir_wire::{Cell, Encoding, Header, Query};
use stored::{Stored, answer};

/// The stripes and subqueries of the plans of some codes, and the number of names in a batch.
const CASES: [(&str, [usize; 3], Encoding); 12] = [
    ("rep:2", [1, 1, 1], Encoding::Binary),
    ("rs:6,4", [1, 2, 1], Encoding::Binary),
    ("rs:14,10", [2, 5, 1], Encoding::Binary),
    ("rs:14,10, a node down", [3, 10, 1], Encoding::Binary),
    ("rs:14,10, eight names", [2, 5, 8], Encoding::Binary),
    ("rs:12,8, four names", [1, 2, 4], Encoding::Binary),
    ("symbols of 4 KiB", [512, 5, 1], Encoding::Binary),
    ("uneven symbols of 256 B", [8191, 5, 1], Encoding::Binary),
    ("rep:2", [1, 1, 1], Encoding::Field),
    ("rs:14,10", [2, 5, 1], Encoding::Field),
    ("rs:14,10, two colluders", [3, 10, 1], Encoding::Field),
    ("symbols of 4 KiB", [512, 5, 1], Encoding::Field),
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
    let kinds = CASES
        .iter()
        .flat_map(|case| [(case, "cells"), (case, "whole")]);
    for (&(name, plan, encoding), kind) in kinds {
        let query = match (staircase(&stored.node, plan, encoding), kind) {
            (query, "cells") => query.to_bytes(),
            (query, _) => query.whole().unwrap().to_bytes(),
        };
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
            "self_check: {name} ({kind}, {encoding:?}): {:.1} GB/s, {:.0}% of unchecked",
            speeds[0].median,
            100.0 * share.median,
        );
    }
}

/// A random query on the active cells that an MDS code's plan of these sizes has.
fn staircase(node: &Node, [stripes, subqueries, names]: [usize; 3], encoding: Encoding) -> Query {
    let steps = (0..names).flat_map(|name| (0..stripes * subqueries).map(move |step| (name, step)));
    let cell = |(name, step)| Cell {
        stripe: step / subqueries,
        row: name * subqueries + step / stripes,
    };
    let cells = Vec::from_iter(steps.map(cell).collect::<BTreeSet<_>>());
    let header = Header::on_cells(
        node.shape(),
        stripes,
        names * subqueries,
        encoding,
        cells.len(),
    );
    let header = header.unwrap();
    Query::on_cells(
        header,
        cells,
        Buffer::random(header.coefficient_bytes(), 1).to_vec(),
    )
    .unwrap()
}
