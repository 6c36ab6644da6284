//! Listing and reading the files to store.

use std::fmt;
use std::fs::{self, File, Metadata};
use std::io::{ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::catalog::{Entry, name};
use crate::error::During;
use crate::{Error, Result, disk};

/// The regular files under some paths, with the names that they will have in a store.
#[derive(Debug)]
pub struct Inputs {
    /// The folders that the names are relative to.
    roots: Vec<PathBuf>,
    /// By name.
    files: Vec<Input>,
    skipped: Vec<Skipped>,
}

#[derive(Debug)]
struct Input {
    root: usize,
    name: Box<str>,
    stamp: Stamp,
}

/// What shows that a file has changed.
#[derive(Debug, PartialEq, Eq)]
struct Stamp {
    len: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        Self {
            len: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

/// Something that a store cannot hold. Shown as its path and what it is.
#[derive(Clone, Debug)]
pub struct Skipped {
    path: PathBuf,
    what: &'static str,
}

impl Skipped {
    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.path.display(), self.what)
    }
}

impl Inputs {
    /// Lists `paths`. A file keeps its own name, and the files in a folder are named relative to it.
    ///
    /// Links are followed only where they are among `paths` themselves. The folder `store`, to
    /// which the files will go, is left out.
    pub fn scan(paths: &[impl AsRef<Path>], store: impl AsRef<Path>) -> Result<Self> {
        let store = fs::metadata(store).ok().map(|store| disk::inode(&store));
        let mut inputs = Self {
            roots: Vec::new(),
            files: Vec::new(),
            skipped: Vec::new(),
        };
        for path in paths.iter().map(AsRef::as_ref) {
            let metadata = fs::metadata(path).during("read", path)?;
            let root = if metadata.is_dir() {
                path
            } else {
                path.parent().unwrap_or(path)
            };
            inputs.roots.push(root.to_owned());
            let mut pending = vec![(path.to_owned(), metadata)];
            while let Some((path, metadata)) = pending.pop() {
                if Some(disk::inode(&metadata)) == store {
                    inputs.skip(path, "the store itself");
                } else if metadata.is_dir() {
                    inputs.visit_folder(path, &mut pending)?;
                } else {
                    inputs.visit(path, &metadata)?;
                }
            }
        }
        inputs.files.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        inputs.skipped.sort_unstable_by(|a, b| a.path.cmp(&b.path));
        name::first_clash(inputs.names()).map_or(Ok(inputs), Err)
    }

    fn visit_folder(
        &mut self,
        folder: PathBuf,
        pending: &mut Vec<(PathBuf, Metadata)>,
    ) -> Result<()> {
        let mut is_empty = true;
        for entry in fs::read_dir(&folder).during("read the folder", &folder)? {
            let entry = entry.during("read the folder", &folder)?;
            let path = entry.path();
            let metadata = entry.metadata().during("read", &path)?;
            if metadata.is_dir() {
                pending.push((path, metadata));
            } else {
                self.visit(path, &metadata)?;
            }
            is_empty = false;
        }
        if is_empty {
            self.skip(folder, "an empty folder");
        }
        Ok(())
    }

    fn visit(&mut self, path: PathBuf, metadata: &Metadata) -> Result<()> {
        if !metadata.is_file() {
            self.skip(
                path,
                if metadata.is_symlink() {
                    "a link"
                } else {
                    "a special file"
                },
            );
            return Ok(());
        }
        let root = self.roots.len() - 1;
        let name = path.strip_prefix(&self.roots[root]).unwrap_or(&path);
        let not_text = || name::bad(&path.to_string_lossy(), "it is not UTF-8; rename the file");
        let name = name.to_str().ok_or_else(not_text)?;
        name::check(name)?;
        // Better to fail now than after hours of encoding, and an empty file is never read later.
        let mut file = File::open(&path).during("read", &path)?;
        if metadata.len() == 0 && file.read(&mut [0]).during("read", &path)? > 0 {
            return Err(Error::Changed(path));
        }
        self.files.push(Input {
            root,
            name: name.into(),
            stamp: Stamp::of(metadata),
        });
        Ok(())
    }

    fn skip(&mut self, path: PathBuf, what: &'static str) {
        self.skipped.push(Skipped { path, what });
    }

    /// The names of the files, ascending.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.files.iter().map(|file| &*file.name)
    }

    /// The total size of the files.
    pub fn bytes(&self) -> u64 {
        self.sizes().into_iter().fold(0, u64::saturating_add)
    }

    /// The links, special files and empty folders that were passed over.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    pub(super) fn sizes(&self) -> Vec<u64> {
        self.files.iter().map(|file| file.stamp.len).collect()
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.files
            .binary_search_by_key(&name, |file| &file.name)
            .is_ok()
    }

    /// The catalog's entries for the files, given where each starts.
    pub(super) fn entries(&self, starts: &[u64]) -> Vec<Entry<'_>> {
        let files = self.files.iter().zip(starts);
        files
            .map(|(file, &start)| Entry {
                name: &file.name,
                start,
                len: file.stamp.len,
            })
            .collect()
    }

    /// Reads from the `index`-th file, which must be as it was when it was listed.
    pub(super) fn read(&self, index: usize, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let input = &self.files[index];
        let path = self.roots[input.root].join(&*input.name);
        let file = File::open(&path).during("read", &path)?;
        match file.read_exact_at(buffer, offset) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                return Err(Error::Changed(path));
            }
            other => other.during("read", &path)?,
        }
        if Stamp::of(&file.metadata().during("read", &path)?) != input.stamp {
            return Err(Error::Changed(path));
        }
        Ok(())
    }
}
