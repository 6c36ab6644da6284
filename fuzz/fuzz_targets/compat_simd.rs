//! The same calls, right and wrong, on gf-compat-simd and on reed-solomon-simd.
#![no_main]

#[path = "../../crates/gf-compat-simd/tests/compat/calls.rs"]
mod calls;

libfuzzer_sys::fuzz_target!(|script: calls::Script| drop(calls::compare(&script)));
