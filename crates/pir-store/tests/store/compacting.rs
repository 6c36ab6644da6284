//! Writing a store anew.

use std::path::PathBuf;

use pir_store::{CompactOptions, CompactReport, Error, Store};

use crate::common::{Fixture, code, damage_of, files, quietly, read_tree, scratch};
use crate::history::churn;

fn compact(fixture: &Fixture, options: &CompactOptions) -> (PathBuf, Result<CompactReport, Error>) {
    let (out, before) = (
        fixture.store.with_file_name("compacted"),
        fixture.snapshot(),
    );
    let _ = std::fs::remove_dir_all(&out);
    let outcome = pir_store::compact(
        &Store::open(&fixture.store).unwrap(),
        &out,
        options,
        &quietly,
    );
    assert!(fixture.snapshot() == before);
    (out, outcome)
}

#[test]
fn the_files_survive_any_change_of_code_and_record_size_from_a_damaged_store() {
    let large = files(&[("huge", 2_500_003), ("large", 700_000), ("one", 1)]);
    for (record_bytes, tree) in [(128, files(&[("b", 300)])), (1_500_000, large)] {
        let mut fixture = Fixture::new(&code("rs:4,2"), Some(record_bytes), tree);
        churn(&mut fixture, 8);
        fixture.lose(&[0]);
        fixture.flip("node-01/chunks", 3);
        for (name, size) in [
            (None, None),
            (Some("xorbas"), None),
            (Some("rep:2"), Some(70_000)),
        ] {
            let mut options = CompactOptions::default();
            (options.code, options.record_bytes) = (name.map(code), size);
            let (out, report) = compact(&fixture, &options);
            assert!(report.unwrap().faults.keys().eq(&[0, 1]));
            assert_eq!(damage_of(&out), []);
            let restored = scratch();
            Store::open(out)
                .unwrap()
                .extract(restored.path(), &quietly)
                .unwrap();
            assert!(read_tree(restored.path()) == fixture.files);
        }
    }
}

#[test]
fn a_lost_record_matters_only_while_a_file_lies_in_it() {
    let fixture = Fixture::small("rs:4,2");
    (0..3).for_each(|node| fixture.flip(&format!("node-0{node}/chunks"), 0));
    let (out, outcome) = compact(&fixture, &CompactOptions::default());
    assert!(matches!(outcome, Err(Error::Lost(loss)) if loss.files == ["a"]) && !out.exists());
    pir_store::remove(&fixture.store, &["a"]).unwrap();
    let catalog = compact(&fixture, &CompactOptions::default())
        .1
        .unwrap()
        .catalog;
    assert_eq!((catalog.records(), catalog.generation()), (3, 1));
}
