//! The `pir` binary, run as its users run it.

mod harness;

mod frame;
