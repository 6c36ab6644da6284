//! `tests/version-1` was written by the first release, and must open for ever. Never rewrite it.

use std::path::{Path, PathBuf};

use gf_reference::Reference;

use crate::common::*;

fn frozen() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/version-1")
}

/// Its files, under `rs:3,2` in records of 128 bytes. The second generation replaced `hello.txt`.
fn contents() -> Tree {
    let files = [
        ("empty", Vec::new()),
        ("hello.txt", b"Hello, second generation.\n".to_vec()),
        ("naïve/counting.bin", (0..200).collect()),
    ];
    files.map(|(name, bytes)| (name.to_owned(), bytes)).into()
}

#[test]
fn a_store_of_version_1_opens_repairs_and_grows() {
    assert_eq!(damage_of(&frozen()), []);
    let mut fixture = Fixture::small("rs:3,2");
    let intact = read_tree(&frozen());
    write_tree(&fixture.store, &intact);
    fixture.files = contents();
    for position in 0..3 {
        fixture.lose(&[position]);
        fixture.assert_recovers(&intact);
    }
    assert_eq!(
        fixture
            .add(files(&[("later", 300)]), false)
            .unwrap()
            .generation(),
        3
    );
    fixture.assert_extracts();
}

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len).unwrap()
    }

    fn number(&mut self, len: usize) -> usize {
        self.take(len)
            .iter()
            .rev()
            .fold(0, |number, &byte| number << 8 | usize::from(byte))
    }
}

fn hash(bytes: &[u8]) -> [u8; 32] {
    blake3::hash(bytes).into()
}

/// A second reader, which follows `docs/format.md` and uses nothing of this crate.
#[test]
fn the_specification_is_enough_to_read_it() {
    let store = read_tree(&frozen());
    let (body, digest) = store["catalog"].split_last_chunk().unwrap();
    assert_eq!(hash(body), *digest);
    let mut bytes = Bytes(body);
    assert_eq!((bytes.take(8), bytes.number(4)), (&b"PIRSTORE"[..], 1));
    let id: String = bytes
        .take(16)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    let [polynomial, n, k, rows] = [4, 2, 2, 2].map(|len| bytes.number(len));
    let data: Vec<_> = (0..k).map(|_| bytes.number(2)).collect();
    let mut checks = vec![Vec::new(); rows];
    for check in &mut checks {
        check.extend((0..bytes.number(2)).map(|_| (bytes.number(2), bytes.number(2) as u16)));
    }
    let [size, records, files, ancestors] = [8, 4, 4, 4].map(|len| bytes.number(len));
    bytes.take(32 * ancestors);

    let node = |position: usize, file: &str| &store[&format!("node-{position:02}/{file}")];
    for position in 0..n {
        let label = format!("{position} {id}");
        let line = format!(
            "{label} {}\n",
            &blake3::hash(label.as_bytes()).to_hex()[..8]
        );
        assert_eq!(node(position, "position"), line.as_bytes());
        let hashes: Vec<_> = node(position, "chunks").chunks(size).map(hash).collect();
        assert_eq!(node(position, "hashes"), hashes.as_flattened());
        let chain = hashes
            .iter()
            .fold([0; 32], |chain, &next| hash([chain, next].as_flattened()));
        assert_eq!(bytes.take(32), chain);
    }
    let field = Reference::Gf8(polynomial as u16);
    for (check, at) in checks
        .iter()
        .flat_map(|check| (0..records * size).map(move |at| (check, at)))
    {
        let terms = check
            .iter()
            .map(|&(position, value)| field.mul(value, node(position, "chunks")[at].into()));
        assert_eq!(terms.fold(0, |sum, term| sum ^ term), 0);
    }
    let mut all = Vec::new();
    for record in 0..records {
        let chunks = data
            .iter()
            .map(|&position| &node(position, "chunks")[record * size..][..size]);
        assert_eq!(
            bytes.take(32),
            hash(&chunks.clone().flat_map(hash).collect::<Vec<_>>())
        );
        all.extend(chunks.flatten().copied());
    }
    let mut tree = Tree::new();
    for _ in 0..files {
        let [start, len, name] = [8, 8, 2].map(|len| bytes.number(len));
        tree.insert(
            String::from_utf8(bytes.take(name).to_vec()).unwrap(),
            all[start..][..len].to_vec(),
        );
    }
    assert!(bytes.0.is_empty());
    assert_eq!(tree, contents());
}
