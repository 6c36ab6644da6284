//! What the benchmarks of a node share: a real store on disk, and queries for it.

use std::fs;
use std::io::BufRead;
use std::path::PathBuf;

use gf_codes::{Code, Field};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_node::Node;
use pir_store::{Inputs, NodeStore, Store, StoreOptions};
use pir_wire::{Encoding, Header, Query};
use tempfile::TempDir;

/// The subqueries of `rs:14,10`.
pub const ROWS: usize = 5;

/// One node's folder, mapped.
pub struct Stored {
    pub node: Node<'static>,
    pub store: std::sync::Arc<NodeStore>,
    #[allow(dead_code, reason = "only a server needs the path")]
    pub folder: PathBuf,
    _temporary: TempDir,
}

impl Stored {
    /// A node with this many GiB in chunks of 2 MiB; under `cargo test`, a tiny one.
    pub fn new(gibibytes: usize) -> Self {
        let (chunk_bytes, chunks) = sized((2 << 20, 512 * gibibytes), (1 << 14, 4 * gibibytes));
        let temporary = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let (input, out) = (temporary.path().join("in"), temporary.path().join("out"));
        fs::create_dir(&input).unwrap();
        // Links spare the disk a third copy; a prime number of files keeps the chunks varied.
        for chunk in 0..chunks {
            let path = |chunk: usize| input.join(chunk.to_string());
            match chunk {
                0..31 => fs::write(path(chunk), &*Buffer::random(chunk_bytes, chunk as u64)),
                _ => fs::hard_link(path(chunk % 31), path(chunk)),
            }
            .unwrap();
        }
        let mut options = StoreOptions::default();
        options.record_bytes = Some(chunk_bytes as u64);
        let inputs = Inputs::scan(&[input], &out).unwrap();
        let code = Code::repetition(Field::GF8, 2).unwrap();
        pir_store::create(&inputs, &out, &code, &options, &|_, _| {}).unwrap();

        let whole = Store::open(&out).unwrap();
        fs::remove_dir_all(whole.node_dir(1)).unwrap();
        let store = std::sync::Arc::new(whole.node(0).unwrap());
        Self {
            node: Node::from_store(store.clone()).unwrap(),
            store,
            folder: whole.node_dir(0),
            _temporary: temporary,
        }
    }

    pub fn bytes(&self) -> usize {
        self.store.chunks().len()
    }

    pub fn query(&self, stripes: usize, encoding: Encoding, seed: u64) -> Query {
        let header = Header::new(self.node.shape(), stripes, ROWS, encoding).unwrap();
        let coefficients = Buffer::random(header.coefficient_bytes(), seed);
        Query::new(header, coefficients.to_vec()).unwrap()
    }

    pub fn answer(&self, query: &[u8], take: impl FnMut(&[u8])) {
        answer(&self.node, query, take);
    }
}

/// Answers the wire bytes of a query, and hands the response to `take` piece by piece.
pub fn answer(node: &Node, query: &[u8], mut take: impl FnMut(&[u8])) {
    let mut answer = node.answer(Query::from_bytes(query).unwrap()).unwrap();
    while let piece @ [_, ..] = answer.fill_buf().unwrap() {
        let len = piece.len();
        take(piece);
        answer.consume(len);
    }
}

/// Whether to print the interleaved comparisons, which would only blur a profile.
pub fn compares() -> bool {
    !std::env::args().any(|argument| argument.starts_with("--profile-time"))
}
