//! A store's folder: which catalog holds, and which folder has which node.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::folder::{self, CATALOG, CHUNKS, HASHES, Label, UNFINISHED};
use crate::{Catalog, ChunkSource, Damage, Digest, Error, NodeStore, Problem, Result, disk};

/// A store's folder, at the generation that it had when it was opened. Reading takes no lock.
#[derive(Debug)]
pub struct Store {
    path: PathBuf,
    catalog: Catalog,
    seats: Vec<Seat>,
}

/// What there is of one position.
#[derive(Debug)]
pub(crate) struct Seat {
    /// The folder named after the position.
    pub path: PathBuf,
    /// Why that folder is not this position's node at this generation.
    pub fault: Option<Damage>,
    /// The folder that has this position's chunks, whatever its name.
    pub home: Option<PathBuf>,
}

/// How a copy of a catalog relates to the one that holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kinship {
    /// It claims the same digest.
    Same,
    /// An `add` has committed, and has yet to rename the staged copy beside this one.
    Staged,
    /// An `add` has committed since the store was opened.
    Newer,
    Older(u64),
    /// It is of a copy of this store to which other files were added.
    Forked,
    Foreign,
    Invalid,
}

impl Kinship {
    pub fn of(path: &Path, catalog: &Catalog) -> Self {
        // In this order, a rename between the two looks cannot hide the copy from both.
        let staged = folder::claimed_digest(&disk::staged(path));
        let claimed = folder::claimed_digest(path);
        if claimed == Some(catalog.digest()) {
            return Self::Same;
        }
        if let Some(index) = catalog
            .ancestors()
            .iter()
            .position(|&old| Some(old) == claimed)
        {
            let is_staged = staged == Some(catalog.digest());
            return if is_staged {
                Self::Staged
            } else {
                Self::Older(index as u64 + 1)
            };
        }
        match folder::read_catalog(path) {
            Ok(other) if other.ancestors().contains(&catalog.digest()) => Self::Newer,
            Ok(other) if other.store_id() == catalog.store_id() => Self::Forked,
            Ok(_) => Self::Foreign,
            Err(_) => Self::Invalid,
        }
    }
}

impl Store {
    /// Opens a store. Any one intact copy of the catalog is enough.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut folders = disk::list(path)?;
        let wrong = |reason| {
            Err(Error::WrongFolder {
                path: path.to_owned(),
                reason,
            })
        };
        if path.join(UNFINISHED).exists() {
            return wrong("is a store whose creation has not finished; store the files again");
        }
        folders.retain(|node| folder::is_node_name(node) && node.is_dir());
        if folders.is_empty() && folder::is_node(path) {
            return wrong("is one node's folder; name the store that it is in");
        }
        let labels: Vec<_> = folders.iter().map(|node| Label::read(node)).collect();
        let Some(catalog) = elect(path, &folders, &labels)? else {
            return wrong("is not a store: there is no catalog in it or in its node folders");
        };
        let seats = seat(path, &catalog, &folders, &labels);
        Ok(Self {
            path: path.to_owned(),
            catalog,
            seats,
        })
    }

    /// The newest catalog.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Opens a node under [`catalog`](Self::catalog), which holds even during an `add`.
    ///
    /// Fails if the node is missing, truncated, of another store, out of date or out of place.
    pub fn node(&self, position: usize) -> Result<NodeStore> {
        let count = self.seats.len();
        let seat = self.seats.get(position);
        let seat = seat.ok_or(gf_codes::Error::NoSuchShard {
            index: position,
            count,
        })?;
        match self.fault(position) {
            Some(problem) => Err(Error::Damaged(problem)),
            None => NodeStore::map(&seat.path, self.catalog.clone(), position),
        }
    }

    /// The folder in which a position's node belongs.
    pub fn node_dir(&self, position: usize) -> PathBuf {
        folder::node_path(&self.path, position, self.seats.len())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn seats(&self) -> &[Seat] {
        &self.seats
    }

    pub(crate) fn fault(&self, position: usize) -> Option<Problem> {
        let seat = &self.seats[position];
        Some(Problem::new(
            Some(position),
            &seat.path,
            seat.fault.clone()?,
        ))
    }

    /// Removes what an `add` that never committed has left in the nodes. Needs the lock.
    pub(crate) fn discard_uncommitted(&self) -> Result<()> {
        for seat in &self.seats {
            disk::remove(&disk::staged(&seat.path.join(CATALOG)))?;
            disk::trim(&seat.path.join(CHUNKS), self.catalog.node_bytes())?;
            disk::trim(&seat.path.join(HASHES), self.catalog.list_bytes())?;
        }
        disk::remove(&disk::staged(&self.path.join(CATALOG)))
    }

    fn read(&self, position: usize, file: &str, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let home = self.seats.get(position).and_then(|seat| seat.home.as_ref());
        let path = home.ok_or(ErrorKind::NotFound)?.join(file);
        disk::read_at(&path, offset, buffer).map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::PermissionDenied => error,
            ErrorKind::UnexpectedEof => {
                io::Error::new(error.kind(), format!("its {file} file is truncated"))
            }
            // A bad sector says nothing about the rest of the file.
            _ => io::Error::new(ErrorKind::InvalidData, error),
        })
    }
}

