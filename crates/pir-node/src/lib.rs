//! A storage node: it multiplies a query's matrix by the chunks that it holds.
//!
//! A node knows nothing of plans, schemes or wanted records. [`Node`] computes answers over any
//! bytes; with the feature `server`, `Server` offers a node folder over HTTP or HTTPS.
//!
//! ```
//! use std::io::Read;
//!
//! use gf_simd::Field;
//! use pir_node::Node;
//! use pir_wire::{Encoding, Header, Query, RESPONSE_HEADER_BYTES, StoreShape};
//!
//! // Three chunks of two bytes; one row that adds the first and the last.
//! let shape = StoreShape::new([0; 32], Field::GF8, 3, 2);
//! let node = Node::new(shape, [1, 2, 4, 8, 16, 32])?;
//! let query = Query::new(Header::new(shape, 1, 1, Encoding::Binary)?, vec![0b101])?;
//!
//! let mut response = Vec::new();
//! node.answer(query)?.read_to_end(&mut response)?;
//! assert_eq!(response[RESPONSE_HEADER_BYTES..], [17, 34]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod answer;
mod checksum;
mod error;
mod node;
mod pass;
#[cfg(feature = "server")]
mod server;

pub use answer::Answer;
pub use error::Error;
pub use node::Node;
#[cfg(feature = "server")]
pub use server::{Credentials, Reload, Server, ServerError, ServerOptions, Tls};
