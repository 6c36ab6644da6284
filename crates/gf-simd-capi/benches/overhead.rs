//! `ec_encode_data` through the C interface against `Engine::product`, in interleaved rounds.
//!
//! It is apart from the other benchmarks because those may link ISA-L, which has the same symbols.

use std::ffi::c_int;
use std::hint::black_box;
use std::time::Instant;

use gf_simd::{Coefficients, Engine, Field, Mode};
use gf_simd_capi as _;

unsafe extern "C" {
    fn ec_init_tables(k: c_int, rows: c_int, a: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        k: c_int,
        rows: c_int,
        tables: *const u8,
        data: *const *const u8,
        coding: *const *mut u8,
    );
}

const ROUNDS: usize = 101;

/// Seconds for one call.
fn time(calls: usize, mut call: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|_| call());
    start.elapsed().as_secs_f64() / calls as f64
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn compare(engine: &Engine, k: usize, rows: usize, len: usize) {
    let noise = |seed: usize, len| {
        (0..len)
            .map(|at| ((seed * 31 + at * 7) % 251) as u8)
            .collect()
    };
    let matrix: Vec<u8> = noise(1, k * rows);
    let data: Vec<Vec<u8>> = (0..k).map(|source| noise(source, len)).collect();
    let mut parity = vec![vec![0; len]; rows];
    let mut tables = vec![0; 32 * k * rows];
    // SAFETY: there are k · rows coefficients, and 32 bytes for each.
    unsafe {
        ec_init_tables(
            k as c_int,
            rows as c_int,
            matrix.as_ptr(),
            tables.as_mut_ptr(),
        )
    };
    let coefficients = Coefficients::from_u8(rows, k, &matrix).unwrap();
    let pointers: Vec<_> = data.iter().map(Vec::as_ptr).collect();

    let through_rust = |calls, parity: &mut [Vec<u8>]| {
        time(calls, || {
            engine
                .product(
                    black_box(coefficients),
                    &data,
                    &mut *parity,
                    Mode::Overwrite,
                )
                .unwrap()
        })
    };
    let through_c = |calls, parity: &mut [Vec<u8>]| {
        let coding: Vec<_> = parity.iter_mut().map(Vec::as_mut_ptr).collect();
        let [len, k, rows] = [len, k, rows].map(|count| count as c_int);
        // SAFETY: the tables and both lists have these sizes, and each buffer has `len` bytes.
        time(calls, || unsafe {
            ec_encode_data(
                len,
                k,
                rows,
                tables.as_ptr(),
                pointers.as_ptr(),
                coding.as_ptr(),
            )
        })
    };
    let mut expected = parity.clone();
    through_rust(1, &mut expected);
    through_c(1, &mut parity);
    assert!(parity == expected, "the two calls give different parity");

    let calls = ((16 << 20) / (k * len)).max(1);
    let rounds: Vec<(f64, f64)> = (0..ROUNDS)
        .map(|_| {
            (
                through_rust(calls, &mut parity),
                through_c(calls, &mut parity),
            )
        })
        .collect();
    let speed = |seconds: f64| (k * len) as f64 / seconds / 1e9;
    println!(
        "{k:>7} {rows:>7} {len:>8} {:>9.2} {:>9.2} {:>8.3}",
        speed(median(rounds.iter().map(|round| round.0))),
        speed(median(rounds.iter().map(|round| round.1))),
        median(rounds.iter().map(|(rust, c)| rust / c)),
    );
}

fn main() {
    let engine = Engine::new(Field::GF8).unwrap();
    println!("back end: {}", engine.backend().name());
    println!("sources outputs    bytes Rust GB/s    C GB/s   C/Rust");
    for (k, rows, len) in [
        (10, 4, 4 << 10),
        (10, 4, 64 << 10),
        (10, 4, 1 << 20),
        (2048, 4, 4 << 10),
        (4096, 8, 16 << 10),
    ] {
        compare(&engine, k, rows, len);
    }
}
