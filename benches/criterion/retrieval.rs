//! Planning, decoding and whole retrievals.

use std::fs;

use criterion::{Criterion, SamplingMode, Throughput};
use gf_codes::{Code, CodeSpec, Field, Matrix};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_client::{Client, FetchOptions};
use pir_decode::Decoder;
use pir_plan::{Plan, PlanOptions, Scheme};
use pir_store::{Inputs, StoreOptions};

pir_bench::main!(planning, decoding, retrieval);

const SCHEMES: [Scheme; 2] = [Scheme::Best, Scheme::Paper];

fn code(name: &str) -> Code {
    name.parse::<CodeSpec>().unwrap().build(None).unwrap()
}

fn options(scheme: Scheme) -> PlanOptions {
    let mut options = PlanOptions::default();
    options.scheme = scheme;
    options
}

/// A random binary code with `weight` checks on each position. An even weight makes one check
/// redundant, so that n and k share no factor and a plan needs n sets: the hardest case.
fn ldpc(n: usize, checks: usize, weight: usize) -> Code {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut entries = vec![0; checks * n];
    for position in 0..n {
        for check in rng.choose_multiple(0..checks, weight) {
            entries[check * n + position] = 1;
        }
    }
    Code::from_parity_check(Matrix::new(Field::GF8, checks, n, entries).unwrap()).unwrap()
}

fn planning(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("plan");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let (n, checks) = sized((1000, 200), (50, 10));
    let codes = [
        ("rs", code("rs:14,10")),
        ("c7", code("paper:c7")),
        ("ldpc", ldpc(n, checks, 3)),
        ("ldpc", ldpc(n, checks, 4)),
    ];
    for (name, code) in codes {
        group.throughput(Throughput::Elements(1));
        for scheme in SCHEMES {
            let id = format!("{name}({},{})/{scheme}", code.n(), code.k());
            group.bench_function(id, |bencher| {
                bencher.iter(|| Plan::new(&code, &options(scheme)).unwrap());
            });
        }
    }
}

/// One strip on one thread, in bytes of the record. Any bytes take as long as real answers.
fn decoding(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("decode");
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    for name in ["rs:14,10", "xorbas", "paper:c7"]
        .into_iter()
        .take(sized(3, 1))
    {
        let plan = Plan::new(&code(name), &options(Scheme::Best)).unwrap();
        let (decoder, width) = (Decoder::new(&plan).unwrap(), sized(12 << 10, 64));
        let answers = Buffer::random(plan.nodes().len() * plan.subqueries() * width, 1);
        let answers: Vec<&[u8]> = answers.chunks(plan.subqueries() * width).collect();
        let mut out = vec![0; plan.code().k() * plan.stripes() * width];
        group.throughput(Throughput::BytesDecimal(out.len() as u64));
        group.bench_function(name, |bencher| {
            bencher.iter(|| pool.install(|| decoder.decode(width, &answers, &mut out).unwrap()));
        });
    }
}

/// From a name to checked bytes, with every node in this process, in bytes of the whole store.
fn retrieval(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("retrieval");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let (files, file_bytes) = sized((16, 8 << 20), (4, 1 << 10));
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("files");
    fs::create_dir(&input).unwrap();
    for file in 0..files {
        fs::write(
            input.join(file.to_string()),
            &*Buffer::random(file_bytes, file),
        )
        .unwrap();
    }
    group.throughput(Throughput::BytesDecimal(files * file_bytes as u64));
    for name in ["rs:14,10", "xorbas", "paper:c7"]
        .into_iter()
        .take(sized(3, 1))
    {
        let store = tempfile::tempdir().unwrap();
        let inputs = Inputs::scan(&[&input], &store).unwrap();
        pir_store::create(
            &inputs,
            &store,
            &code(name),
            &StoreOptions::default(),
            &|_, _| {},
        )
        .unwrap();
        let mut client = Client::open(&store).unwrap();
        for (case, scheme, names) in [
            ("best", Scheme::Best, &["1"][..]),
            ("paper", Scheme::Paper, &["1"]),
            ("best_batch_of_4", Scheme::Best, &["0", "1", "2", "3"]),
        ] {
            let mut fetch = FetchOptions::default();
            fetch.plan = options(scheme);
            group.bench_function(format!("{name}/{case}"), |bencher| {
                bencher.iter(|| client.fetch(names, &fetch, |_| {}).unwrap());
            });
        }
    }
}
