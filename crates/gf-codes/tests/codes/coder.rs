use gf_codes::{Code, Error, Field, RepairPlan};
use rand::prelude::*;

use crate::support::{codeword, named, noise, pick, random_code, seeded};

#[test]
fn the_backblaze_example() {
    let mut parity = [[0xAA; 2]; 5];
    named("rs:10,5")
        .encode(&[[0, 1], [4, 5], [2, 3], [6, 7], [8, 9]], &mut parity)
        .unwrap();
    assert_eq!(parity, [[12, 13], [10, 11], [14, 15], [90, 91], [94, 95]]);
}

#[test]
fn verify_update_and_accumulate_agree_with_encode() {
    let rng = &mut seeded(4);
    for round in 0..200 {
        let code = random_code(rng);
        let length = if round % 50 == 0 {
            40_002
        } else {
            rng.random_range(0..100) * code.field().element_bytes()
        };
        let shards = codeword(rng, &code, length);
        let (mut data, mut parity) = (
            pick(&shards, code.data_positions()),
            pick(&shards, code.parity_positions()),
        );
        assert_eq!(code.verify(&data, &parity), Ok(true));

        let mut sums = vec![vec![0; length]; parity.len()];
        for (index, shard) in data.iter().enumerate().rev() {
            code.accumulate(index, shard, &mut sums).unwrap();
        }
        assert_eq!(sums, parity);

        let (index, new) = (
            rng.random_range(0..code.k()),
            noise(rng, 1, length).remove(0),
        );
        code.update(index, &data[index], &new, &mut parity).unwrap();
        data[index] = new;
        code.encode(&data, &mut sums).unwrap();
        assert_eq!(sums, parity);

        if let Some(byte) = parity.choose_mut(rng).unwrap().last_mut() {
            *byte ^= 1;
            assert_eq!(code.verify(&data, &parity), Ok(false));
        }
    }
}

#[test]
fn reconstruct_fills_every_gap_or_none() {
    let code = named("rs:6,4");
    let whole: Vec<_> = codeword(&mut seeded(5), &code, 33)
        .into_iter()
        .map(Some)
        .collect();
    let mut shards = whole.clone();
    code.reconstruct(&mut shards).unwrap();
    (shards[1], shards[5]) = (None, None);
    code.reconstruct(&mut shards).unwrap();
    assert_eq!(shards, whole);

    shards[..3].fill(None);
    let before = shards.clone();
    let error = code.reconstruct(&mut shards).unwrap_err();
    assert_eq!(
        error.to_string(),
        "too many shards are missing to recover shards 0, 1, 2"
    );
    assert_eq!(shards, before);
}

#[test]
fn bad_shards_are_typed_errors_and_nothing_is_written() {
    let code = Code::cauchy(Field::GF16, 4, 2).unwrap();
    let plan = code.repair_plan(&[], &[0, 1]).unwrap();
    let mut out = [[7; 4]; 2];
    let count = |expected, found| Err(Error::ShardCount { expected, found });
    let length = |expected, found| Err(Error::ShardLength { expected, found });
    let index = Err(Error::NoSuchShard { index: 2, count: 2 });
    assert_eq!(code.encode(&[[1; 4]], &mut out), count(2, 1));
    assert_eq!(code.encode(&[[1; 4]; 2], &mut out[..1]), count(2, 1));
    assert_eq!(code.encode(&[&[1; 4][..], &[1; 2]], &mut out), length(4, 2));
    assert_eq!(code.verify(&[[1; 6]; 2], &out).map(drop), length(6, 4));
    assert_eq!(code.update(0, &[1; 4], &[1; 2], &mut out), length(4, 2));
    assert_eq!(code.accumulate(2, &[1; 4], &mut out), index);
    assert_eq!(code.reconstruct(&mut [None, None]), count(4, 2));
    assert_eq!(plan.repair(&[[1; 4]], &mut out), count(2, 1));
    assert_eq!(plan.repair(&[[1; 2]; 2], &mut out), length(2, 4));
    assert_eq!(plan.accumulate(2, &[1; 4], &mut out), index);
    assert_eq!(out, [[7; 4]; 2]);

    let mut odd = [[7; 3]; 2];
    assert_eq!(
        code.encode(&[[1; 3]; 2], &mut odd),
        Err(Error::OddLength(3))
    );
    assert_eq!(odd, [[7; 3]; 2]);
    assert_eq!(
        code.repair_plan(&[4], &[0]).unwrap_err(),
        Error::NoSuchShard { index: 4, count: 4 }
    );
    assert_eq!(
        code.repair_plan(&[], &[1, 1]).unwrap_err(),
        Error::WantedTwice(1)
    );
}

#[test]
fn threads_share_a_code_and_a_plan() {
    let code = named("xorbas");
    let plan: RepairPlan = code.repair_plan(&[], &[3]).unwrap();
    std::thread::scope(|scope| {
        for seed in 0..3 {
            let (code, plan) = (&code, plan.clone());
            scope.spawn(move || {
                let shards = codeword(&mut seeded(seed), code, 100);
                let mut rebuilt = [[0; 100]];
                plan.repair(&pick(&shards, plan.reads()), &mut rebuilt)
                    .unwrap();
                assert_eq!(rebuilt[0][..], shards[3]);
            });
        }
    });
}
