//! Generations.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use pir_store::{AddOptions, Damage, Error, Inputs, NodeStore, RepairOptions, Store};

use crate::common::*;

#[test]
fn adding_appends_and_leaves_open_nodes_valid() {
    let mut fixture = Fixture::small("rs:4,2");
    let node = NodeStore::open(fixture.node(3)).unwrap();
    let old_chunks = node.chunks().to_vec();
    let catalog = fixture
        .add(files(&[("b2", 300), ("sub/e", 1), ("nil", 0)]), false)
        .unwrap();
    assert_eq!((catalog.generation(), catalog.records()), (2, 6 + 3));
    assert!(!node.is_current() && node.chunks() == old_chunks);
    assert!(
        NodeStore::open(fixture.node(3))
            .unwrap()
            .chunks()
            .starts_with(&old_chunks)
    );

    let catalog = fixture.add(files(&[("nil too", 0)]), false).unwrap();
    assert_eq!((catalog.generation(), catalog.records()), (3, 9));
    assert_eq!(fixture.damage(), []);
    let intact = fixture.snapshot();
    fixture.lose(&[0, 1]);
    fixture.assert_recovers(&intact);
}

#[test]
fn a_name_that_exists_is_refused_unless_it_is_to_be_replaced() {
    let mut fixture = Fixture::small("rs:4,2");
    let before = fixture.snapshot();
    let again = files(&[("b", 7), ("other", 7)]);
    assert!(
        matches!(fixture.add(again.clone(), false), Err(Error::NameExists(name)) if name == "b")
    );
    assert!(matches!(
        fixture.add(files(&[("b/c", 7)]), true),
        Err(Error::BadName { .. })
    ));
    assert!(matches!(
        fixture.add(Tree::new(), true),
        Err(Error::NoFiles)
    ));
    assert!(fixture.snapshot() == before);
    fixture.add(again, true).unwrap();
    fixture.assert_extracts();
}

#[test]
fn adding_needs_every_node() {
    let mut fixture = Fixture::small("rs:4,2");
    fixture.lose(&[2]);
    let before = fixture.snapshot();
    let error = fixture.add(files(&[("new", 7)]), false).unwrap_err();
    assert!(matches!(error, Error::Damaged(problem) if problem.damage == Damage::NodeMissing));
    assert!(fixture.snapshot() == before);
}

#[test]
fn writers_exclude_each_other() {
    let (fixture, source) = (Fixture::small("rs:4,2"), scratch());
    write_tree(source.path(), &files(&[("new", 7)]));
    let inputs = Inputs::scan(&[source.path()], &fixture.store).unwrap();
    let add = |progress: &pir_store::Progress| {
        pir_store::add(&inputs, &fixture.store, &AddOptions::default(), progress)
    };
    let tried = AtomicBool::new(false);
    add(&|_, _| {
        assert!(matches!(add(&quietly), Err(Error::Locked(_))));
        let repair = pir_store::repair(&fixture.store, &RepairOptions::default(), &quietly);
        assert!(matches!(repair, Err(Error::Locked(_))));
        tried.store(true, Ordering::Relaxed);
    })
    .unwrap();
    assert!(tried.into_inner());
}

#[test]
fn a_reader_during_adds_always_sees_one_whole_generation() {
    let mut writer = Fixture::small("rs:4,2");
    let path = writer.store.clone();
    thread::scope(|scope| {
        let adding = scope.spawn(|| {
            for generation in 2..40 {
                writer
                    .add(files(&[(&format!("new/{generation}"), 200)]), false)
                    .unwrap();
            }
        });
        let mut is_last = false;
        while !is_last {
            is_last = adding.is_finished();
            let (store, out) = (Store::open(&path).unwrap(), scratch());
            (0..4).for_each(|position| drop(store.node(position).unwrap()));
            assert!(
                store
                    .extract(out.path(), &quietly)
                    .unwrap()
                    .faults
                    .is_empty()
            );
            assert_eq!(
                read_tree(out.path()).len() as u64,
                4 + store.catalog().generation()
            );
            assert_eq!(damage_of(&path), []);
        }
    });
}
