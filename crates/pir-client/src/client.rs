//! A catalog and the nodes that agree on it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use pir_store::{Catalog, ChunkSource, Digest, Store};

use crate::agreement::Talks;
use crate::node::patiently;
use crate::{Error, Fault, LocalNode, Node};

/// The nodes of one store, ready to fetch from. A node that fails stays left out.
pub struct Client {
    catalog: Catalog,
    /// By position; `None` for a node that is left out.
    nodes: Vec<Option<Arc<dyn Node>>>,
    /// By position: whether the node gets queries on active cells. That can only cease.
    takes_cells: Vec<bool>,
    left_out: Vec<LeftOut>,
    pub(crate) catalog_bytes: u64,
    /// By position: how many ranges the node asks for.
    pub(crate) ranges: Vec<usize>,
    pub(crate) ahead: Vec<usize>,
    /// The nodes to leave out before the first query. Until then their chunks can be read.
    pub(crate) rotten: Vec<usize>,
}

/// How [`Client::connect`] settles on a catalog.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConnectOptions {
    /// The digest of the only catalog to accept. Without it, most nodes that reply must answer for
    /// the catalog. Of several such, it takes the newest that lets it use the most nodes.
    pub catalog: Option<Digest>,
    /// A folder to keep catalogs in, by digest, so that each is downloaded once.
    pub cache: Option<PathBuf>,
    /// Positions that will get no query, so that no older catalog is taken for their sake.
    pub without: Vec<usize>,
}

/// A node that the client does without, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its position in the code.
    pub position: usize,
    /// Its URL or folder.
    pub address: String,
    /// What it did.
    pub fault: Fault,
}

impl LeftOut {
    pub(crate) fn new(position: usize, node: &dyn Node, fault: Fault) -> Self {
        Self {
            position,
            address: node.address().to_owned(),
            fault,
        }
    }
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "node {} ({}) {}",
            self.position, self.address, self.fault
        )
    }
}

impl Client {
    /// Runs the nodes of a store folder in this process, leaving out those that do not open.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let store = Store::open(folder.as_ref())?;
        let catalog = store.catalog().clone();
        // A back end that cannot run is no fault of any node.
        gf_simd::Engine::new(catalog.code().field())?;
        let (mut nodes, mut left_out) = (Vec::new(), Vec::new());
        for position in 0..catalog.code().n() {
            let folder = store.node_dir(position);
            let opened = store.node(position).map_err(|error| match error {
                pir_store::Error::Damaged(problem) => Fault::unavailable(problem.damage),
                other => Fault::unavailable(other),
            });
            match opened.and_then(|node| LocalNode::new(&folder, node)) {
                Ok(node) => nodes.push(Some(Arc::new(node) as Arc<dyn Node>)),
                Err(fault) => {
                    nodes.push(None);
                    left_out.push(LeftOut {
                        position,
                        address: folder.display().to_string(),
                        fault,
                    });
                }
            }
        }
        Ok(Self {
            catalog_bytes: catalog.as_bytes().len() as u64,
            left_out,
            ..Self::new(catalog, nodes)
        })
    }

    pub(crate) fn new(catalog: Catalog, nodes: Vec<Option<Arc<dyn Node>>>) -> Self {
        let takes_cells =
            |node: &Option<Arc<dyn Node>>| node.as_ref().is_some_and(|it| it.takes_cells());
        Self {
            catalog,
            takes_cells: nodes.iter().map(takes_cells).collect(),
            ranges: vec![1; nodes.len()],
            nodes,
            left_out: Vec::new(),
            catalog_bytes: 0,
            ahead: Vec::new(),
            rotten: Vec::new(),
        }
    }

    /// Settles on a catalog with `nodes`, which are all the store's nodes in position order, and
    /// leaves out those that are down, have another catalog or hold another position.
    pub fn connect(nodes: Vec<Box<dyn Node>>, options: &ConnectOptions) -> Result<Self, Error> {
        let mut talks = Talks::open(nodes, None, options)?;
        let catalog = talks.agree()?;
        talks.client(catalog)
    }

    /// The catalog that the nodes in use agree on.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The nodes that have been left out so far, in the order in which that happened.
    pub fn left_out(&self) -> &[LeftOut] {
        &self.left_out
    }

    /// The positions that have a newer catalog besides the one in use. There are some while a new
    /// generation is being rolled out, and if an old one is pinned.
    pub fn ahead(&self) -> &[usize] {
        &self.ahead
    }

    /// The bytes of catalog that were downloaded, or read from a store's folder: none if it came
    /// from the cache.
    pub fn catalog_bytes(&self) -> u64 {
        self.catalog_bytes
    }

    pub(crate) fn takes_cells(&self, position: usize) -> bool {
        self.takes_cells[position]
    }

    /// Whether a node that took queries on cells now says that it does not. If so, it gets no more.
    pub(crate) fn stops_taking_cells(&mut self, position: usize) -> bool {
        let still_does = self.node(position).is_some_and(|node| node.takes_cells());
        !still_does && std::mem::take(&mut self.takes_cells[position])
    }

    pub(crate) fn node(&self, position: usize) -> Option<&dyn Node> {
        self.nodes.get(position)?.as_deref()
    }

    pub(crate) fn in_use(&self) -> Vec<usize> {
        let all = 0..self.nodes.len();
        all.filter(|&at| self.nodes[at].is_some()).collect()
    }

    /// Stops using a node. Returns `None` if it was left out already.
    pub(crate) fn leave_out(&mut self, position: usize, fault: Fault) -> Option<&LeftOut> {
        let node = self.nodes[position].take()?;
        self.left_out.push(LeftOut::new(position, &*node, fault));
        self.left_out.last()
    }

    fn read<T>(
        &self,
        position: usize,
        mut read: impl FnMut(&dyn Node) -> Result<T, Fault>,
    ) -> io::Result<T> {
        let Some(node) = self.node(position) else {
            let known = self.left_out.iter().find(|node| node.position == position);
            let fault = known.map_or(Fault::OtherCatalog, |node| node.fault.clone());
            return Err(io::Error::new(io::ErrorKind::NotConnected, fault));
        };
        patiently(|| read(node)).map_err(io::Error::other)
    }
}

/// For [`pir_store::extract`]. The nodes see which chunks are read, so read all or none.
impl ChunkSource for Client {
    fn read_chunks(&self, position: usize, offset: u64, out: &mut [u8]) -> io::Result<()> {
        self.read(position, |node| node.read_chunks(offset, out))
    }

    fn read_hashes(&self, position: usize, offset: u64, out: &mut [u8]) -> io::Result<()> {
        self.read(position, |node| node.read_hashes(offset, out))
    }

    fn read_history(&self, position: usize) -> io::Result<Vec<u8>> {
        self.read(position, |node| node.history())
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("catalog", &self.catalog.digest())
            .field("left_out", &self.left_out)
            .finish_non_exhaustive()
    }
}
