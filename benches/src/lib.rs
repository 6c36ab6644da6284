//! The benchmark harness: the race against other libraries, its reports, and what the criterion
//! benchmarks share. `README.md` describes use and method.
#![deny(unsafe_code)]

pub mod data;
#[cfg(feature = "criterion")]
pub mod frame;
pub mod race;
pub mod report;
pub mod results;
pub mod rounds;
