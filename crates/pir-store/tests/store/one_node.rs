//! Rebuilding one node's folder from sources that may fail or lie.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use gf_codes::{Code, Field};
use pir_store::{ChunkSource, Error, NodeRepair, RepairOptions, RepairReport, Store};

use crate::common::{Fixture, code, files, quietly, read_tree, write_tree};

/// The nodes of a store, which all go down after so many reads of chunks.
struct Failing(Store, AtomicUsize);

impl ChunkSource for Failing {
    fn read_chunks(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let left = self
            .1
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |it| it.checked_sub(1));
        left.map_err(|_| io::Error::other("is down"))?;
        self.0.read_chunks(position, offset, buffer)
    }

    fn read_hashes(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_hashes(position, offset, buffer)
    }
}

fn run(fixture: &Fixture, position: usize, reads: usize) -> Result<RepairReport, Error> {
    let source = Failing(Store::open(&fixture.store).unwrap(), reads.into());
    let repair = NodeRepair::open(own(fixture), position)?;
    repair.run(
        source.0.catalog(),
        &source,
        &RepairOptions::default(),
        &quietly,
    )
}

fn own(fixture: &Fixture) -> PathBuf {
    fixture.store.with_file_name("own")
}

#[track_caller]
fn rebuild(fixture: &Fixture, position: usize) -> RepairReport {
    let report = run(fixture, position, usize::MAX).unwrap();
    assert!(read_tree(&own(fixture)) == read_tree(&fixture.node(position)));
    report
}

fn flip(path: &Path, offset: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[offset] ^= 1;
    fs::write(path, bytes).unwrap();
}

/// Four records under `rs:5,2`, with chunks of this size.
fn sized(chunk: usize) -> Fixture {
    Fixture::new(
        &code("rs:5,2"),
        Some(2 * chunk as u64),
        files(&[("a", 8 * chunk)]),
    )
}

/// Chunks that share a window, and chunks of two, three and five windows.
const SIZES: [usize; 4] = [64, 2 << 20, (2 << 20) + 64, (4 << 20) + 1088];

#[test]
fn every_node_comes_out_the_same_in_every_field_from_its_local_group() {
    let tower = Code::reed_solomon(Field::GF16_TOWER, 6, 3).unwrap();
    let wide = Code::reed_solomon(Field::GF16, 6, 3).unwrap();
    for (code, group) in [
        (tower, 3),
        (wide, 3),
        (code("rep:3"), 1),
        (code("xorbas"), 5),
    ] {
        let fixture = Fixture::new(&code, Some(1000), files(&[("a", 5000), ("b", 10)]));
        for position in 0..code.n() {
            let report = rebuild(&fixture, position);
            if position < code.k() {
                assert_eq!(report.nodes_read.len(), group);
                assert_eq!(
                    report.read_bytes,
                    group as u64 * fixture.catalog().node_bytes()
                );
            }
            fs::remove_dir_all(own(&fixture)).unwrap();
        }
    }
}

#[test]
fn only_what_is_damaged_or_new_is_fetched() {
    for chunk in SIZES {
        let mut fixture = sized(chunk);
        rebuild(&fixture, 3);
        assert_eq!(rebuild(&fixture, 3).problems, []);
        for lost in ["hashes", "catalog", "position"] {
            fs::remove_file(own(&fixture).join(lost)).unwrap();
            let report = rebuild(&fixture, 3);
            assert_eq!((report.read_bytes, report.problems.len()), (0, 1), "{lost}");
        }
        flip(&own(&fixture).join("chunks"), 2 * chunk - 1);
        fixture.add(files(&[("new", 1)]), false).unwrap();
        let report = rebuild(&fixture, 3);
        assert_eq!(
            [report.read_bytes, report.written_bytes],
            [4, 2].map(|it| it * chunk as u64)
        );
    }
}

