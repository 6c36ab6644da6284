//! The `pir` binary, run as its users run it.

mod harness;

mod crashes;
mod demo;
mod frame;
mod get;
mod manual;
mod network;
mod plan;
mod scale;
mod store;
