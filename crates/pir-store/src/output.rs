//! Writing users' files: inside the folder that they named, and whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::catalog::name;
use crate::error::During;
use crate::{Error, Result, disk};

/// How the names of temporary files and folders start.
pub(crate) const PARTIAL: &str = ".pir-partial-";

/// The path of the file `name` under `folder`, with the folders above it created.
///
/// A name that would lead out of `folder`, by itself or through a link in there, is refused.
pub fn output_path(folder: &Path, name: &str) -> Result<PathBuf> {
    name::check(name)?;
    disk::create_folder(folder)?;
    let mut path = folder.to_owned();
    for part in Path::new(name).parent().into_iter().flatten() {
        path.push(part);
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                if !fs::symlink_metadata(&path).during("read", &path)?.is_dir() {
                    let reason = "is a link or a file, where a folder is needed";
                    return Err(Error::WrongFolder { path, reason });
                }
            }
            created => created.during("create the folder", &path)?,
        }
    }
    Ok(folder.join(name))
}

/// A file that gets its name only when it is committed, and vanishes if it is dropped before.
#[derive(Debug)]
pub struct PendingFile {
    file: NamedTempFile,
    path: PathBuf,
}

impl PendingFile {
    /// Starts a temporary file beside `path`.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_owned();
        // A file that is replaced must not become readable by more people.
        let old = fs::symlink_metadata(&path).ok().filter(|old| old.is_file());
        let mode = old.map_or(0o666, |old| old.mode() & 0o777);
        let open = |temporary: &Path| {
            File::options()
                .write(true)
                .create_new(true)
                .mode(mode)
                .open(temporary)
        };
        let file = tempfile::Builder::new()
            .prefix(PARTIAL)
            .make_in(disk::parent(&path), open);
        Ok(Self {
            file: file.during("create", &path)?,
            path,
        })
    }

    /// Gives the file its name, in place of any file that has it.
    pub fn commit(self) -> Result<()> {
        let renamed = self
            .file
            .persist(&self.path)
            .map_err(|failure| failure.error);
        renamed.map(drop).during("create", &self.path)
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
