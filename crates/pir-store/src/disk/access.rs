//! Giving a new file the owner and mode of the one that it stands for, whatever the umask is.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

/// Creates a file that must not exist. Without a `model`, the umask decides its mode.
pub(crate) fn create_file_like(path: &Path, model: Option<&Metadata>) -> io::Result<File> {
    // Until it has the model's group, nobody else may open it.
    let mode = model.map_or(0o666, |_| 0o600);
    let file = (File::options().write(true).create_new(true).mode(mode)).open(path)?;
    model.map_or(Ok(()), |model| imitate(&file, model, 0o777))?;
    Ok(file)
}

pub(crate) fn create_folder_like(path: &Path, model: Option<&Metadata>) -> io::Result<()> {
    fs::create_dir(path)?;
    model.map_or(Ok(()), |model| imitate(&File::open(path)?, model, 0o7777))
}

fn imitate(file: &File, model: &Metadata, mode_bits: u32) -> io::Result<()> {
    let (own, mut mode) = (file.metadata()?, model.mode() & mode_bits);
    if own.gid() != model.gid() && fchown(file, None, Some(model.gid())).is_err() {
        // The members of another group must not gain what the model's group had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    match file.set_permissions(Permissions::from_mode(mode)) {
        // FAT and some network file systems have no modes to set.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {}
        Err(error) if error.kind() == ErrorKind::Unsupported => {}
        set => set?,
    }
    if own.uid() != model.uid() {
        // Only root can give a file away. Anyone else keeps it, with the mode above.
        let _ = fchown(file, Some(model.uid()), None);
    }
    Ok(())
}
