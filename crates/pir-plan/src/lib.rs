#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod basis;
mod cover;
mod error;
mod fraction;
mod matroid;
mod options;
mod pairing;
mod plan;
mod query;
mod scheme;
mod staircase;
mod star;

pub use error::Error;
pub use fraction::Fraction;
pub use options::{PlanOptions, Scheme};
pub use pir_wire::{Cell, Encoding};
pub use plan::{DenseSet, Pick, Plan};
pub use query::Queries;
