//! Stores as a dishonest owner would write them: every hash of chunks holds, and they are wrong.

use std::fs;

use pir_store::{Catalog, Digest};

use crate::harness::Sandbox;

fn replace_hash(sandbox: &Sandbox, old: Digest, new: Digest) {
    let mut catalog = sandbox.read("vault/catalog");
    let at = catalog.windows(32).position(|hash| hash == old.as_bytes());
    catalog[at.unwrap()..][..32].copy_from_slice(new.as_bytes());
    publish(sandbox, catalog);
}

/// Puts the right digest at the end of an edited catalog, and makes it every copy of the vault's.
pub fn publish(sandbox: &Sandbox, mut catalog: Vec<u8>) {
    let (body, digest) = catalog.split_last_chunk_mut().unwrap();
    *digest = *Digest::of(body).as_bytes();
    for entry in fs::read_dir(sandbox.path("vault")).unwrap() {
        let path = entry.unwrap().path();
        sandbox.write(
            if path.is_dir() {
                path.join("catalog")
            } else {
                path
            },
            &catalog,
        );
    }
}

pub fn catalog(sandbox: &Sandbox) -> Catalog {
    Catalog::from_bytes(sandbox.read("vault/catalog")).unwrap()
}

pub fn record_hash(sandbox: &Sandbox, record: u64) {
    let old = catalog(sandbox).record_hash(record).unwrap();
    replace_hash(sandbox, old, Digest::of(old.as_bytes()));
}

/// Changes a node's chunks, and has the catalog vouch for them. The node then lies in good faith.
pub fn chunks(sandbox: &Sandbox, position: usize, change: impl FnOnce(&mut Vec<u8>)) {
    let file = |name| format!("vault/node-{position:02}/{name}");
    let node_hash = |hashes: &[u8]| {
        let link = |chain: Digest, hash| Digest::of(&[&chain.as_bytes()[..], hash].concat());
        hashes.chunks(32).fold([0; 32].into(), link)
    };
    let (mut chunks, old) = (sandbox.read(file("chunks")), sandbox.read(file("hashes")));
    change(&mut chunks);
    let each = chunks.chunks(catalog(sandbox).chunk_bytes() as usize);
    let new: Vec<_> = each
        .flat_map(|chunk| *Digest::of(chunk).as_bytes())
        .collect();
    replace_hash(sandbox, node_hash(&old), node_hash(&new));
    sandbox.write(file("chunks"), chunks);
    sandbox.write(file("hashes"), new);
}
