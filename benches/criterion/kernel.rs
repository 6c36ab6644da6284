//! gf-simd's operations, in both fields and on every back end that this CPU has.

use criterion::{Criterion, Throughput};
use gf_simd::{Backend, Coefficients, Engine, Field, Mode, Rows, RowsMut};
use pir_bench::data::{self, Buffer, size_name};
use pir_bench::frame::sized;

pir_bench::main!(mul_add, product);

/// Every engine, named as `gf8/avx2` is.
fn engines() -> impl Iterator<Item = (String, Engine)> {
    [Field::GF8, Field::GF16].into_iter().flat_map(|field| {
        Backend::available().map(move |backend| {
            let name = format!("gf{}/{}", field.bits(), backend.name());
            (name, Engine::with_backend(field, backend))
        })
    })
}

fn mul_add(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("mul_add");
    for len in [64, 16 << 10, sized(1 << 20, 1 << 10)] {
        let (source, mut out) = (Buffer::random(len, 1), Buffer::random(len, 2));
        group.throughput(Throughput::BytesDecimal(len as u64));
        for (name, engine) in engines() {
            group.bench_function(format!("{name}/{}", size_name(len)), |bencher| {
                bencher.iter(|| engine.mul_add(0x53, &source, &mut out).unwrap());
            });
        }
    }
}

/// A node's kind of product, with coefficients from the whole field and with 0/1 ones.
fn product(criterion: &mut Criterion) {
    let (sources, outputs, len) = sized((1024, 8, 64 << 10), (20, 8, 256));
    let data = Buffer::random(sources * len, 1);
    let rows = Rows::strided(&data, sources, len, len).unwrap();
    let mut out = Buffer::zeroed(outputs * len);
    for (kind, binary) in [("product", false), ("binary_product", true)] {
        let mut group = criterion.benchmark_group(kind);
        group.throughput(Throughput::BytesDecimal(data.len() as u64));
        for (name, engine) in engines() {
            let values = if binary { 2 } else { engine.field().order() };
            let matrix = data::elements(outputs * sources, 0..=(values - 1) as u16, 2);
            let matrix = Coefficients::from_u16(outputs, sources, &matrix).unwrap();
            let id = format!("{name}/{sources},{outputs},{}", size_name(len));
            group.bench_function(id, |bencher| {
                bencher.iter(|| {
                    let out = RowsMut::strided(&mut out, outputs, len, len).unwrap();
                    engine.product(matrix, rows, out, Mode::Overwrite).unwrap();
                });
            });
        }
    }
}
