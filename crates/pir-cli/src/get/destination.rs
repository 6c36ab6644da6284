//! Where fetched files go.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::path::{self, Component, Path, PathBuf};

use anyhow::{Context, Result, bail};
use pir_client::Fetched;
use pir_store::{PendingFile, output_path, sync_and_close};

use crate::ui;

pub enum Destination {
    /// The files one after the other.
    Stdout,
    /// A device or a pipe, which a rename would replace.
    Stream(PathBuf),
    File(PathBuf),
    /// Each file under its name.
    Folder(PathBuf),
}

/// A file that has reached its destination.
pub struct Written<'a> {
    pub name: &'a str,
    pub bytes: u64,
    /// `None` for standard output.
    pub path: Option<PathBuf>,
}

impl Destination {
    pub fn new(out: Option<&Path>, names: &[String]) -> Result<Self> {
        let Some(out) = out else {
            return Ok(Self::Folder(".".into()));
        };
        if out.as_os_str() == "-" {
            return Ok(Self::Stdout);
        }
        let ends_in_slash = out.to_string_lossy().ends_with(path::is_separator);
        Ok(match fs::metadata(out) {
            Ok(found) if found.is_dir() => Self::Folder(out.into()),
            Ok(found) if !found.is_file() => Self::Stream(out.into()),
            Ok(_) if names.len() > 1 => {
                let out = out.display();
                let cause = format!("{out} is a file, and several names need a folder");
                return Err(ui::exit::usage(cause));
            }
            // The rename must replace the file that a link such as /dev/stdout leads to.
            Ok(_) if out.is_symlink() => Self::File(fs::canonicalize(out)?),
            _ if ends_in_slash || names.len() > 1 => Self::Folder(out.into()),
            _ => Self::File(out.into()),
        })
    }

    /// The nearest folder that exists and that the output goes under, whatever the names are.
    pub fn existing_folder(&self) -> Option<&Path> {
        match self {
            Self::Stdout | Self::Stream(_) => None,
            Self::File(path) => Some(nearest_existing(path.parent()?)),
            Self::Folder(folder) => Some(nearest_existing(folder)),
        }
    }

    /// Fails if a file could not be written, and changes nothing.
    pub fn check(&self, names: &[String]) -> Result<()> {
        for name in names {
            let (path, checked) = match self {
                Self::Stdout | Self::Stream(_) => return Ok(()),
                Self::File(path) => (path.clone(), check_writable(path)),
                Self::Folder(folder) => (folder.join(name), check_under(folder, name.as_ref())),
            };
            checked.with_context(|| cannot_write(&path))?;
        }
        Ok(())
    }

    /// Writes the files, and waits until they are on the disk. In a folder, one that fails does not
    /// keep the others from being written, since fetching them again would tell the nodes something.
    pub fn write<'a>(
        &self,
        names: &'a [String],
        fetched: &mut Fetched,
    ) -> Result<Vec<Written<'a>>> {
        let mut stream = match self {
            Self::Stream(path) => Some(
                OpenOptions::new()
                    .write(true)
                    .open(path)
                    .with_context(|| cannot_write(path))?,
            ),
            _ => None,
        };
        let (mut files, mut failures) = (Vec::new(), Vec::new());
        for (index, name) in names.iter().enumerate() {
            let mut bytes = 0;
            let mut copy = |out: &mut dyn io::Write| {
                bytes = fetched.write_to(index, out)?;
                Ok(())
            };
            let path = match (self, &mut stream) {
                (Self::Stream(path), Some(stream)) => {
                    copy(stream).with_context(|| cannot_write(path))?;
                    Ok(Some(path.clone()))
                }
                (Self::File(path), _) => write_by_rename(path.clone(), copy).map(Some),
                (Self::Folder(folder), _) => (output_path(folder, name).map_err(Into::into))
                    .and_then(|path| write_by_rename(path, copy).map(Some)),
                _ => ui::print(copy).map(|()| Ok(None))?,
            };
            match path {
                Ok(path) => files.push(Written { name, bytes, path }),
                Err(error) => failures.push(error),
            }
        }
        match (self, stream) {
            (Self::Stream(path), Some(stream)) => {
                sync_and_close(stream).with_context(|| cannot_write(path))?
            }
            (Self::Stdout, _) => (io::stdout().as_fd().try_clone_to_owned())
                .and_then(|stdout| sync_and_close(stdout.into()))
                .context("cannot write to standard output")?,
            _ => {}
        }
        let Some(last) = failures.pop() else {
            return Ok(files);
        };
        for failure in failures {
            notice!("{}", ui::exit::one_line(&failure));
        }
        Err(last)
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn write_by_rename(
    path: PathBuf,
    copy: impl FnOnce(&mut dyn io::Write) -> io::Result<()>,
) -> Result<PathBuf> {
    let mut file = PendingFile::create_with_folders(&path)?;
    copy(&mut file).with_context(|| cannot_write(&path))?;
    file.commit()?;
    Ok(path)
}

fn nearest_existing(folder: &Path) -> &Path {
    let found = folder.ancestors().find(|folder| folder.exists());
    found.unwrap_or(Path::new("."))
}

fn check_under(folder: &Path, name: &Path) -> Result<()> {
    // No catalog has such a name, and looking it up will say so.
    let is_plain = |part| matches!(part, Component::Normal(_));
    if name.as_os_str().is_empty() || !name.components().all(is_plain) {
        return Ok(());
    }
    let parents = name
        .ancestors()
        .skip(1)
        .filter(|up| up.file_name().is_some());
    if let Some(link) = parents.map(|up| folder.join(up)).find(|up| up.is_symlink()) {
        bail!(
            "{} is a link, which could lead out of the folder",
            link.display()
        );
    }
    check_writable(&folder.join(name))
}

fn check_writable(path: &Path) -> Result<()> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => bail!("it is a folder"),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
        _ => {}
    }
    let folder = nearest_existing(path.parent().unwrap_or(path));
    // Looking a name up shows whether it is too long, but only in a folder that exists.
    for part in path.strip_prefix(folder).unwrap_or(path) {
        match fs::symlink_metadata(folder.join(part)) {
            Err(error) if error.kind() == ErrorKind::InvalidFilename => return Err(error.into()),
            _ => {}
        }
    }
    tempfile::tempfile_in(folder)?;
    Ok(())
}