impl ChunkSource for Store {
    fn read_chunks(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read(position, CHUNKS, offset, buffer)
    }

    fn read_hashes(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read(position, HASHES, offset, buffer)
    }
}

/// The intact catalog that the most files speak for: its copies, the copies of its ancestors, and
/// the labels of its store. So a newer generation beats an older one, and a stray folder loses.
fn elect(store: &Path, folders: &[PathBuf], labels: &[Option<Label>]) -> Result<Option<Catalog>> {
    let holders = std::iter::once(store).chain(folders.iter().map(PathBuf::as_path));
    let copies: Vec<_> = holders
        .map(|holder| holder.join(CATALOG))
        .filter(|path| path.exists())
        .map(|path| (folder::claimed_digest(&path), path))
        .collect();
    let mut claims: HashMap<Digest, usize> = HashMap::new();
    for digest in copies.iter().filter_map(|copy| copy.0) {
        *claims.entry(digest).or_default() += 1;
    }
    let rank = |catalog: &Catalog| {
        let line = catalog
            .ancestors()
            .iter()
            .copied()
            .chain([catalog.digest()]);
        let copies: usize = line.filter_map(|digest| claims.get(&digest)).sum();
        let labels = labels
            .iter()
            .flatten()
            .filter(|label| label.store_id == catalog.store_id());
        Reverse((copies + labels.count(), catalog.generation()))
    };

    let (mut best, mut failure) = (None::<Catalog>, None);
    for (claimed, path) in &copies {
        if let (Some(best), Some(claimed)) = (&best, claimed)
            && (best.digest() == *claimed || best.ancestors().contains(claimed))
        {
            continue;
        }
        match folder::read_catalog(path) {
            Ok(catalog) => best = best.into_iter().chain([catalog]).min_by_key(rank),
            // An intact copy in a later format must not be taken for damage and overwritten.
            Err(error @ Error::Version(_)) => return Err(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    match failure {
        Some(error) if best.is_none() => Err(error),
        _ => Ok(best),
    }
}

/// Finds each position's folder.
fn seat(
    store: &Path,
    catalog: &Catalog,
    folders: &[PathBuf],
    labels: &[Option<Label>],
) -> Vec<Seat> {
    let n = catalog.code().n();
    let empty = |path| Seat {
        path,
        fault: Some(Damage::NodeMissing),
        home: None,
    };
    let mut seats: Vec<Seat> = folder::node_paths(store, n)
        .into_iter()
        .map(empty)
        .collect();
    for (path, label) in folders.iter().zip(labels) {
        let named = folder::named_position(path).filter(|&at| at < n && seats[at].path == *path);
        let kinship = Kinship::of(&path.join(CATALOG), catalog);
        let is_foreign = kinship == Kinship::Forked
            || label.map_or(kinship == Kinship::Foreign, |label| {
                label.store_id != catalog.store_id() || label.position >= n
            });
        let holds = label
            .map(|label| label.position)
            .or(named)
            .filter(|_| !is_foreign);
        if let Some(named) = named {
            seats[named].fault = match (holds, kinship) {
                (None, _) => Some(Damage::NodeForeign),
                (Some(holds), _) if holds != named => Some(Damage::NodeMisplaced(holds)),
                (_, Kinship::Older(generation)) => Some(Damage::NodeOutdated(generation)),
                _ => None,
            };
        }
        if let Some(holds) = holds
            && (named == Some(holds) || seats[holds].home.is_none())
        {
            seats[holds].home = Some(path.clone());
        }
    }
    seats
}
