//! Whole nodes lost.

use pir_store::{Error, RepairOptions};

use crate::common::*;

/// The subsets of `0..n` that have from 1 to `most` members.
fn sets(n: usize, most: u32) -> impl Iterator<Item = Vec<usize>> {
    let masks = (1u32..1 << n).filter(move |mask| mask.count_ones() <= most);
    masks.map(move |mask| (0..n).filter(|at| mask >> at & 1 == 1).collect())
}

/// Loses every set of up to n − k + 1 nodes. Returns how many were recovered from, and how many not.
fn lose_every_set(name: &str) -> (usize, usize) {
    let (original, code) = (Fixture::small(name), code(name));
    let intact = original.snapshot();
    let mut counts = (0, 0);
    for lost in sets(code.n(), (code.n() - code.k() + 1) as u32) {
        let fixture = original.copy();
        fixture.lose(&lost);
        if code.is_correctable(&lost) {
            assert_eq!(fixture.assert_recovers(&intact).nodes_written, lost);
            counts.0 += 1;
            continue;
        }
        let before = fixture.snapshot();
        let (tree, Some(Error::Lost(loss))) = fixture.extract() else {
            panic!("{lost:?} cannot be recovered from");
        };
        assert_eq!(tree, Tree::new());
        assert_eq!(loss.files, ["a", "b", "c", "d"]);
        assert!(loss.nodes.iter().eq(&lost));
        assert_eq!(fixture.repair().loss, Some(loss));
        // Local groups may bring some nodes back. Nothing else changes.
        let after = fixture.snapshot();
        assert!(before.keys().all(|name| after.contains_key(name)));
        assert!(
            after
                .iter()
                .all(|(name, bytes)| intact.get(name) == Some(bytes))
        );
        counts.1 += 1;
    }
    counts
}

#[test]
fn an_mds_code_recovers_from_any_n_minus_k_and_no_more() {
    assert_eq!(lose_every_set("rs:7,4"), (7 + 21 + 35, 35));
}

#[test]
fn a_pyramid_code_recovers_from_every_correctable_set() {
    // Its distance is 4, so every three are correctable, and so are some but not all sets of four.
    let (recovered, lost) = lose_every_set("pyramid:4,2,1,2");
    assert_eq!(recovered + lost, 8 + 28 + 56 + 70 + 56);
    assert!(recovered > 8 + 28 + 56 && lost > 56);
}

#[test]
fn one_lost_xorbas_node_is_rebuilt_from_five() {
    let fixture = Fixture::small("xorbas");
    let (intact, node_bytes) = (fixture.snapshot(), fixture.catalog().node_bytes());
    for position in 0..10 {
        fixture.lose(&[position]);
        let report = fixture.assert_recovers(&intact);
        assert_eq!(
            (report.nodes_read.len(), report.read_bytes),
            (5, 5 * node_bytes)
        );
        assert_eq!(
            (report.written_bytes, report.checked_bytes),
            (node_bytes, 15 * node_bytes)
        );
    }
}

#[test]
fn a_local_group_is_rebuilt_even_when_the_rest_is_lost() {
    let fixture = Fixture::small("pyramid:8,2,1,2");
    let node = read_tree(&fixture.node(0));
    fixture.lose(&[0, 4, 5, 6, 7]);
    let report = fixture.repair();
    assert_eq!(report.nodes_written, [0]);
    assert!(report.loss.is_some());
    assert_eq!(read_tree(&fixture.node(0)), node);
}

#[test]
fn a_repair_of_missing_nodes_only_hashes_nothing_else_but_is_not_fooled() {
    let fixture = Fixture::small("xorbas");
    let intact = fixture.snapshot();
    let mut options = RepairOptions::default();
    options.missing_only = true;
    let repair = || pir_store::repair(&fixture.store, &options, &quietly);

    fixture.lose(&[0]);
    let report = repair().unwrap();
    assert_eq!((report.checked_bytes, report.nodes_read.len()), (0, 5));
    assert!(fixture.snapshot() == intact);

    fixture.lose(&[0]);
    fixture.flip("node-01/chunks", 0);
    let before = fixture.snapshot();
    assert!(matches!(repair(), Err(Error::Unconfirmed(_))));
    assert!(fixture.snapshot() == before);
    fixture.assert_recovers(&intact);
}

#[test]
fn a_folder_that_the_user_has_renamed_is_left_alone() {
    let fixture = Fixture::small("rs:4,2");
    let backup = fixture.node(1).with_extension("bak");
    std::fs::rename(fixture.node(1), &backup).unwrap();
    assert_eq!(fixture.repair().nodes_written, [1]);
    assert_eq!(read_tree(&backup), read_tree(&fixture.node(1)));
}
