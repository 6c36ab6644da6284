//! Catalogs kept on disk by digest. The cache only saves downloads, so its failures are ignored.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use pir_store::{Catalog, Digest};

/// Every addition to a store makes a new catalog, so old ones have to go.
const MAX_CATALOGS: usize = 16;

pub(crate) fn load(folder: &Path, digest: Digest) -> Option<Catalog> {
    let file = File::open(folder.join(digest.to_string())).ok()?;
    let mut bytes = Vec::new();
    file.take(Catalog::MAX_BYTES as u64)
        .read_to_end(&mut bytes)
        .ok()?;
    let catalog = Catalog::from_bytes(bytes).ok()?;
    (catalog.digest() == digest).then_some(catalog)
}

pub(crate) fn save(folder: &Path, catalog: &Catalog) {
    let _ = write(folder, catalog).and_then(|()| prune(folder));
}

fn write(folder: &Path, catalog: &Catalog) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(catalog.as_bytes())?;
    file.persist(folder.join(catalog.digest().to_string()))?;
    Ok(())
}

fn prune(folder: &Path) -> io::Result<()> {
    let mut catalogs = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry
            .file_name()
            .to_string_lossy()
            .parse::<Digest>()
            .is_ok()
        {
            catalogs.push((entry.metadata()?.modified()?, entry.path()));
        }
    }
    catalogs.sort_unstable();
    let mut oldest = catalogs.iter().rev().skip(MAX_CATALOGS);
    oldest.try_for_each(|(_, path)| fs::remove_file(path))
}
