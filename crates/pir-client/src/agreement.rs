//! Settling on one catalog.
//!
//! Queries name the catalog's digest, and nodes that serve another are never asked. Otherwise one
//! node could hand out a catalog with a wrong hash for one record, and watch for the retry.

use std::collections::BTreeMap;
use std::panic::resume_unwind;
use std::thread;

use pir_store::{Catalog, Digest};

use crate::node::{node_thread, patiently};
use crate::{ConnectOptions, Error, Fault, Identity, LeftOut, Node, cache};

pub(crate) struct Agreement {
    pub catalog: Catalog,
    /// The bytes of all the copies of it that were downloaded, wrong ones included.
    pub catalog_bytes: u64,
    /// The fault of each node that cannot be used with it.
    pub faults: BTreeMap<usize, Fault>,
    /// The nodes that say that their chunks are damaged.
    pub rotten: Vec<usize>,
}

pub(crate) fn agree(nodes: &[Box<dyn Node>], options: &ConnectOptions) -> Result<Agreement, Error> {
    let replies = identify(nodes)?;
    let mut faults = BTreeMap::new();
    let mut identities = Vec::new();
    for (position, reply) in replies.into_iter().enumerate() {
        match reply {
            Ok(identity) => identities.push((position, identity)),
            Err(Fault::SharedKey(other)) => {
                let (first, second) = (position.min(other), position.max(other));
                return Err(Error::SharedKey { first, second });
            }
            Err(fault) => drop(faults.insert(position, fault)),
        }
    }
    let rotten = identities.iter().filter(|(_, identity)| identity.is_rotten);
    let rotten = rotten.map(|&(position, _)| position).collect();

    let (mut catalog, mut catalog_bytes) = (None, 0);
    if !identities.is_empty() {
        let votes = identities.iter().map(|(_, identity)| identity.catalog);
        let digest = choose(votes.collect(), options.catalog)?;
        let folder = options.cache.as_deref();
        catalog = folder.and_then(|folder| cache::load(folder, digest));
        for (position, identity) in identities {
            if identity.catalog != *digest.as_bytes() {
                faults.insert(position, Fault::OtherCatalog);
                continue;
            }
            if identity.position != position {
                faults.insert(position, Fault::WrongPosition(identity.position));
            }
            if catalog.is_none() {
                match download(&*nodes[position], digest, &mut catalog_bytes) {
                    Ok(downloaded) => {
                        folder.inspect(|folder| cache::save(folder, &downloaded));
                        catalog = Some(downloaded);
                    }
                    Err(fault) => drop(faults.insert(position, fault)),
                }
            }
        }
    }
    match catalog {
        Some(catalog) => Ok(Agreement {
            catalog,
            catalog_bytes,
            faults,
            rotten,
        }),
        None => {
            let left_out = |(at, fault): (usize, _)| LeftOut::new(at, &*nodes[at], fault);
            Err(Error::NoCatalog(faults.into_iter().map(left_out).collect()))
        }
    }
}

/// Asks all the nodes at once, so that dead ones cost one time-out together.
fn identify(nodes: &[Box<dyn Node>]) -> Result<Vec<Result<Identity, Fault>>, Error> {
    thread::scope(|scope| {
        let asking = nodes
            .iter()
            .map(|node| node_thread().spawn_scoped(scope, || patiently(|| node.identity())));
        let threads: Vec<_> = asking.collect::<Result<_, _>>().map_err(Error::Thread)?;
        let replies = threads.into_iter().map(|thread| thread.join());
        Ok(replies
            .map(|reply| reply.unwrap_or_else(|panic| resume_unwind(panic)))
            .collect())
    })
}

/// The pinned digest, or else the one with more than half of the `votes`, which are not empty.
fn choose(mut votes: Vec<[u8; 32]>, pinned: Option<Digest>) -> Result<Digest, Error> {
    votes.sort_unstable();
    let mut parties: Vec<_> = votes.chunk_by(|a, b| a == b).collect();
    parties.sort_by_key(|party| std::cmp::Reverse(party.len()));
    let digest = |rank: usize| Digest::from(parties[rank][0]);
    match pinned {
        Some(pinned) if votes.contains(pinned.as_bytes()) => Ok(pinned),
        Some(_) => Err(Error::PinnedElsewhere(digest(0))),
        None if 2 * parties[0].len() > votes.len() => Ok(digest(0)),
        None => Err(Error::NoMajority(digest(0), digest(1))),
    }
}

fn download(node: &dyn Node, digest: Digest, count: &mut u64) -> Result<Catalog, Fault> {
    let bytes = patiently(|| node.catalog())?;
    *count += bytes.len() as u64;
    let catalog =
        Catalog::from_bytes(bytes).map_err(|error| Fault::Malformed(error.to_string()))?;
    if catalog.digest() != digest {
        return Err(Fault::OtherCatalog);
    }
    Ok(catalog)
}
