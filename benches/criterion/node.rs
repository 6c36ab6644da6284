//! A node's answer over a mapped store of 1 GiB, on one thread, with five rows.
//!
//! Besides criterion's figures, each case prints its ratios from interleaved rounds: to the bare
//! kernel on ordinary memory, to a read-only pass, and to scalar code. With `PIR_BENCH_LARGE=1`,
//! `node/scaling` compares 10 GiB with 1 GiB; it needs 22 GiB of disk and 12 GiB of memory.

mod stored;

use std::cell::LazyCell;
use std::hint::black_box;

use criterion::{Criterion, SamplingMode, Throughput};
use gf_simd::{Engine, Field, Mode, Rows, RowsMut};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::race::{ReadPattern, by_logarithms, read_pass};
use pir_bench::rounds::{interleave, seconds, speed};
use pir_wire::{Encoding, Query, response_header};
use stored::{ROWS, Stored, compares};

pir_bench::main!(node);

/// By the size of a symbol. In the odd cases the stripes do not divide a chunk.
const CASES: [(&str, usize, Encoding); 11] = [
    ("field/1M", 2, Encoding::Field),
    ("field/4K", 512, Encoding::Field),
    ("field/odd-683K", 3, Encoding::Field),
    ("field/odd-4K", 511, Encoding::Field),
    ("binary/1M", 2, Encoding::Binary),
    ("binary/4K", 512, Encoding::Binary),
    ("binary/1K", 2048, Encoding::Binary),
    ("binary/256", 8192, Encoding::Binary),
    ("binary/odd-256", 8191, Encoding::Binary),
    ("binary/64", 32768, Encoding::Binary),
    ("field/256", 8192, Encoding::Field),
];

fn node(criterion: &mut Criterion) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    let _ = pool.use_current_thread().build_global();
    let stored = LazyCell::new(|| Stored::new(1));
    let copy = LazyCell::new(|| {
        let mut copy = Buffer::zeroed(stored.bytes());
        copy.copy_from_slice(stored.store.chunks());
        copy
    });

    let mut group = criterion.benchmark_group("node");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.throughput(Throughput::BytesDecimal(1 << 30));
    for (name, stripes, encoding) in CASES {
        let query = LazyCell::new(|| {
            let query = stored.query(sized(stripes, stripes.min(2047)), encoding, 1);
            if compares() {
                compare(name, &stored, &copy, &query);
            }
            query.to_bytes()
        });
        group.bench_function(name, |bencher| {
            let query = &*query;
            bencher.iter(|| answer(&stored, query));
        });
    }
    if sized(std::env::var_os("PIR_BENCH_LARGE").is_some(), true) {
        let large = LazyCell::new(|| scale(&stored));
        group.throughput(Throughput::BytesDecimal(10 << 30));
        group.bench_function("scaling", |bencher| {
            let query = large.query(2, Encoding::Field, 1).to_bytes();
            bencher.iter(|| answer(&large, &query));
        });
    }
}

fn answer(stored: &Stored, query: &[u8]) {
    stored.answer(query, |piece| _ = black_box(piece));
}

fn compare(name: &str, stored: &Stored, copy: &[u8], query: &Query) {
    let (header, bytes, wire) = (query.header(), stored.bytes(), query.to_bytes());
    let columns = header.columns();
    // Where symbols are uneven, the kernel gets as many even ones, a byte shorter.
    let len = bytes / columns;
    let (engine, matrix) = (Engine::new(Field::GF8).unwrap(), query.coefficients());
    let mut sums = Buffer::zeroed(ROWS * len);
    let kernel = |sums: &mut [u8], count: usize| {
        let sources = Rows::strided(copy, count, len, len).unwrap();
        let sums = RowsMut::strided(sums, ROWS, len, len).unwrap();
        let matrix = matrix.slice(0..ROWS, 0..count).unwrap();
        engine
            .product(matrix, sources, sums, Mode::Overwrite)
            .unwrap();
    };
    // Scalar code gets a sixty-fourth of the symbols, which can only help it.
    let few = columns.div_ceil(64);
    let scalar = |sums: &mut [u8]| {
        for (column, symbol) in copy.chunks(len).take(few).enumerate() {
            for (row, sum) in sums.chunks_mut(len).enumerate() {
                by_logarithms(matrix.get(row, column).unwrap(), symbol, sum, column > 0);
            }
        }
    };

    // Nobody's time counts before the outputs agree.
    let mut by_scalar = vec![0; sums.len()];
    scalar(&mut by_scalar);
    kernel(&mut sums, few);
    assert!(by_scalar == *sums);
    if len as u64 == header.symbol_bytes() {
        kernel(&mut sums, columns);
        let mut expected = response_header(&header).to_vec();
        for strip in header.strips() {
            let strip = strip.start as usize..strip.end as usize;
            expected.extend(sums.chunks(len).flat_map(|row| &row[strip.clone()]));
        }
        let mut found = Vec::new();
        stored.answer(&wire, |piece| found.extend_from_slice(piece));
        assert!(found == expected);
    }

    let read = |pattern| speed(bytes, || _ = black_box(read_pass(copy, pattern)));
    let fastest = ReadPattern::fastest(|pattern| 1.0 / read(pattern));
    let speeds = interleave(4, sized(9, 1), |contestant| match contestant {
        0 => speed(bytes, || answer(stored, &wire)),
        1 => speed(bytes, || kernel(&mut sums, columns)),
        2 => read(fastest),
        _ => speed(few * len, || scalar(&mut sums)),
    });
    let [node, kernel, read, scalar] = [0, 1, 2, 3].map(|at| speeds[at].median);
    println!(
        "node/{name}: {node:.1} GB/s: {:.0}% of the bare kernel ({kernel:.1}), {:.0}% of a \
         read-only pass ({read:.1}), {:.0}x log/exp ({scalar:.2})",
        100.0 * node / kernel,
        100.0 * node / read,
        node / scalar,
    );
}

/// Makes the large store, and prints how much longer its answers take.
fn scale(small: &Stored) -> Stored {
    let large = Stored::new(10);
    for (name, stripes, encoding) in &CASES[..2] {
        let stores = [small, &large];
        let queries = stores.map(|stored| stored.query(*stripes, *encoding, 1).to_bytes());
        let times = interleave(2, sized(5, 1), |at| {
            seconds(|| answer(stores[at], &queries[at]))
        });
        let ratio = times[1].median / times[0].median;
        println!("node/scaling: {name}: ten times the data takes {ratio:.1} times as long");
    }
    large
}
