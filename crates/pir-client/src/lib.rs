#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod agreement;
mod cache;
mod client;
mod error;
mod exchange;
mod fetch;
mod local;
mod lookup;
mod node;
#[cfg(feature = "remote")]
mod remote;
mod retrieval;
mod scratch;
mod setbacks;
mod sizing;

pub use client::{Client, ConnectOptions, LeftOut};
pub use error::Error;
pub use fetch::{Event, FetchOptions, Fetched, Report};
pub use local::LocalNode;
pub use lookup::Found;
pub use node::{Fault, Identity, Node};
pub use pir_plan::{Encoding, Plan, PlanOptions, Scheme};
#[cfg(feature = "remote")]
pub use remote::{Cluster, ClusterError};
