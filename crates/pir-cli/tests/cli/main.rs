//! The `pir` binary, run as its users run it.

mod harness;

mod compact;
mod crashes;
mod demo;
mod durable;
mod flaws;
mod forge;
mod frame;
mod get;
mod manual;
mod network;
mod plan;
mod preload;
mod scale;
mod sharing;
mod store;
mod table;
