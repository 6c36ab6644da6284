//! Making sure that what was written has reached the disk.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::IntoRawFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use super::{check_link, parent};
use crate::error::During;
use crate::{Error, Result};

/// Closes a file and reports the outcome, which dropping it would hide. A network file system may
/// say only now that a write has failed.
#[allow(unsafe_code)]
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the file gives up its descriptor, so nothing uses or closes it again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Waits until all that was written to `file` is on its disk, and closes it.
///
/// What cannot be synced, such as a pipe or a terminal, is only closed.
pub fn sync_and_close(file: File) -> io::Result<()> {
    let kind = file.metadata()?.file_type();
    if kind.is_file() || kind.is_block_device() {
        sync_if_possible(&file)?;
    }
    close(file)
}

fn sync_if_possible(file: &File) -> io::Result<()> {
    let cannot = [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::EOPNOTSUPP].map(Some);
    match file.sync_all() {
        Err(error) if cannot.contains(&error.raw_os_error()) => Ok(()),
        synced => synced,
    }
}

/// Makes the bytes of one of a store's files durable. A store cannot do without that.
pub(crate) fn sync(path: &Path) -> Result<()> {
    File::open(path)
        .and_then(|file| file.sync_all())
        .during("sync", path)
}

/// Makes the bytes of a user's file durable, as far as its file system can.
pub(crate) fn sync_output(path: &Path) -> io::Result<()> {
    sync_and_close(File::open(path)?)
}

/// Makes a folder's entries durable. Some file systems have no such call, and a folder that may be
/// entered but not read offers none.
pub(crate) fn sync_folder(folder: &Path) -> Result<()> {
    match File::open(folder) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        opened => opened.and_then(|opened| sync_if_possible(&opened)),
    }
    .during("sync", folder)
}

/// Creates a folder and those above it, durably. Says whether it is new.
pub(crate) fn create_folder(folder: &Path) -> Result<bool> {
    let is_absent = |path: &&Path| !path.as_os_str().is_empty() && !path.exists();
    let absent: Vec<_> = folder.ancestors().take_while(is_absent).collect();
    absent.iter().try_for_each(|path| check_link(path))?;
    if folder.exists() && !folder.is_dir() {
        return Err(Error::WrongFolder {
            path: folder.to_owned(),
            reason: "is not a folder",
        });
    }
    fs::create_dir_all(folder)
        .during("create the folder", folder)
        .and_then(|()| absent.iter().try_for_each(|path| sync_folder(parent(path))))
        .inspect_err(|_| absent.iter().for_each(|path| drop(fs::remove_dir(path))))?;
    Ok(!absent.is_empty())
}
