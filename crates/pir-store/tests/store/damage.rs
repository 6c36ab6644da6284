//! Nodes that are there, and wrong.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io};

use pir_store::Damage::*;
use pir_store::{ChunkSource, Error, NodeStore, Store};

use crate::common::*;

fn rot(fixture: &Fixture, position: usize, record: usize) {
    fixture.flip(&format!("node-{position:02}/chunks"), record * 64 + 5);
}

#[test]
fn a_flipped_bit_in_any_file_is_named_and_repaired() {
    let fixture = Fixture::small("rs:4,2");
    let intact = fixture.snapshot();
    for (name, bytes) in &intact {
        let position = name
            .strip_prefix("node-")
            .map(|rest| rest[..2].parse().unwrap());
        for offset in [0, 9, bytes.len() / 2, bytes.len() - 1] {
            fixture.flip(name, offset);
            let record = offset as u64 / 64;
            let damage = match name.rsplit('/').next().unwrap() {
                "catalog" => CatalogDamaged,
                "chunks" => ChunksDamaged(record..record + 1),
                "hashes" => HashesDamaged,
                _ => PositionDamaged,
            };
            assert_eq!(
                fixture.damage(),
                [(position, damage.clone())],
                "{name} at {offset}"
            );
            if let Some(position) = position {
                let alone = damage_of(&fixture.node(position));
                assert_eq!(
                    Vec::from_iter(alone.into_iter().map(|found| found.1)),
                    [damage]
                );
            }
            fixture.assert_recovers(&intact);
        }
    }
}

#[test]
fn any_missing_or_truncated_file_is_found_and_repaired() {
    let fixture = Fixture::small("rs:4,2");
    let intact = fixture.snapshot();
    for (name, bytes) in &intact {
        for kept in [None, Some(0), Some(bytes.len() - 1)] {
            let path = fixture.store.join(name);
            kept.map_or_else(
                || fs::remove_file(&path),
                |len| fs::write(&path, &bytes[..len]),
            )
            .unwrap();
            assert_eq!(fixture.damage().len(), 1, "{name} cut to {kept:?}");
            fixture.assert_recovers(&intact);
        }
    }
}

#[test]
fn a_truncated_node_is_not_mapped() {
    let fixture = Fixture::small("rs:4,2");
    let node = NodeStore::open(fixture.node(1)).unwrap();
    assert!(node.is_current());
    fs::write(fixture.node(1).join("chunks"), [0; 130]).unwrap();
    assert!(!node.is_current());
    let error = NodeStore::open(fixture.node(1)).unwrap_err();
    assert!(matches!(error, Error::Damaged(problem) if problem.damage == ChunksMissing(2..6)));
}

#[test]
fn damage_on_every_node_is_repaired_record_by_record() {
    let fixture = Fixture::small("rs:6,4");
    let intact = fixture.snapshot();
    for record in 0..6 {
        rot(&fixture, record, record);
        rot(&fixture, (record + 2) % 6, record);
    }
    assert_eq!(fixture.assert_recovers(&intact).written_bytes, 12 * 64);
}

#[test]
fn a_lost_record_costs_only_its_own_files() {
    let mut fixture = Fixture::small("rs:6,4");
    let intact = fixture.snapshot();
    let lose_record = |fixture: &Fixture| (0..3).for_each(|position| rot(fixture, position, 1));
    lose_record(&fixture);
    let damaged = fixture.snapshot();
    rot(&fixture, 3, 4);

    let (tree, Some(Error::Lost(loss))) = fixture.extract() else {
        panic!("record 1 is lost")
    };
    assert_eq!(
        loss.to_string(),
        r#"too many nodes are missing or damaged (0, 1, 2): 1 file is lost ("a")"#
    );
    fixture.files.remove("a");
    assert!(tree == fixture.files);
    assert_eq!(
        pir_store::verify(&fixture.store, &quietly)
            .unwrap()
            .loss
            .as_ref(),
        Some(&loss)
    );
    assert_eq!(fixture.repair().loss, Some(loss));
    assert!(
        fixture.snapshot() == damaged,
        "record 4 is mended and record 1 is untouched"
    );
    lose_record(&fixture);
    assert!(fixture.snapshot() == intact);
}

#[test]
fn chunks_are_recovered_when_their_lists_are_damaged_or_gone_too() {
    for delete_lists in [false, true] {
        let fixture = Fixture::small("rs:6,4");
        let intact = fixture.snapshot();
        for position in 0..6 {
            rot(&fixture, position, position);
            fixture.flip(
                &format!("node-{position:02}/hashes"),
                (position + 1) % 6 * 32,
            );
            if delete_lists {
                fs::remove_file(fixture.node(position).join("hashes")).unwrap();
            }
        }
        fixture.assert_recovers(&intact);
    }
}

