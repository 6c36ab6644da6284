//! Intact stores: what goes in comes out, and the nodes hold codewords.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use gf_codes::{Code, Field, Matrix};
use pir_store::{Error, Inputs, NodeStore, PendingFile, RecordHasher, StoreOptions, output_path};

use crate::common::*;

fn assorted() -> Tree {
    files(&[
        ("empty", 0),
        ("one", 1),
        ("a/b/día 日本", 777),
        ("a/c", 20_000),
        ("large", 1_200_001),
    ])
}

#[test]
fn files_come_back_under_every_kind_of_code_and_record_size() {
    // Its data is at the positions 0, 2 and 3.
    let scattered = Matrix::from_rows(Field::GF8, &[[1, 1, 0, 0, 0], [1, 0, 1, 1, 1]]).unwrap();
    let scattered = Code::from_parity_check(scattered).unwrap();
    assert_eq!(scattered.data_positions(), [0, 2, 3]);
    let fields = [Field::GF16, Field::GF16_TOWER, Field::gf8(0x11B).unwrap()];
    let others = fields.map(|field| Code::reed_solomon(field, 4, 2).unwrap());
    for code in [code("rs:14,10"), code("rep:2"), scattered]
        .iter()
        .chain(&others)
    {
        // Strips of one record, a few records at a time, and thousands at a time.
        for record_bytes in [None, Some(300_000), Some(500)] {
            let fixture = Fixture::new(code, record_bytes, assorted());
            assert_eq!(fixture.catalog().code(), code);
            assert_eq!(fixture.damage(), []);
            let intact = fixture.snapshot();
            fixture.assert_extracts();
            fixture.lose(&[0]);
            fixture.assert_recovers(&intact);
        }
    }
}

#[test]
fn a_store_may_have_more_than_256_nodes() {
    let code = Code::reed_solomon(Field::GF16, 300, 296).unwrap();
    let fixture = Fixture::new(&code, None, files(&[("a", 50_000), ("b", 40_000)]));
    let intact = fixture.snapshot();
    for name in ["node-000", "node-257", "node-299"] {
        fs::remove_dir_all(fixture.store.join(name)).unwrap();
    }
    fixture.assert_recovers(&intact);
}

#[test]
fn a_store_of_empty_files_has_a_record_to_fetch() {
    let fixture = Fixture::new(&code("rs:3,2"), None, files(&[("a", 0), ("b/c", 0)]));
    assert_eq!(fixture.catalog().records(), 1);
    fixture.assert_extracts();
}

#[test]
fn nodes_map_aligned_chunks_that_make_up_the_records() {
    let fixture = Fixture::new(&code("rs:5,3"), Some(30_000), assorted());
    let nodes: Vec<_> = (0..5)
        .map(|at| NodeStore::open(fixture.node(at)).unwrap())
        .collect();
    let catalog = nodes[4].catalog();
    let (size, file) = (catalog.chunk_bytes() as usize, catalog.find("a/c").unwrap());
    let mut record = Vec::new();
    for (position, node) in nodes.iter().enumerate().take(3) {
        let chunk = &node.chunks()[file.record as usize * size..][..size];
        assert_eq!((node.position(), chunk.as_ptr().addr() % 64), (position, 0));
        assert_eq!(
            &node.chunk_hashes()[file.record as usize * 32..][..32],
            blake3::hash(chunk).as_bytes()
        );
        record.extend(chunk);
    }
    assert_eq!(
        record[file.offset as usize..][..20_000],
        fixture.files["a/c"]
    );

    let mut hasher = RecordHasher::new(catalog);
    record
        .chunks(997)
        .for_each(|piece| _ = hasher.update(piece));
    assert_eq!(Some(hasher.finish()), catalog.record_hash(file.record));
    assert_ne!(
        Some(hasher.update(&[0]).finish()),
        catalog.record_hash(file.record)
    );
    assert_eq!(catalog.record_hash(catalog.records()), None);
}

#[test]
fn a_file_that_changes_is_refused_and_no_store_is_left() {
    let scratch = scratch();
    let (file, store) = (scratch.path().join("log"), scratch.path().join("store"));
    for later in ["longer than it was", "short"] {
        fs::write(&file, "as it was").unwrap();
        let inputs = Inputs::scan(&[&file], &store).unwrap();
        fs::write(&file, later).unwrap();
        let outcome = pir_store::create(
            &inputs,
            &store,
            &code("rep:2"),
            &StoreOptions::default(),
            &quietly,
        );
        assert!(matches!(outcome, Err(Error::Changed(path)) if path == file));
        assert!(!store.exists());
    }
}

#[test]
fn no_name_leads_out_of_the_output_folder() {
    let (out, elsewhere) = (scratch(), scratch());
    symlink(elsewhere.path(), out.path().join("link")).unwrap();
    for name in [
        "../x",
        "/x",
        "a/../../x",
        "",
        "a//b",
        "a/",
        ".",
        "a\0",
        "link/x",
        "link/a/x",
    ] {
        assert!(output_path(out.path(), name).is_err(), "{name:?}");
    }
    assert_eq!(read_tree(elsewhere.path()), Tree::new());
    assert_eq!(
        output_path(out.path(), "a/b/..c").unwrap(),
        out.path().join("a/b/..c")
    );
    assert!(out.path().join("a/b").is_dir());
}

#[test]
fn a_pending_file_appears_whole_or_not_at_all() {
    let out = scratch();
    let path = out.path().join("secret");
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    let pending = || {
        let mut file = PendingFile::create(&path).unwrap();
        file.write_all(b"new").unwrap();
        file
    };
    drop(pending());
    assert_eq!(
        read_tree(out.path()),
        [("secret".to_owned(), b"old".to_vec())].into()
    );
    pending().commit().unwrap();
    assert_eq!(
        read_tree(out.path()),
        [("secret".to_owned(), b"new".to_vec())].into()
    );
    assert_eq!(fs::metadata(&path).unwrap().mode() & 0o777, 0o600);
}
