//! The `pir` binary, run as its users run it.

mod harness;

mod crashes;
mod frame;
mod get;
mod manual;
mod plan;
mod store;
