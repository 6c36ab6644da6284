//! Checking a store, or one node's folder, against the catalog.

use std::os::unix::fs::FileExt;
use std::path::Path;

use rayon::prelude::*;

use super::scan::{self, Scan};
use crate::folder::{self, CATALOG, Label};
use crate::meter::Meter;
use crate::store::Kinship;
use crate::{Catalog, Damage, Error, Loss, NodeStore, Problem, Progress, Result, Store, disk};

/// What [`verify`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use = "damage is reported here, not as an error"]
pub struct VerifyReport {
    /// Everything that is wrong; empty if all is intact.
    pub problems: Vec<Problem>,
    /// What is beyond repair. Never set for a node on its own.
    pub loss: Option<Loss>,
    /// The number of nodes looked for.
    pub nodes: usize,
    /// The bytes of chunks that were hashed.
    pub checked_bytes: u64,
}

/// Reads all of a store, or of one node's folder, and reports what is wrong. Changes nothing.
pub fn verify(path: impl AsRef<Path>, progress: &Progress) -> Result<VerifyReport> {
    let path = path.as_ref();
    if folder::is_node(path) {
        return verify_node(path, progress);
    }
    let store = Store::open(path)?;
    let catalog = store.catalog();
    let (scans, problems) = survey(&store, true, progress);
    let mut loss = Loss::default();
    for (records, lacking) in scan::runs(&scans, catalog.records()) {
        if !lacking.is_empty() && !catalog.code().is_correctable(&lacking) {
            loss.note(records, &lacking);
        }
    }
    Ok(VerifyReport {
        problems,
        loss: loss.finish(catalog),
        nodes: scans.len(),
        checked_bytes: scans.iter().map(|scan| scan.checked_bytes).sum(),
    })
}

/// Scans every node, by content or by size, and lists the problems of the whole store.
pub(super) fn survey(
    store: &Store,
    by_content: bool,
    progress: &Progress,
) -> (Vec<Scan>, Vec<Problem>) {
    let catalog = store.catalog();
    let homes = store
        .seats()
        .iter()
        .filter(|seat| seat.home.is_some())
        .count();
    let meter = Meter::new(progress, homes as u64 * catalog.node_bytes());
    let survey_node = |position: usize| {
        let mut problems = Vec::from_iter(store.fault(position));
        let seat = &store.seats()[position];
        let Some(home) = &seat.home else {
            return (Scan::default(), problems);
        };
        let scan = if by_content {
            Scan::by_content(home, position, catalog, &meter).0
        } else {
            Scan::by_size(home, catalog)
        };
        // All that an outdated node lacks follows from its age.
        if !matches!(seat.fault, Some(Damage::NodeOutdated(_))) {
            let label = Label::read(home)
                .is_none()
                .then_some(Damage::PositionDamaged);
            let damage = check_copy(home, catalog)
                .into_iter()
                .chain(label)
                .chain(scan.damage(catalog));
            problems.extend(damage.map(|damage| Problem::new(Some(position), home, damage)));
        }
        (scan, problems)
    };
    let (scans, of_nodes): (_, Vec<_>) = (0..store.seats().len())
        .into_par_iter()
        .map(survey_node)
        .unzip();
    let own =
        check_copy(store.path(), catalog).map(|damage| Problem::new(None, store.path(), damage));
    (
        scans,
        own.into_iter()
            .chain(of_nodes.into_iter().flatten())
            .collect(),
    )
}

/// What is wrong with a folder's copy of the catalog.
pub(super) fn check_copy(holder: &Path, catalog: &Catalog) -> Option<Damage> {
    let path = holder.join(CATALOG);
    // The content comes first: if an `add` replaces the copy meanwhile, it is then seen as newer.
    if has_content(&path, catalog.as_bytes()) {
        return None;
    }
    match Kinship::of(&path, catalog) {
        Kinship::Staged | Kinship::Newer => None,
        Kinship::Same if has_content(&path, catalog.as_bytes()) => None,
        Kinship::Older(generation) => Some(Damage::CatalogOutdated(generation)),
        Kinship::Forked | Kinship::Foreign => Some(Damage::CatalogForeign),
        Kinship::Invalid if !path.exists() => Some(Damage::CatalogMissing),
        Kinship::Same | Kinship::Invalid => Some(Damage::CatalogDamaged),
    }
}

pub(super) fn has_content(path: &Path, expected: &[u8]) -> bool {
    const STEP: usize = 64 << 10;
    let mut buffer = vec![0; STEP];
    disk::open(path).is_ok_and(|(file, len)| {
        len == expected.len() as u64
            && expected
                .chunks(STEP)
                .zip((0..).step_by(STEP))
                .all(|(piece, at)| {
                    let found = &mut buffer[..piece.len()];
                    file.read_exact_at(found, at).is_ok() && found == piece
                })
    })
}

fn verify_node(path: &Path, progress: &Progress) -> Result<VerifyReport> {
    let report = |position, damage: Vec<Damage>, checked_bytes| {
        let problems = damage
            .into_iter()
            .map(|damage| Problem::new(position, path, damage));
        Ok(VerifyReport {
            problems: problems.collect(),
            loss: None,
            nodes: 1,
            checked_bytes,
        })
    };
    let labelled = Label::read(path).map(|label| label.position);
    let catalog = match folder::read_catalog(&path.join(CATALOG)) {
        Ok(catalog) => catalog,
        Err(Error::Catalog(_)) => return report(labelled, vec![Damage::CatalogDamaged], 0),
        Err(_) if !path.join(CATALOG).exists() => {
            return report(labelled, vec![Damage::CatalogMissing], 0);
        }
        Err(error) => return Err(error),
    };
    let position = match NodeStore::identify(path, &catalog) {
        Ok(position) => position,
        Err(damage) => return report(labelled, vec![damage], 0),
    };
    let meter = Meter::new(progress, catalog.node_bytes());
    let (scan, _) = Scan::by_content(path, position, &catalog, &meter);
    let mut damage = scan.damage(&catalog);
    if folder::named_position(path).is_some_and(|named| named != position) {
        damage.insert(0, Damage::NodeMisplaced(position));
    }
    report(Some(position), damage, scan.checked_bytes)
}
