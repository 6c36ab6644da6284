//! Erasure encoding and repair through gf-codes. Throughput counts the bytes read.

use criterion::{Criterion, Throughput};
use gf_codes::{Code, CodeSpec, Field};
use pir_bench::data::{Buffer, size_name};
use pir_bench::frame::sized;

pir_bench::main!(encode, repair);

/// Each code's name, the code, and the positions that it has to repair.
fn codes() -> impl Iterator<Item = (String, Code, &'static [usize])> {
    let codes: [(_, _, &[usize]); 3] = [
        ("rs:14,10", Field::GF8, &[0, 3, 7, 12]),
        ("rs:14,10", Field::GF16, &[0, 3, 7, 12]),
        ("xorbas", Field::GF8, &[3]),
    ];
    codes.into_iter().map(|(name, field, lost)| {
        let code = name.parse::<CodeSpec>().unwrap().build(Some(field));
        (format!("{name}/gf{}", field.bits()), code.unwrap(), lost)
    })
}

fn lengths() -> [usize; 2] {
    sized([4 << 10, 1 << 20], [2, 256])
}

fn shards(count: usize, len: usize) -> Vec<Vec<u8>> {
    let shard = |seed| Buffer::random(len, seed as u64).to_vec();
    (0..count).map(shard).collect()
}

fn encode(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("encode");
    for (name, code, _) in codes() {
        for len in lengths() {
            let (data, mut parity) = (shards(code.k(), len), shards(code.n() - code.k(), len));
            group.throughput(Throughput::BytesDecimal((data.len() * len) as u64));
            group.bench_function(format!("{name}/{}", size_name(len)), |bencher| {
                bencher.iter(|| code.encode(&data, &mut parity).unwrap());
            });
        }
    }
}

fn repair(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("repair");
    for (name, code, lost) in codes() {
        let plan = code.repair_plan(lost, lost).unwrap();
        for len in lengths() {
            let (read, mut rebuilt) = (shards(plan.reads().len(), len), shards(lost.len(), len));
            group.throughput(Throughput::BytesDecimal((read.len() * len) as u64));
            let id = format!("{name}/{} lost/{}", lost.len(), size_name(len));
            group.bench_function(id, |bencher| {
                bencher.iter(|| plan.repair(&read, &mut rebuilt).unwrap());
            });
        }
    }
}
