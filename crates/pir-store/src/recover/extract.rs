//! Restoring every file.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use super::list::List;
use super::reader::{Reader, Route};
use super::unpack::Output;
use crate::band::{Band, Window};
use crate::error::During;
use crate::{Catalog, ChunkSource, Error, Loss, Progress, Result, Store, disk};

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
/// A file gets its name only when all its records have their hashes and it is on the disk. If some
/// cannot be recovered, the others are still restored, and the error is [`Error::Lost`]. If `out`
/// cannot hold some, for their names or sizes, it is [`Error::Unwritten`].
///
/// A table is restored as the file `table.csv`, or as `incomplete-table.csv` if entries are lost.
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
        restore(self.reader(), self.catalog(), out.as_ref(), progress)
    }

    /// A reader that knows which nodes are missing or out of place.
    pub(crate) fn reader(&self) -> Reader<'_> {
        let mut reader = Reader::new(self.catalog(), self);
        for (position, seat) in self.seats().iter().enumerate() {
            reader.faults.extend(
                seat.fault
                    .as_ref()
                    .map(|damage| (position, damage.to_string())),
            );
            reader.down.extend(seat.home.is_none().then_some(position));
        }
        reader
    }
}

fn restore(
    mut reader: Reader,
    catalog: &Catalog,
    out: &Path,
    progress: &Progress,
) -> Result<ExtractReport> {
    let files = catalog.files().map(|file| file.len).sum();
    let entries = catalog
        .table()
        .map(|_| catalog.records() * catalog.record_bytes());
    disk::check_space([(out.to_owned(), entries.unwrap_or(files))])?;
    let is_new = disk::create_folder(out)?;
    if !disk::contents(out)?.is_empty() {
        return Err(Error::NotEmpty(out.to_owned()));
    }
    let mut decode = |sink: &mut dyn Sink| decode_all(&mut reader, catalog, sink, progress);
    let restored = match catalog.table() {
        None => Output::new(catalog, out).and_then(|mut output| {
            // The first error is the one to report, but the files that are whole by then are kept.
            decode(&mut output).inspect_err(|_| drop(output.commit()))?;
            output.finish()
        }),
        Some(table) => List::new(catalog, table, out).and_then(|mut list| {
            decode(&mut list)?;
            list.finish()
        }),
    };
    if restored.is_err() && is_new {
        // This only removes the folder if nothing was restored.
        let _ = fs::remove_dir(out);
    }
    restored.map(|()| ExtractReport {
        read_bytes: reader.read_bytes,
        faults: reader.faults,
    })
}

/// Where decoded records go.
pub(crate) trait Sink {
    /// Takes a window that has not been checked yet. It may come again, with better bytes.
    fn write(&mut self, window: Window, band: &mut Band) -> Result<()>;

    /// Told of each record in turn, once it is either right or noted as lost.
    fn release(&mut self, record: u64) -> Result<()>;

    fn loss(&mut self) -> &mut Loss;
}

/// Passes every record to `output`, from whichever nodes give it its hash.
pub(crate) fn decode_all(
    reader: &mut Reader,
    catalog: &Catalog,
    output: &mut dyn Sink,
    progress: &Progress,
) -> Result<()> {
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
            output.loss().note(next..records, &down);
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
                    output.loss().note(next..next + 1, &nodes);
                }
                output.release(next)?;
                next += 1;
            }
        }
    }
    Ok(())
}
