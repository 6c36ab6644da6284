//! The nodes of the demo's store, in this process or as servers.

use std::path::{Path, PathBuf};

use anyhow::Result;
use pir_client::{Client, ConnectOptions, LocalNode, Node};
use pir_store::Store;

use super::servers::Servers;
use super::tap::{Seen, Tap};

pub struct Nodes {
    pub store: Store,
    folders: Vec<PathBuf>,
    servers: Option<Servers>,
}

impl Nodes {
    pub fn start(folder: &Path, workspace: &Path, is_networked: bool) -> Result<Self> {
        let store = Store::open(folder)?;
        let positions = 0..store.catalog().code().n();
        let folders: Vec<_> = positions.map(|node| store.node_dir(node)).collect();
        let servers = is_networked.then(|| Servers::start(&folders, workspace));
        Ok(Self {
            servers: servers.transpose()?,
            store,
            folders,
        })
    }

    /// A new client, and what the nodes will get from it.
    pub fn connect(&self) -> Result<(Client, Seen)> {
        let in_process = |folder| anyhow::Ok(Box::new(LocalNode::open(folder)?) as Box<dyn Node>);
        let nodes = match &self.servers {
            Some(servers) => servers.cluster().nodes()?,
            None => self.folders.iter().map(in_process).collect::<Result<_>>()?,
        };
        let (nodes, seen) = Tap::wrap(nodes);
        Ok((Client::connect(nodes, &ConnectOptions::default())?, seen))
    }
}
