//! File operations that name their path when they fail.
//!
//! Each opens and closes its file, so that a thousand nodes need no more descriptors than two.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::thread;

use crate::error::During;
use crate::{Error, Result};

/// Opens a regular file. Anything else is refused first, since opening a pipe would block.
pub(crate) fn open(path: &Path) -> io::Result<(File, u64)> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    let file = File::open(path)?;
    let len = file.metadata()?.len();
    Ok((file, len))
}

/// The size of a file; 0 if there is none.
pub(crate) fn len(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |metadata| metadata.len())
}

pub(crate) fn read_at(path: &Path, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    open(path)?.0.read_exact_at(buffer, offset)
}

/// Writes into a file, which is created if need be.
pub(crate) fn write_at(path: &Path, offset: u64, bytes: &[u8]) -> Result<()> {
    let file = File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path);
    file.and_then(|file| file.write_all_at(bytes, offset))
        .during("write", path)
}

/// Cuts a file down to `limit` bytes, if it is longer.
pub(crate) fn trim(path: &Path, limit: u64) -> Result<()> {
    if len(path) <= limit {
        return Ok(());
    }
    let file = File::options().write(true).open(path);
    file.and_then(|file| file.set_len(limit))
        .during("truncate", path)
}

/// Makes a file's bytes, or a folder's entries, durable.
pub(crate) fn sync(path: &Path) -> Result<()> {
    File::open(path)
        .and_then(|file| file.sync_all())
        .during("sync", path)
}

pub(crate) fn write_synced(path: &Path, bytes: &[u8]) -> Result<()> {
    fs::write(path, bytes).during("write", path)?;
    sync(path)
}

pub(crate) fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).during("move into place", to)
}

/// The name under which the next content of `path` is written.
pub(crate) fn staged(path: &Path) -> PathBuf {
    path.with_extension("new")
}

/// Replaces a file in one durable step.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let staged = staged(path);
    write_synced(&staged, bytes)?;
    rename(&staged, path)?;
    sync(parent(path))
}

/// Removes a file or a whole folder, if there is one.
pub(crate) fn remove(path: &Path) -> Result<()> {
    let removed = match fs::symlink_metadata(path) {
        Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        _ => fs::remove_file(path),
    };
    removed.during("remove", path)
}

pub(crate) fn parent(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// The paths in a folder, sorted.
pub(crate) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder).and_then(|list| list.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.during("read the folder", folder)?;
    paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    Ok(paths)
}

/// Creates a folder and those above it. Says whether it is new.
pub(crate) fn create_folder(folder: &Path) -> Result<bool> {
    let is_new = !folder.exists();
    if !is_new && !folder.is_dir() {
        return Err(Error::WrongFolder {
            path: folder.to_owned(),
            reason: "is not a folder",
        });
    }
    fs::create_dir_all(folder).during("create the folder", folder)?;
    Ok(is_new)
}

/// Takes the writers' lock of a store. It ends with the file or the process, so it is never stale.
pub(crate) fn lock(store: &Path) -> Result<File> {
    // The `.` makes anything but a folder fail to open.
    let folder = File::open(store.join(".")).during("open the folder", store)?;
    match folder.try_lock() {
        Ok(()) => Ok(folder),
        Err(TryLockError::WouldBlock) => Err(Error::Locked(store.to_owned())),
        Err(TryLockError::Error(error)) => Err(error).during("lock", store),
    }
}

/// Runs `action` on every item, many at a time: syncs mostly wait, and can share a journal commit.
pub(crate) fn for_each<T: Sync>(
    items: &[T],
    action: impl Fn(&T) -> Result<()> + Sync,
) -> Result<()> {
    const THREADS: usize = 16;
    thread::scope(|scope| {
        let shares = items.chunks(items.len().div_ceil(THREADS).max(1));
        let threads: Vec<_> = shares
            .map(|share| scope.spawn(|| share.iter().try_for_each(&action)))
            .collect();
        let join = |thread: thread::ScopedJoinHandle<_>| {
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().try_for_each(join)
    })
}
