//! What `verify` and `repair` do with a cluster file.

mod margins;
mod problems;
pub mod repair;
pub mod verify;
