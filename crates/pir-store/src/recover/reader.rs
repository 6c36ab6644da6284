//! Decoding records from nodes that may be down, damaged or lying.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::ops::Range;

use gf_codes::{Code, RepairPlan};
use rayon::prelude::*;

use super::gathered::Gathered;
use crate::band::{Band, Window};
use crate::{Catalog, Damage, Digest, Result};

/// The nodes of a store, wherever they are. Nothing that they return is trusted.
///
/// Each call fills its whole buffer, of at most 1 MiB, or fails. An error of the kind
/// `UnexpectedEof` or `InvalidData` concerns only that range. After any other error in reading
/// chunks, the node is not asked again.
pub trait ChunkSource: Sync {
    /// Reads from a node's [`chunks`](crate::NodeStore::chunks).
    fn read_chunks(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Reads from a node's [`chunk_hashes`](crate::NodeStore::chunk_hashes).
    fn read_hashes(&self, position: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Reads a node's whole [`history`](crate::NodeStore::history). By default there is none.
    fn read_history(&self, position: usize) -> io::Result<Vec<u8>> {
        let _ = position;
        Ok(Vec::new())
    }
}

/// Which rows a pass reads, computes and hashes. All lists ascend.
pub(crate) struct Route {
    pub reads: Vec<usize>,
    plan: Option<RepairPlan>,
    hashed: Vec<usize>,
}

impl Route {
    /// To the rows at `wanted`, without reading those at `missing`.
    pub fn new(code: &Code, missing: &[usize], wanted: &[usize]) -> Result<Self, gf_codes::Error> {
        let (computed, mut reads): (Vec<_>, Vec<_>) = wanted
            .iter()
            .partition(|position| missing.binary_search(position).is_ok());
        let plan = (!computed.is_empty())
            .then(|| code.repair_plan(missing, &computed))
            .transpose()?;
        reads.extend(plan.iter().flat_map(|plan| plan.reads()));
        reads.sort_unstable();
        reads.dedup();
        Ok(Self {
            reads,
            plan,
            hashed: wanted.to_vec(),
        })
    }

    /// To the data; `None` if the other positions do not determine it.
    pub fn to_data(code: &Code, missing: &[usize]) -> Result<Option<Self>> {
        match Self::new(code, missing, code.data_positions()) {
            Ok(route) => Ok(Some(route)),
            Err(gf_codes::Error::Unrecoverable { .. }) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }
}

/// What the hash lists say about a chunk, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trust {
    /// It has its hash, in a list that the catalog vouches for.
    Proven,
    /// It has its hash, in a list that is wrong somewhere.
    Likely,
    /// Either it or the list is wrong.
    Doubtful,
    Bad,
}

/// A node's chunk hashes, as far as they could be read.
struct List {
    hashes: Vec<Digest>,
    is_authentic: bool,
}

pub(crate) struct Reader<'a> {
    catalog: &'a Catalog,
    source: &'a dyn ChunkSource,
    pub band: Band<'a>,
    /// The nodes that are not asked again.
    pub down: BTreeSet<usize>,
    /// The first fault of each node that has had one.
    pub faults: BTreeMap<usize, String>,
    /// Loaded when the first record fails.
    lists: Vec<List>,
    pub read_bytes: u64,
    pub nodes_read: BTreeSet<usize>,
}

impl<'a> Reader<'a> {
    pub fn new(catalog: &'a Catalog, source: &'a dyn ChunkSource) -> Self {
        Self {
            catalog,
            source,
            band: Band::new(catalog.code(), catalog.chunk_bytes()),
            down: BTreeSet::new(),
            faults: BTreeMap::new(),
            lists: Vec::new(),
            read_bytes: 0,
            nodes_read: BTreeSet::new(),
        }
    }

    /// Reads a window of some nodes into the band. Returns those that failed.
    fn read(&mut self, window: Window, positions: &[usize]) -> Vec<usize> {
        let source = self.source;
        let failures: Vec<_> = (self.band.select(positions))
            .filter_map(|row| {
                row.bytes.resize(window.len, 0);
                let error = source
                    .read_chunks(row.position, window.at, &mut row.bytes)
                    .err()?;
                Some((row.position, error))
            })
            .collect();
        self.read_bytes += ((positions.len() - failures.len()) * window.len) as u64;
        self.nodes_read.extend(positions);
        for (position, error) in &failures {
            self.blame(*position, error);
            if !matches!(
                error.kind(),
                ErrorKind::UnexpectedEof | ErrorKind::InvalidData
            ) {
                self.down.insert(*position);
            }
        }
        failures.into_iter().map(|(position, _)| position).collect()
    }

    /// Streams a batch along `route` to `sink`, and leaves the hashes in the band.
    /// Returns the position of a node that failed, if that cut the pass short.
    pub fn pass(
        &mut self,
        batch: &Range<u64>,
        route: &Route,
        mut sink: impl FnMut(Window, &mut Band) -> Result<()>,
    ) -> Result<Option<usize>> {
        self.band.start_batch();
        for window in self.band.grid.windows(batch) {
            if let Some(&failed) = self.read(window, &route.reads).first() {
                return Ok(Some(failed));
            }
            if let Some(plan) = &route.plan {
                let positions = (plan.reads(), plan.wanted());
                self.band.compute(window, positions, |shards, outputs| {
                    plan.repair(shards, outputs)
                })?;
            }
            self.band.select(&route.hashed).for_each(|row| row.hash());
            sink(window, &mut self.band)?;
        }
        Ok(None)
    }

