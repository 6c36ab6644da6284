//! Which of the copies of a catalog holds, and how the others relate to it.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::Path;

use super::seat::Found;
use crate::folder::{self, CATALOG};
use crate::{Catalog, Digest, Error, Result, disk};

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

/// The intact catalog that the most files speak for: its copies, the copies of its ancestors, and
/// the labels of its store. So a newer generation beats an older one, and a stray folder loses.
pub(super) fn elect(store: &Path, folders: &[Found]) -> Result<Option<Catalog>> {
    let holders = std::iter::once(store).chain(folders.iter().map(|found| found.path.as_path()));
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
        let labels = folders
            .iter()
            .filter_map(|found| found.label)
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
