//! One server, and the same node in this process to compare it with.

use std::io::Read;

use pir_node::Node;
use pir_store::NodeStore;
use pir_wire::{Encoding, Header, Query, StoreShape};

use super::rig::{Server, eventually, node_dir, stored};
use crate::harness::{Sandbox, noise};

/// A server over chunks of about 1 MiB, and the same node in this process.
pub struct Rig {
    pub server: Server,
    pub node: Node<'static>,
    pub folder: String,
    pub sandbox: Sandbox,
}

impl Rig {
    pub fn new(flags: &str) -> Self {
        let sandbox = stored("rep:2", 1 << 20);
        let folder = node_dir(&sandbox, "vault", 1);
        sandbox.write("token", "\u{feff}s3cret\r\n");
        Self {
            server: Server::start(&sandbox, &folder, flags),
            node: Node::from_store(NodeStore::open(sandbox.path(&folder)).unwrap()).unwrap(),
            folder,
            sandbox,
        }
    }

    pub fn query(&self, stripes: usize, rows: usize) -> Vec<u8> {
        query(self.node.shape(), stripes, rows)
    }

    /// A query whose answer is far too long for the sockets' buffers.
    pub fn long_query(&self) -> Vec<u8> {
        self.query(1, 48)
    }

    pub fn answer(&self, query: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let answer = self.node.answer(Query::from_bytes(query).unwrap());
        answer.unwrap().read_to_end(&mut bytes).unwrap();
        bytes
    }

    pub fn await_slots(&self, count: f64) {
        eventually(|| self.server.metric("pir_slots_in_use") == count);
    }
}

pub fn query(shape: StoreShape, stripes: usize, rows: usize) -> Vec<u8> {
    let header = Header::new(shape, stripes, rows, Encoding::Field).unwrap();
    let coefficients = noise(rows as u64, header.coefficient_bytes());
    Query::new(header, coefficients).unwrap().to_bytes()
}
