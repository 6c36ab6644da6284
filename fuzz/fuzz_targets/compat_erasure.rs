//! The same calls, right and wrong, on gf-compat-erasure and on reed-solomon-erasure.
#![no_main]

#[path = "../../crates/gf-compat-erasure/tests/compat/calls.rs"]
mod calls;

libfuzzer_sys::fuzz_target!(|script: calls::Script| drop(calls::compare(&script)));
