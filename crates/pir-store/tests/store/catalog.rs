//! Catalogs that a node has made up.

use std::fs;

use pir_store::{Catalog, Error, RepairOptions, Store};

use crate::common::*;

/// A catalog whose last two entries are `b/c` of 20 bytes and `d/efgh` of 10, after `edit`.
fn edited(edit: impl FnOnce(&mut Vec<u8>)) -> Result<Catalog, Error> {
    let fixture = Fixture::new(
        &code("rs:3,2"),
        Some(128),
        files(&[("b/c", 20), ("d/efgh", 10)]),
    );
    let mut bytes = fixture.catalog().as_bytes().to_vec();
    edit(&mut bytes);
    reseal(&mut bytes);
    Catalog::from_bytes(bytes)
}

/// Overwrites the last entry from its `at`-th byte: start, length, length of the name, name.
fn with_entry(at: usize, patch: &[u8]) -> Result<Catalog, Error> {
    edited(|bytes| {
        let entry = bytes.len() - 32 - 24;
        bytes[entry + at..][..patch.len()].copy_from_slice(patch);
    })
}

#[track_caller]
fn assert_refused(outcome: Result<Catalog, Error>, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn unsafe_and_clashing_names_are_refused() {
    assert_eq!(
        with_entry(18, b"e/.gh.")
            .unwrap()
            .find("e/.gh.")
            .unwrap()
            .len,
        10
    );
    for name in [
        b"d/../x", b"/etc/x", b"../../", b"d//efg", b"d/efg/", b"d/./fg", b"d/ef\0h",
    ] {
        assert_refused(with_entry(18, name), "safe relative path");
    }
    assert_refused(with_entry(18, b"d/\xff"), "UTF-8");
    assert_refused(with_entry(18, b"b/c/de"), "clash");
    assert_refused(with_entry(18, b"a/efgh"), "out of order");
}

#[test]
fn files_must_lie_apart_and_inside_the_records() {
    assert!(with_entry(0, &118u64.to_le_bytes()).is_ok());
    assert_refused(with_entry(0, &119u64.to_le_bytes()), "outside");
    assert_refused(with_entry(0, &[0xff; 8]), "outside");
    assert_refused(with_entry(8, &[0xff; 8]), "outside");
    assert_refused(with_entry(0, &19u64.to_le_bytes()), "overlap");
}

#[test]
fn every_cut_is_refused_and_no_edit_panics() {
    let bytes = edited(|_| ()).unwrap().as_bytes().to_vec();
    for at in 0..bytes.len() - 32 {
        let mut cut = bytes[..at + 32].to_vec();
        reseal(&mut cut);
        assert!(Catalog::from_bytes(cut).is_err());
        assert!(Catalog::from_bytes(bytes[..at].to_vec()).is_err());
        for value in [0, 1, 0x80, 0xff] {
            let mut edited = bytes.clone();
            edited[at] = value;
            assert_eq!(Catalog::from_bytes(edited.clone()).is_ok(), edited == bytes);
            reseal(&mut edited);
            if let Ok(catalog) = Catalog::from_bytes(edited) {
                assert!(
                    catalog
                        .files()
                        .all(|file| file.record + file.records <= catalog.records())
                );
            }
        }
    }
}

#[test]
fn one_copy_in_a_later_format_keeps_the_store_from_being_touched() {
    let fixture = Fixture::small("rs:3,2");
    let mut bytes = fixture.catalog().as_bytes().to_vec();
    bytes[8] = 2;
    reseal(&mut bytes);
    fs::write(fixture.node(2).join("catalog"), bytes).unwrap();
    assert!(matches!(
        Store::open(&fixture.store),
        Err(Error::Version(2))
    ));
    let repair = pir_store::repair(&fixture.store, &RepairOptions::default(), &quietly);
    assert!(matches!(repair, Err(Error::Version(2))));
}
