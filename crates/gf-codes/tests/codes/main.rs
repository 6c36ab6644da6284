//! gf-codes through its public interface, with `gf-reference` as the oracle.

mod coder;
mod families;
mod matrix;
mod repair;
mod support;
