//! `gf-compat-erasure` under the name `reed-solomon-erasure`, for `[patch]`.
#![no_std]

pub use gf_compat_erasure::*;
