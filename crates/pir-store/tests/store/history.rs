//! Removing files, and the earlier catalogs that a node can give back.

use std::fs;

use pir_store::{Catalog, Digest, Error, NodeStore};

use crate::common::{Fixture, files};

/// Adds, replaces and removes files, empty ones too, in a seeded order. Returns every generation.
pub fn churn(fixture: &mut Fixture, steps: usize) -> Vec<Catalog> {
    let mut catalogs = vec![fixture.catalog()];
    for step in 0..steps {
        let [pick, size, kind, ..] = *Digest::of(&step.to_le_bytes()).as_bytes();
        let name = ["a", "b", "empty", "x/y", "z"][usize::from(pick) % 5];
        catalogs.push(if kind % 3 == 0 && fixture.files.remove(name).is_some() {
            pir_store::remove(&fixture.store, &[name]).unwrap()
        } else {
            let size = usize::from(size) * usize::from(size % 3);
            fixture.add(files(&[(name, size)]), true).unwrap()
        });
        fixture.assert_extracts();
    }
    catalogs
}

fn known(node: &NodeStore, catalogs: &[Catalog]) -> Vec<bool> {
    let is_known = |catalog: &Catalog| {
        let found = node.catalog_of(catalog.digest());
        found
            .inspect(|found| assert!(found.as_bytes() == catalog.as_bytes()))
            .is_some()
    };
    catalogs.iter().map(is_known).collect()
}

#[test]
fn a_node_gives_back_every_earlier_catalog() {
    let mut fixture = Fixture::small("rs:4,2");
    let catalogs = churn(&mut fixture, 60);
    let node = NodeStore::open(fixture.node(3)).unwrap();
    assert_eq!(known(&node, &catalogs), [true; 61]);
    assert!(node.catalog_of(Digest::of(b"other")).is_none());
    assert!(node.history().len() < 60 * 200);
}

#[test]
fn a_damaged_history_gives_nothing_wrong_and_is_repaired() {
    let mut fixture = Fixture::small("rs:4,2");
    let catalogs = churn(&mut fixture, 3);
    let intact = fixture.snapshot();
    let history = &intact["node-01/history"];
    let is_noticed = |&offset: &usize| {
        let mut forged = history.clone();
        forged[offset] ^= 1;
        crate::common::reseal(&mut forged);
        fs::write(fixture.node(1).join("history"), forged).unwrap();
        known(&NodeStore::open(fixture.node(1)).unwrap(), &catalogs).contains(&false)
    };
    // A few bytes, such as the length of a file that was not there, change no catalog.
    assert!((0..history.len() - 32).filter(is_noticed).count() > history.len() * 3 / 4);
    fs::write(fixture.node(1).join("history"), history).unwrap();
    fixture.flip("node-00/history", 20);
    fixture.lose(&[2]);
    fixture.assert_recovers(&intact);
}

#[test]
fn a_node_without_the_file_remembers_the_nodes_that_it_follows() {
    let mut fixture = Fixture::small("rs:4,2");
    let first = NodeStore::open(fixture.node(0)).unwrap();
    let catalogs = churn(&mut fixture, 2);
    fs::remove_file(fixture.node(0).join("history")).unwrap();
    let mut last = NodeStore::open(fixture.node(0)).unwrap();
    assert_eq!(known(&last, &catalogs), [false, false, true]);
    last.follow(&first);
    assert_eq!(known(&last, &catalogs), [true, false, true]);
}

#[test]
fn one_unknown_name_keeps_all_from_being_removed_and_the_last_file_can_go() {
    let mut fixture = Fixture::small("rs:4,2");
    let before = fixture.snapshot();
    let refusal = pir_store::remove(&fixture.store, &["a", "nothing"]);
    assert!(matches!(refusal, Err(Error::UnknownName { .. })));
    assert!(fixture.snapshot() == before);

    let names = Vec::from_iter(std::mem::take(&mut fixture.files).into_keys());
    assert_eq!(
        pir_store::remove(&fixture.store, &names)
            .unwrap()
            .files()
            .len(),
        0
    );
    assert_eq!(fixture.damage(), []);
    fixture.add(files(&[("a/b", 5)]), false).unwrap();
    fixture.assert_extracts();
}
