//! Listens in on the nodes, so that the demo shows what they really received.

use std::io::Read;
use std::sync::{Arc, OnceLock};

use pir_client::{Fault, Identity, Node};
use pir_wire::Query;

/// The first query that each position received.
#[derive(Clone)]
pub struct Seen(Arc<[OnceLock<Vec<u8>>]>);

impl Seen {
    /// The positions that received a query, with that query.
    pub fn queries(&self) -> Result<Vec<(usize, Query)>, pir_wire::Error> {
        let positions = self.0.iter().enumerate();
        positions
            .filter_map(|(position, seen)| Some((position, seen.get()?)))
            .map(|(position, bytes)| Ok((position, Query::from_bytes(bytes)?)))
            .collect()
    }
}

pub struct Tap {
    node: Box<dyn Node>,
    position: usize,
    seen: Seen,
}

impl Tap {
    pub fn wrap(nodes: Vec<Box<dyn Node>>) -> (Vec<Box<dyn Node>>, Seen) {
        let seen = Seen(nodes.iter().map(|_| OnceLock::new()).collect());
        let tap = |(position, node)| -> Box<dyn Node> {
            Box::new(Self {
                node,
                position,
                seen: seen.clone(),
            })
        };
        (nodes.into_iter().enumerate().map(tap).collect(), seen)
    }
}

impl Node for Tap {
    fn address(&self) -> &str {
        self.node.address()
    }

    fn identity(&self) -> Result<Identity, Fault> {
        self.node.identity()
    }

    fn catalog(&self) -> Result<Vec<u8>, Fault> {
        self.node.catalog()
    }

    fn answer(&self, query: Vec<u8>) -> Result<Box<dyn Read + Send + '_>, Fault> {
        self.seen.0[self.position].get_or_init(|| query.clone());
        self.node.answer(query)
    }

    fn takes_cells(&self) -> bool {
        self.node.takes_cells()
    }

    fn read_chunks(&self, offset: u64, out: &mut [u8]) -> Result<(), Fault> {
        self.node.read_chunks(offset, out)
    }

    fn read_hashes(&self, offset: u64, out: &mut [u8]) -> Result<(), Fault> {
        self.node.read_hashes(offset, out)
    }
}
