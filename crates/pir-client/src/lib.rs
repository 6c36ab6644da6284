//! Fetch files privately from erasure-coded storage nodes.
#![forbid(unsafe_code)]

mod node;

pub use node::{Fault, Identity, Node};