#[test]
fn a_chunk_and_a_list_that_are_wrong_together_are_found_out() {
    for chunk in [SIZES[0], SIZES[2]] {
        let fixture = sized(chunk);
        let mut forged = read_tree(&fixture.node(3));
        forged.get_mut("chunks").unwrap()[0] ^= 1;
        let hash = blake3::hash(&forged["chunks"][..chunk]);
        forged.get_mut("hashes").unwrap()[..32].copy_from_slice(hash.as_bytes());
        write_tree(&own(&fixture), &forged);
        assert_eq!(rebuild(&fixture, 3).written_bytes, chunk as u64);
    }
}

#[test]
fn wrong_chunks_and_wrong_lists_poison_nothing() {
    for chunk in SIZES {
        let fixture = sized(chunk);
        // No record has more than two bad sources, although every source has a bad record.
        for (node, record) in [(0, 0), (1, 0), (1, 1), (2, 2), (4, 3), (0, 3)] {
            fixture.flip(&format!("node-0{node}/chunks"), record * chunk + chunk / 2);
        }
        assert!(rebuild(&fixture, 3).faults.len() >= 2);

        fs::remove_dir_all(own(&fixture)).unwrap();
        fixture.flip("node-02/hashes", 0);
        let refusal = run(&fixture, 3, usize::MAX);
        assert!(
            matches!(refusal, Err(Error::TooFewSources { faults, .. }) if faults.contains_key(&2))
        );
        assert!(!own(&fixture).join("catalog").exists());
    }
}

#[test]
fn a_replica_is_checked_although_it_is_only_copied() {
    for chunk in [SIZES[0], SIZES[2]] {
        let tree = files(&[("a", 2 * chunk)]);
        let fixture = Fixture::new(&code("rep:3"), Some(chunk as u64), tree);
        fixture.flip("node-00/chunks", chunk - 1);
        fixture.flip("node-01/chunks", 2 * chunk - 1);
        assert!(!rebuild(&fixture, 2).faults.is_empty());
    }
}

#[test]
fn an_interrupted_rebuild_keeps_its_whole_chunks() {
    let chunk = 1 << 20;
    let fixture = Fixture::new(&code("rep:2"), Some(chunk), files(&[("a", 12 << 20)]));
    assert!(matches!(
        run(&fixture, 1, 7),
        Err(Error::TooFewSources { .. })
    ));
    assert_eq!(rebuild(&fixture, 1).read_bytes, 5 * chunk);
}

#[test]
fn a_folder_of_another_node_or_store_is_left_alone() {
    let (fixture, other) = (sized(64), sized(64));
    let refused = |tree, position| {
        let _ = fs::remove_dir_all(own(&fixture));
        write_tree(&own(&fixture), &tree);
        let error = run(&fixture, position, usize::MAX).unwrap_err();
        assert!(read_tree(&own(&fixture)) == tree);
        error.to_string()
    };
    let mut node = read_tree(&fixture.node(1));
    assert!(refused(node.clone(), 2).contains("holds node 1, not node 2"));
    node.remove("position");
    assert!(refused(node, 2).contains("holds node 1, not node 2"));
    assert!(refused(read_tree(&other.node(2)), 2).contains("another store"));
    assert!(refused(files(&[("thesis.pdf", 9)]), 2).contains("neither empty nor"));
    assert!(refused(fixture.snapshot(), 2).contains("neither empty nor"));
}

#[test]
fn a_folder_that_is_ahead_of_its_sources_is_mended_and_never_taken_back() {
    let old = sized(64);
    let mut new = old.copy();
    new.add(files(&[("new", 1)]), false).unwrap();
    let intact = read_tree(&new.node(3));
    write_tree(&own(&old), &intact);
    flip(&own(&old).join("chunks"), 0);
    run(&old, 3, usize::MAX).unwrap();
    assert!(read_tree(&own(&old)) == intact);
    flip(&own(&old).join("chunks"), 4 * 64);
    let error = run(&old, 3, usize::MAX).unwrap_err();
    assert!(error.to_string().contains("do not have yet"), "{error}");
}
