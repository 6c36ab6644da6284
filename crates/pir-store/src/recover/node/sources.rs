//! The other nodes: which of them to read for a chunk, and what their chunks must hash to.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use gf_codes::{Code, Field};

use crate::error::During;
use crate::{Catalog, ChunkSource, Digest, Result, read_chunk_hashes};

/// The positions to read, each with the factor by which its chunk goes into the wanted one.
pub(super) type Recipe = Arc<[(usize, u16)]>;

pub(super) struct Sources<'a> {
    catalog: &'a Catalog,
    pub nodes: &'a dyn ChunkSource,
    /// The position that is being rebuilt.
    position: usize,
    folder: &'a Path,
    /// A nameless file with room for each node's list, which is too much to keep in memory.
    lists: File,
    /// The positions whose lists are in it, and vouched for by the catalog.
    listed: BTreeSet<usize>,
    /// The nodes that are not asked again.
    down: BTreeSet<usize>,
    /// The first fault of each node that has had one.
    pub faults: BTreeMap<usize, String>,
    /// By the positions that each does without.
    recipes: HashMap<BTreeSet<usize>, Option<Recipe>>,
}

impl<'a> Sources<'a> {
    pub fn new(
        catalog: &'a Catalog,
        nodes: &'a dyn ChunkSource,
        position: usize,
        folder: &'a Path,
    ) -> Result<Self> {
        Ok(Self {
            catalog,
            nodes,
            position,
            folder,
            lists: tempfile::tempfile_in(folder).during("write to", folder)?,
            listed: BTreeSet::new(),
            down: BTreeSet::new(),
            faults: BTreeMap::new(),
            recipes: HashMap::new(),
        })
    }

    /// Notes a fault. The node is avoided from now on, for as long as the code can do without it.
    pub fn blame(&mut self, position: usize, fault: impl ToString) {
        (self.faults.entry(position)).or_insert_with(|| fault.to_string());
    }

    pub fn give_up(&mut self, position: usize, fault: impl ToString) {
        self.blame(position, fault);
        self.down.insert(position);
    }

    /// How to make chunks without the nodes that have `failed` for them; `None` if there is no way.
    pub fn recipe(&mut self, failed: &[usize]) -> Result<Option<Recipe>> {
        loop {
            let never = failed.iter().chain(&self.down).chain([&self.position]);
            let never: BTreeSet<_> = never.copied().collect();
            let rather_not = never.iter().chain(self.faults.keys()).copied().collect();
            let recipe = match self.without(rather_not)? {
                None => self.without(never)?,
                found => found,
            };
            let mut reads = recipe.iter().flat_map(|recipe| recipe.iter());
            match reads.find(|(position, _)| !self.listed.contains(position)) {
                Some(&(position, _)) => self.load_list(position)?,
                None => return Ok(recipe),
            }
        }
    }

    fn without(&mut self, missing: BTreeSet<usize>) -> Result<Option<Recipe>> {
        const MAX_KEPT: usize = 256;
        if let Some(known) = self.recipes.get(&missing) {
            return Ok(known.clone());
        }
        if self.recipes.len() >= MAX_KEPT {
            self.recipes.clear();
        }
        let found = recipe(self.catalog.code(), &missing, self.position)?;
        self.recipes.insert(missing, found.clone());
        Ok(found)
    }

    fn load_list(&mut self, position: usize) -> Result<()> {
        let (mut at, mut written) = (position as u64 * self.catalog.list_bytes(), Ok(()));
        let is_authentic = read_chunk_hashes(self.catalog, self.nodes, position, |piece| {
            if written.is_ok() {
                written = self.lists.write_all_at(&Digest::join(piece), at);
                at += (piece.len() * Digest::BYTES) as u64;
            }
        });
        written.during("write to", self.folder)?;
        match is_authentic {
            Ok(true) => _ = self.listed.insert(position),
            Ok(false) => self.give_up(position, "its hashes do not match the catalog"),
            Err(error) => self.give_up(position, error),
        }
        Ok(())
    }

    /// The hashes that these chunks of a node in a recipe must have.
    pub fn hashes(&self, position: usize, records: &Range<u64>) -> Result<Vec<Digest>> {
        let mut bytes = vec![0; (records.end - records.start) as usize * Digest::BYTES];
        let at = position as u64 * self.catalog.list_bytes() + records.start * Digest::BYTES as u64;
        let read: io::Result<()> = self.lists.read_exact_at(&mut bytes, at);
        read.during("read in", self.folder)?;
        Ok(Digest::split(&bytes).collect())
    }
}

/// The code's own plan as plain factors, so that one source at a time can be added to a chunk.
fn recipe(code: &Code, missing: &BTreeSet<usize>, wanted: usize) -> Result<Option<Recipe>> {
    let plan = match code.repair_plan(&Vec::from_iter(missing.iter().copied()), &[wanted]) {
        Err(gf_codes::Error::Unrecoverable { .. }) => return Ok(None),
        plan => plan?,
    };
    // Shard i has a one as its i-th element and zeros elsewhere, so the result lists the factors.
    let (size, count) = (code.field().element_bytes(), plan.reads().len());
    let (low, len) = (usize::from(code.field() == Field::GF16_TOWER), count * size);
    let mut ones = vec![0; 2 * len + size];
    ones[len + low] = 1;
    let shards: Vec<_> = (0..count)
        .map(|at| &ones[len - at * size..][..len])
        .collect();
    let mut factors = vec![0; len];
    plan.repair(&shards, &mut [&mut factors[..]])?;
    let factor = |bytes: &[u8]| match *bytes {
        [first, second] if low == 1 => u16::from_be_bytes([first, second]),
        [first, second] => u16::from_le_bytes([first, second]),
        _ => bytes[0].into(),
    };
    let factors = factors.chunks(size).map(factor);
    Ok(Some(plan.reads().iter().copied().zip(factors).collect()))
}
