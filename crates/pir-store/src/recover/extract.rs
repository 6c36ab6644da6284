//! Restoring every file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tempfile::TempDir;

use super::damage::overlaps;
use super::reader::{Reader, Route};
use crate::band::{Band, Window};
use crate::error::During;
use crate::extent::Extents;
use crate::output::PARTIAL;
use crate::{Catalog, ChunkSource, Error, Loss, Progress, Result, Store, disk, output_path};

/// What [`extract`] did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractReport {
    /// The bytes of chunks that were read.
    pub read_bytes: u64,
    /// The first fault of each node that was found to have one, by position.
    pub faults: BTreeMap<usize, String>,
}

/// Restores every file of `catalog` into the folder `out`, which must be new or empty.
///
/// A file gets its name only when all its records have their hashes. If some cannot be recovered,
/// the others are still restored, and the error is [`Error::Lost`].
pub fn extract(
    catalog: &Catalog,
    source: &dyn ChunkSource,
    out: impl AsRef<Path>,
    progress: &Progress,
) -> Result<ExtractReport> {
    // Reads from remote nodes mostly wait, so there is a thread for each, within reason.
    let (out, threads) = (out.as_ref(), catalog.code().n().min(64));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool
        .map_err(io::Error::other)
        .during("start threads to write", out)?;
    pool.install(|| restore(Reader::new(catalog, source), catalog, out, progress))
}

impl Store {
    /// Restores every file, as [`extract`] does. Nodes in the wrong folders are used too.
    pub fn extract(&self, out: impl AsRef<Path>, progress: &Progress) -> Result<ExtractReport> {
        let mut reader = Reader::new(self.catalog(), self);
        for (position, seat) in self.seats().iter().enumerate() {
            reader.faults.extend(
                seat.fault
                    .as_ref()
                    .map(|damage| (position, damage.to_string())),
            );
            reader.down.extend(seat.home.is_none().then_some(position));
        }
        restore(reader, self.catalog(), out.as_ref(), progress)
    }
}

fn restore(
    mut reader: Reader,
    catalog: &Catalog,
    out: &Path,
    progress: &Progress,
) -> Result<ExtractReport> {
    let is_new = disk::create_folder(out)?;
    if !disk::list(out)?.is_empty() {
        return Err(Error::NotEmpty(out.to_owned()));
    }
    let restored = Output::new(catalog, out).and_then(|mut output| {
        decode_all(&mut reader, &mut output, progress)?;
        output.finish()
    });
    if restored.is_err() && is_new {
        // This only removes the folder if nothing was restored.
        let _ = fs::remove_dir(out);
    }
    restored.map(|()| ExtractReport {
        read_bytes: reader.read_bytes,
        faults: reader.faults,
    })
}

fn decode_all(reader: &mut Reader, output: &mut Output, progress: &Progress) -> Result<()> {
    let catalog = output.catalog;
    let (records, size) = (catalog.records(), catalog.record_bytes());
    let state = |reader: &Reader| (reader.faults.len(), reader.down.len());
    let mut next = 0;
    while next < records {
        let down = Vec::from_iter(reader.down.iter().copied());
        let faulty = Vec::from_iter(reader.faults.keys().copied());
        // Nodes that have had a fault are avoided for as long as the code can do without them.
        let route = match Route::to_data(catalog.code(), &faulty)? {
            Some(route) => Some(route),
            None => Route::to_data(catalog.code(), &down)?,
        };
        let Some(route) = route else {
            output.loss.note(next..records, &down);
            break;
        };
        let routed = state(reader);
        while next < records && state(reader) == routed {
            let batch = reader.band.grid.batch(next..records);
            let right = reader.decode(&batch, &route, |window, band| {
                progress(
                    (window.at + window.len as u64) * catalog.code().k() as u64,
                    records * size,
                );
                output.write(window, band)
            })?;
            for is_right in right {
                if !is_right && state(reader) != routed {
                    break;
                }
                if !is_right
                    && let Err(nodes) =
                        reader.search(next, |window, band| output.write(window, band))?
                {
                    output.loss.note(next..next + 1, &nodes);
                }
                output.release(next)?;
                next += 1;
            }
        }
    }
    Ok(())
}

/// The output folder. Files grow in a temporary folder in it, under their numbers.
struct Output<'a> {
    catalog: &'a Catalog,
    folder: &'a Path,
    partial: TempDir,
    extents: Extents,
    loss: Loss,
}

impl<'a> Output<'a> {
    fn new(catalog: &'a Catalog, folder: &'a Path) -> Result<Self> {
        let partial = TempDir::with_prefix_in(PARTIAL, folder).during("write to", folder)?;
        Ok(Self {
            catalog,
            folder,
            partial,
            extents: catalog.extents(),
            loss: Loss::default(),
        })
    }

    fn partial_path(&self, file: usize) -> PathBuf {
        self.partial.path().join(file.to_string())
    }

    fn write(&self, window: Window, band: &mut Band) -> Result<()> {
        band.save_data(window, |start, bytes| {
            self.extents
                .pieces(start, bytes.len())
                .try_for_each(|piece| {
                    disk::write_at(
                        &self.partial_path(piece.file),
                        piece.file_offset,
                        &bytes[piece.in_buffer],
                    )
                })
        })
    }

    /// Names the files that end in `record`, but for those that have a lost record.
    fn release(&self, record: u64) -> Result<()> {
        let size = self.catalog.record_bytes();
        for extent in self.extents.within(record * size..(record + 1) * size) {
            let is_whole = extent.end() <= (record + 1) * size;
            if is_whole && !overlaps(&self.loss.records, extent.start / size..record + 1) {
                self.name(extent.file)?;
            }
        }
        Ok(())
    }

    fn name(&self, file: usize) -> Result<()> {
        let path = output_path(self.folder, self.catalog.file(file).name)?;
        // A file system that ignores case would let one file silently replace another.
        if path.symlink_metadata().is_ok() {
            return Err(io::Error::from(io::ErrorKind::AlreadyExists)).during("create", &path);
        }
        disk::rename(&self.partial_path(file), &path)
    }

    fn finish(mut self) -> Result<()> {
        let is_total = self.loss.records.first() == Some(&(0..self.catalog.records()));
        let loss = std::mem::take(&mut self.loss).finish(self.catalog);
        let loss = loss.filter(|loss| !loss.files.is_empty());
        // Empty files alone would only keep the folder from being used for another try.
        if !is_total || loss.is_none() {
            for (file, _) in self
                .catalog
                .files()
                .enumerate()
                .filter(|(_, file)| file.len == 0)
            {
                disk::write_at(&self.partial_path(file), 0, &[])?;
                self.name(file)?;
            }
        }
        loss.map_or(Ok(()), |loss| Err(Error::Lost(loss)))
    }
}
