//! Seeded mixtures of every kind of damage.

use std::collections::BTreeSet;
use std::fs;

use crate::common::*;

/// Harms one node in a way that `random` picks. Harm to what is already gone does nothing.
fn harm(
    fixture: &Fixture,
    position: usize,
    donors: &[&Fixture],
    random: &mut impl FnMut(usize) -> usize,
) {
    let node = fixture.node(position);
    let file = node.join(["chunks", "chunks", "hashes", "catalog", "position"][random(5)]);
    let Some(mut bytes) = fs::read(&file).ok().filter(|bytes| !bytes.is_empty()) else {
        return;
    };
    let at = random(bytes.len());
    match random(8) {
        0 => fixture.lose(&[position]),
        1 => fixture.substitute(position, &donors[random(donors.len())].node(position)),
        2 => fixture.substitute(position, &donors[0].node(random(6))),
        3 => fs::remove_file(file).unwrap(),
        4 => fs::write(file, &bytes[..at]).unwrap(),
        _ => {
            bytes[at] ^= 0x10;
            fs::write(file, bytes).unwrap();
        }
    }
}

#[test]
fn no_wrong_byte_comes_out_and_repair_never_makes_things_worse() {
    let older = Fixture::small("rs:6,3");
    let mut original = older.copy();
    original.add(files(&[("later", 300)]), false).unwrap();
    let (foreign, intact) = (Fixture::small("rs:6,4"), original.snapshot());
    let mut outcomes = BTreeSet::new();
    for seed in 0..200u64 {
        let mut stream = blake3::Hasher::new()
            .update(&seed.to_le_bytes())
            .finalize_xof();
        let mut random = |bound: usize| {
            let mut bytes = [0; 4];
            stream.fill(&mut bytes);
            u32::from_le_bytes(bytes) as usize % bound
        };
        let fixture = original.copy();
        let harmed: Vec<_> = (0..1 + seed % 14).map(|_| random(6)).collect();
        for &position in &harmed {
            harm(
                &fixture,
                position,
                &[&original, &older, &foreign],
                &mut random,
            );
        }

        let (before, error) = fixture.extract();
        let loss = fixture.repair().loss;
        let (after, _) = fixture.extract();
        assert!(
            after
                .iter()
                .all(|(name, bytes)| fixture.files[name] == *bytes),
            "seed {seed}"
        );
        assert!(
            before
                .iter()
                .all(|(name, bytes)| after.get(name) == Some(bytes)),
            "seed {seed}"
        );
        assert_eq!(error.is_some(), loss.is_some(), "seed {seed}");
        if loss.is_some() {
            assert!(BTreeSet::from_iter(harmed).len() > 3, "seed {seed}");
            assert_ne!(fixture.damage(), [], "seed {seed}");
        } else {
            let mut repaired = fixture.snapshot();
            repaired.retain(|name, _| !name.contains(".aside-"));
            assert!(repaired == intact, "seed {seed}");
        }
        outcomes.insert(loss.is_some());
    }
    assert_eq!(outcomes.len(), 2);
}
