//! A store of made-up files in a temporary folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use gf_codes::{Code, CodeSpec};
use pir_store::{
    AddOptions, Catalog, Damage, Error, Inputs, RepairOptions, RepairReport, Store, StoreOptions,
};
use tempfile::TempDir;

/// Files by their relative paths.
pub type Tree = BTreeMap<String, Vec<u8>>;

pub fn quietly(_done: u64, _total: u64) {}

pub fn code(name: &str) -> Code {
    name.parse::<CodeSpec>().unwrap().build(None).unwrap()
}

/// Files of these names and sizes, whose bytes follow from both.
pub fn files(sizes: &[(&str, usize)]) -> Tree {
    let file = |&(name, len): &(&str, usize)| {
        let mut bytes = vec![0; len];
        blake3::Hasher::new()
            .update(format!("{name} {len}").as_bytes())
            .finalize_xof()
            .fill(&mut bytes);
        (name.to_owned(), bytes)
    };
    sizes.iter().map(file).collect()
}

pub fn write_tree(root: &Path, tree: &Tree) {
    for (name, bytes) in tree {
        fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        fs::write(root.join(name), bytes).unwrap();
    }
}

pub fn read_tree(root: &Path) -> Tree {
    let mut tree = Tree::new();
    for entry in fs::read_dir(root).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            let inner = read_tree(&entry.path());
            assert!(!inner.is_empty(), "{name} is an empty folder");
            tree.extend(
                inner
                    .into_iter()
                    .map(|(rest, bytes)| (format!("{name}/{rest}"), bytes)),
            );
        } else {
            tree.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    tree
}

/// In memory where that can be had: the exhaustive tests sync thousands of times.
pub fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap()
}

pub struct Fixture {
    _scratch: TempDir,
    pub store: PathBuf,
    /// What should be in the store.
    pub files: Tree,
}

impl Fixture {
    pub fn new(code: &Code, record_bytes: Option<u64>, files: Tree) -> Self {
        let (source, scratch) = (scratch(), scratch());
        let store = scratch.path().join("store");
        write_tree(source.path(), &files);
        let mut options = StoreOptions::default();
        options.record_bytes = record_bytes;
        let inputs = Inputs::scan(&[source.path()], &store).unwrap();
        pir_store::create(&inputs, &store, code, &options, &quietly).unwrap();
        Self {
            _scratch: scratch,
            store,
            files,
        }
    }

    /// Six records with chunks of 64 bytes: `a` spans the first three, then come `b`, `c` and `d`.
    pub fn small(name: &str) -> Self {
        let code = code(name);
        let size = 64 * code.k();
        let sizes = [
            ("a", 3 * size),
            ("b", size),
            ("c", size - 1),
            ("d", size - 2),
            ("empty", 0),
        ];
        Self::new(&code, Some(size as u64), files(&sizes))
    }

    /// A store of its own with the same bytes.
    pub fn copy(&self) -> Self {
        let scratch = scratch();
        let store = scratch.path().join("store");
        write_tree(&store, &self.snapshot());
        Self {
            _scratch: scratch,
            store,
            files: self.files.clone(),
        }
    }

    pub fn catalog(&self) -> Catalog {
        Store::open(&self.store).unwrap().catalog().clone()
    }

    pub fn snapshot(&self) -> Tree {
        read_tree(&self.store)
    }

    pub fn node(&self, position: usize) -> PathBuf {
        self.store.join(format!("node-{position:02}"))
    }

    pub fn lose(&self, positions: &[usize]) {
        positions
            .iter()
            .for_each(|&position| fs::remove_dir_all(self.node(position)).unwrap());
    }

    /// Puts a copy of `folder` in the place of a node.
    pub fn substitute(&self, position: usize, folder: &Path) {
        self.lose(&[position]);
        write_tree(&self.node(position), &read_tree(folder));
    }

    /// Flips one bit of a file in the store.
    pub fn flip(&self, file: &str, offset: usize) {
        let mut bytes = fs::read(self.store.join(file)).unwrap();
        bytes[offset] ^= 1;
        fs::write(self.store.join(file), bytes).unwrap();
    }

    pub fn add(&mut self, files: Tree, replace: bool) -> Result<Catalog, Error> {
        let source = scratch();
        write_tree(source.path(), &files);
        let mut options = AddOptions::default();
        options.replace = replace;
        let inputs = Inputs::scan(&[source.path()], &self.store)?;
        pir_store::add(&inputs, &self.store, &options, &quietly)
            .inspect(|_| self.files.extend(files))
    }

    /// The files that come out, and the error if not all do.
    pub fn extract(&self) -> (Tree, Option<Error>) {
        let out = scratch();
        let error = Store::open(&self.store)
            .unwrap()
            .extract(out.path(), &quietly)
            .err();
        (read_tree(out.path()), error)
    }

    #[track_caller]
    pub fn assert_extracts(&self) {
        let (tree, error) = self.extract();
        assert!(error.is_none(), "{error:?}");
        assert!(tree == self.files, "the files differ");
    }

    pub fn repair(&self) -> RepairReport {
        pir_store::repair(&self.store, &RepairOptions::default(), &quietly).unwrap()
    }

    pub fn damage(&self) -> Vec<(Option<usize>, Damage)> {
        damage_of(&self.store)
    }

    /// Asserts that the files come out, and that a repair gives back every byte of `intact`.
    #[track_caller]
    pub fn assert_recovers(&self, intact: &Tree) -> RepairReport {
        self.assert_extracts();
        let report = self.repair();
        assert_eq!(report.loss, None);
        assert!(self.snapshot() == *intact, "the store differs");
        report
    }
}

pub fn damage_of(path: &Path) -> Vec<(Option<usize>, Damage)> {
    let report = pir_store::verify(path, &quietly).unwrap();
    report
        .problems
        .into_iter()
        .map(|problem| (problem.position, problem.damage))
        .collect()
}

/// Puts the right digest at the end of an edited catalog.
pub fn reseal(catalog: &mut [u8]) {
    let (body, digest) = catalog.split_last_chunk_mut().unwrap();
    *digest = blake3::hash(body).into();
}