#[test]
fn any_one_copy_of_the_catalog_is_enough() {
    let fixture = Fixture::small("rs:4,2");
    let intact = fixture.snapshot();
    let copies: Vec<_> = intact
        .keys()
        .filter(|name| name.ends_with("catalog"))
        .collect();
    for survivor in &copies {
        copies
            .iter()
            .filter(|&copy| copy != survivor)
            .for_each(|copy| fixture.flip(copy, 40));
        fixture.assert_recovers(&intact);
    }
    copies.iter().for_each(|copy| fixture.flip(copy, 40));
    assert!(matches!(
        Store::open(&fixture.store),
        Err(Error::Catalog(_))
    ));
}

#[test]
fn a_node_of_another_store_or_of_a_fork_is_set_aside() {
    let mut fixture = Fixture::small("rs:4,2");
    let mut fork = fixture.copy();
    fixture.add(files(&[("ours", 9)]), false).unwrap();
    for name in ["theirs", "more"] {
        fork.add(files(&[(name, 9)]), false).unwrap();
    }
    let intact = fixture.snapshot();
    for other in [Fixture::small("rs:4,2"), fork] {
        fixture.substitute(0, &other.node(0));
        assert_eq!(fixture.damage(), [(Some(0), NodeForeign)]);
        assert!(Store::open(&fixture.store).unwrap().node(0).is_err());
        fixture.assert_extracts();
        let aside = fixture.repair().set_aside.remove(0);
        assert_eq!(read_tree(&aside), read_tree(&other.node(0)));
        assert_eq!(fixture.damage(), []);
        fs::remove_dir_all(aside).unwrap();
        assert!(fixture.snapshot() == intact);
    }
}

#[test]
fn a_stray_catalog_does_not_take_over_the_store() {
    let (fixture, other) = (Fixture::small("rs:4,2"), Fixture::small("rep:2"));
    let intact = fixture.snapshot();
    fs::copy(other.store.join("catalog"), fixture.store.join("catalog")).unwrap();
    assert_eq!(fixture.damage(), [(None, CatalogForeign)]);
    fixture.assert_recovers(&intact);
}

#[test]
fn a_node_of_an_older_generation_is_brought_up_to_date() {
    let mut fixture = Fixture::small("rs:4,2");
    let old = fixture.copy();
    fixture.add(files(&[("new", 200)]), false).unwrap();
    let intact = fixture.snapshot();
    fixture.substitute(1, &old.node(1));
    assert_eq!(fixture.damage(), [(Some(1), NodeOutdated(1))]);
    assert!(Store::open(&fixture.store).unwrap().node(1).is_err());
    fixture.assert_recovers(&intact);

    // With too many such nodes, the new file is lost and the old generation is left as it is.
    (0..3).for_each(|position| fixture.substitute(position, &old.node(position)));
    let before = fixture.snapshot();
    assert_eq!(fixture.repair().loss.unwrap().files, ["new"]);
    assert!(fixture.snapshot() == before);
    assert!(fixture.extract().0 == old.files);
}

#[test]
fn nodes_in_the_wrong_positions_are_moved_not_rebuilt() {
    let fixture = Fixture::small("rs:4,3");
    let (intact, original) = (fixture.snapshot(), fixture.copy());
    (0..3).for_each(|position| fixture.substitute(position, &original.node((position + 1) % 3)));
    let misplaced = [(0, 1), (1, 2), (2, 0)].map(|(at, holds)| (Some(at), NodeMisplaced(holds)));
    assert_eq!(fixture.damage(), misplaced);
    assert_eq!(damage_of(&fixture.node(0)), [(Some(1), NodeMisplaced(1))]);
    assert!(Store::open(&fixture.store).unwrap().node(0).is_err());
    assert_eq!(fixture.assert_recovers(&intact).written_bytes, 0);
}

/// Node 0 is down, and node 1 returns zeros for its chunks and, to match, for its hashes.
struct Unreliable {
    store: Store,
    calls_to_dead_node: AtomicUsize,
}

impl ChunkSource for Unreliable {
    fn read_chunks(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match position {
            0 => {
                self.calls_to_dead_node.fetch_add(1, Ordering::Relaxed);
                return Err(io::ErrorKind::TimedOut.into());
            }
            1 => buffer.fill(0),
            _ => self.store.read_chunks(position, offset, buffer)?,
        }
        Ok(())
    }

    fn read_hashes(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        assert_ne!(position, 0);
        if position != 1 {
            return self.store.read_hashes(position, offset, buffer);
        }
        buffer
            .chunks_mut(32)
            .for_each(|hash| hash.copy_from_slice(blake3::hash(&[0; 64]).as_bytes()));
        Ok(())
    }
}

#[test]
fn a_dead_node_is_asked_once_and_a_consistent_liar_is_named() {
    let (fixture, out) = (Fixture::small("rs:6,4"), scratch());
    let source = Unreliable {
        store: Store::open(&fixture.store).unwrap(),
        calls_to_dead_node: 0.into(),
    };
    let report = pir_store::extract(&fixture.catalog(), &source, out.path(), &quietly).unwrap();
    assert!(read_tree(out.path()) == fixture.files);
    assert_eq!(Vec::from_iter(report.faults.into_keys()), [0, 1]);
    assert_eq!(source.calls_to_dead_node.into_inner(), 1);
}