    /// Passes a batch along a route to the data, and says which of its records have their hash.
    pub fn decode(
        &mut self,
        batch: &Range<u64>,
        route: &Route,
        mut sink: impl FnMut(Window, &mut Band) -> Result<()>,
    ) -> Result<Vec<bool>> {
        let mut gathered = Gathered::new(self.catalog);
        let failed = self.pass(batch, route, |window, band| {
            gathered.take(window, band);
            sink(window, band)
        })?;
        let is_right = |record| failed.is_none() && gathered.is_right(record, batch, &self.band);
        Ok(batch.clone().map(is_right).collect())
    }

    /// Looks for a route on which `record` has its hash; the last pass to `sink` is along it.
    /// Failing that, returns the positions that are not proven intact.
    pub fn search(
        &mut self,
        record: u64,
        mut sink: impl FnMut(Window, &mut Band) -> Result<()>,
    ) -> Result<Result<Route, Vec<usize>>> {
        let trust = self.assess(record);
        let worse_than = |level| {
            (0..trust.len())
                .filter(|&at| trust[at] > level)
                .collect::<Vec<_>>()
        };
        let mut levels = [Trust::Proven, Trust::Likely, Trust::Doubtful]
            .map(worse_than)
            .to_vec();
        levels.dedup();
        let unproven = levels[0].clone();
        for missing in levels {
            let Some(route) = Route::to_data(self.catalog.code(), &missing)? else {
                continue;
            };
            if self.decode(&(record..record + 1), &route, &mut sink)?[0] {
                return Ok(Ok(route));
            }
            // No list tells which chunk is wrong, but if it is just one, trial will.
            for &suspect in &route.reads {
                if trust[suspect] == Trust::Proven && !self.down.contains(&suspect) {
                    continue;
                }
                let mut missing: BTreeSet<_> = missing.iter().chain(&self.down).copied().collect();
                missing.insert(suspect);
                if let Some(route) = Route::to_data(self.catalog.code(), &Vec::from_iter(missing))?
                    && self.decode(&(record..record + 1), &route, &mut sink)?[0]
                {
                    return Ok(Ok(route));
                }
            }
        }
        Ok(Err(unproven))
    }

    fn blame(&mut self, position: usize, fault: impl ToString) {
        self.faults
            .entry(position)
            .or_insert_with(|| fault.to_string());
    }

    /// Hashes every node's chunk of a record, and compares it with the node's list.
    fn assess(&mut self, record: u64) -> Vec<Trust> {
        let n = self.catalog.code().n();
        let mut readable: Vec<_> = (0..n).filter(|at| !self.down.contains(at)).collect();
        self.band.start_batch();
        for window in self.band.grid.windows(&(record..record + 1)) {
            let failed = self.read(window, &readable);
            readable.retain(|position| !failed.contains(position));
            self.band.select(&readable).for_each(|row| row.hash());
        }
        if self.lists.is_empty() {
            self.lists = (0..n)
                .into_par_iter()
                .map(|position| self.load_list(position))
                .collect();
        }
        let mut trust = vec![Trust::Bad; n];
        for position in readable {
            let list = &self.lists[position];
            let matches =
                list.hashes.get(record as usize) == self.band.rows[position].hasher.hashes.first();
            trust[position] = match (list.is_authentic, matches) {
                (true, true) => Trust::Proven,
                (false, true) => Trust::Likely,
                (false, false) => Trust::Doubtful,
                (true, false) => Trust::Bad,
            };
            match trust[position] {
                Trust::Proven => {}
                Trust::Bad => self.blame(position, Damage::ChunksDamaged(record..record + 1)),
                _ => self.blame(position, Damage::HashesDamaged),
            }
        }
        trust
    }

    fn load_list(&self, position: usize) -> List {
        let mut hashes = Vec::new();
        let is_authentic = !self.down.contains(&position)
            && read_chunk_hashes(self.catalog, self.source, position, |piece| {
                hashes.extend(piece);
            })
            .unwrap_or(false);
        List {
            hashes,
            is_authentic,
        }
    }
}

/// Hands `take` a node's list of chunk hashes, piece by piece. Then says whether the catalog vouches
/// for that list, without which the pieces prove nothing.
pub fn read_chunk_hashes(
    catalog: &Catalog,
    source: &dyn ChunkSource,
    position: usize,
    mut take: impl FnMut(&[Digest]),
) -> io::Result<bool> {
    const STEP: u64 = 1 << 20;
    if position >= catalog.code().n() {
        return Err(ErrorKind::NotFound.into());
    }
    let (mut chain, end) = (Digest::ZERO, catalog.list_bytes());
    for offset in (0..end).step_by(STEP as usize) {
        let mut bytes = vec![0; STEP.min(end - offset) as usize];
        source.read_hashes(position, offset, &mut bytes)?;
        let piece: Vec<_> = Digest::split(&bytes).collect();
        chain = chain.chain(&piece);
        take(&piece);
    }
    Ok(chain == catalog.node_hash(position))
}
