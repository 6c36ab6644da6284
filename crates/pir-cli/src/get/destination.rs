//! Where fetched files go.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{self, Component, Path, PathBuf};

use anyhow::{Context, Result, bail};
use pir_client::Fetched;
use pir_store::{PendingFile, output_path};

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
            checked.with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }

    pub fn write<'a>(
        &self,
        names: &'a [String],
        fetched: &mut Fetched,
    ) -> Result<Vec<Written<'a>>> {
        let mut stream = None;
        let mut files = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let mut bytes = 0;
            let mut copy = |out: &mut dyn io::Write| {
                bytes = fetched.write_to(index, out)?;
                Ok(())
            };
            let path = match self {
                Self::Stdout => ui::print(copy).map(|()| None)?,
                Self::Stream(path) => {
                    let context = || format!("cannot write {}", path.display());
                    let opened = stream
                        .take()
                        .map_or_else(|| OpenOptions::new().write(true).open(path), Ok);
                    copy(stream.insert(opened.with_context(context)?)).with_context(context)?;
                    Some(path.clone())
                }
                Self::File(path) => Some(write_by_rename(path.clone(), copy)?),
                Self::Folder(folder) => Some(write_by_rename(output_path(folder, name)?, copy)?),
            };
            files.push(Written { name, bytes, path });
        }
        Ok(files)
    }
}

fn write_by_rename(
    path: PathBuf,
    copy: impl FnOnce(&mut dyn io::Write) -> io::Result<()>,
) -> Result<PathBuf> {
    let context = || format!("cannot write {}", path.display());
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .with_context(context)?;
    let mut file = PendingFile::create(&path)?;
    copy(&mut file).with_context(context)?;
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
    tempfile::tempfile_in(nearest_existing(path.parent().unwrap_or(path)))?;
    Ok(())
}
