//! `gf-compat-simd` under the name `reed-solomon-simd`, for `[patch]`.
#![no_std]

pub use gf_compat_simd::*;
