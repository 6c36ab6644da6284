//! One server process over 1 GiB, on loopback: against the same answer in process, and under 64
//! clients at once. Both sides use every core.

mod served;
mod stored;

use std::cell::LazyCell;
use std::io::Read;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use criterion::{SamplingMode, Throughput};
use pir_bench::frame::{criterion, sized};
use pir_bench::rounds::{interleave, speed};
use pir_client::{Cluster, Fault, Node};
use pir_wire::Encoding;
use served::Served;
use stored::{Stored, compares};

fn main() {
    served::serve_if_asked();
    let mut criterion = criterion();
    let stored = LazyCell::new(|| Stored::new(1));
    let mut group = criterion.benchmark_group("http");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.throughput(Throughput::BytesDecimal(1 << 30));
    for scheme in ["http", "https"] {
        let remote = LazyCell::new(|| {
            let remote = Remote::start(&stored.folder, scheme);
            if compares() {
                compare(scheme, &stored, &remote);
                crowd(scheme, &stored, &remote);
            }
            remote
        });
        group.bench_function(scheme, |bencher| {
            let (remote, query) = (&*remote, stored.query(2, Encoding::Field, 1).to_bytes());
            bencher.iter(|| remote.answer(&query, |_| {}).unwrap());
        });
    }
    group.finish();
    criterion.final_summary();
}

struct Remote {
    node: Box<dyn Node>,
    server: Served,
}

impl Remote {
    fn start(folder: &Path, scheme: &str) -> Self {
        let server = Served::start(folder, scheme);
        let file = format!("nodes = [{}]", server.entry(&server.url));
        let cluster = Cluster::from_bytes(file.as_bytes(), folder).unwrap();
        let node = cluster.nodes().unwrap().remove(0);
        Self { node, server }
    }

    /// Connects, sends the query, and hands the response to `take` piece by piece.
    fn answer(&self, query: &[u8], mut take: impl FnMut(&[u8])) -> Result<(), Fault> {
        let (mut response, mut buffer) = (self.node.answer(query.to_vec())?, vec![0; 128 << 10]);
        while let len @ 1.. = response.read(&mut buffer)? {
            take(&buffer[..len]);
        }
        Ok(())
    }
}

/// A query, and the response that it gets in process.
fn case(stored: &Stored, stripes: usize, encoding: Encoding, seed: u64) -> (Vec<u8>, Vec<u8>) {
    let (query, mut expected) = (stored.query(stripes, encoding, seed).to_bytes(), Vec::new());
    stored.answer(&query, |piece| expected.extend_from_slice(piece));
    (query, expected)
}

fn check(remote: &Remote, (query, expected): &(Vec<u8>, Vec<u8>)) -> Result<(), Fault> {
    let mut rest = &expected[..];
    remote.answer(query, |piece| {
        rest = rest.strip_prefix(piece).expect("a wrong answer");
    })?;
    assert!(rest.is_empty());
    Ok(())
}

fn compare(scheme: &str, stored: &Stored, remote: &Remote) {
    for (name, stripes, encoding) in [
        ("field/1M", 2, Encoding::Field),
        ("field/4K", 512, Encoding::Field),
        ("binary/1M", 2, Encoding::Binary),
    ] {
        let case = case(stored, stripes, encoding, 1);
        check(remote, &case).unwrap();
        let speeds = interleave(2, sized(15, 1), |contestant| match contestant {
            0 => speed(stored.bytes(), || remote.answer(&case.0, |_| {}).unwrap()),
            _ => speed(stored.bytes(), || stored.answer(&case.0, |_| {})),
        });
        let (served, local) = (speeds[0].median, speeds[1].median);
        let share = 100.0 * served / local;
        println!("http/{scheme}: {name}: {served:.1} GB/s: {share:.0}% of in-process ({local:.1})");
    }
}

/// 64 clients with two requests each. Anything but a right answer or a 503 is a panic.
fn crowd(scheme: &str, stored: &Stored, remote: &Remote) {
    let cases = [0, 1, 2, 3].map(|seed| case(stored, 2, Encoding::Field, seed));
    let request = |case| {
        let started = Instant::now();
        match check(remote, case) {
            Ok(()) => Some(started.elapsed()),
            Err(Fault::Busy { .. }) => None,
            Err(fault) => panic!("the server {fault}"),
        }
    };
    let mut peak = None;
    let outcomes: Vec<_> = thread::scope(|scope| {
        let clients = cases.iter().cycle().take(sized(64, 4));
        let clients = clients.map(|case| scope.spawn(move || [case, case].map(request)));
        let clients: Vec<_> = clients.collect();
        while !clients.iter().all(|client| client.is_finished()) {
            peak = peak.max(served::mebibytes(remote.server.id(), "RssAnon"));
            thread::sleep(Duration::from_millis(10));
        }
        let outcomes = clients.into_iter().map(|client| client.join().unwrap());
        outcomes.flatten().collect()
    });
    let mut times: Vec<_> = outcomes.iter().flatten().collect();
    times.sort();
    let percentile = |percent: usize| times[(times.len() * percent).div_ceil(100) - 1];
    println!(
        "http/{scheme}: {} clients: {} right answers, {} turned away; p50 {:.2?}, p99 {:.2?}; \
         the server's peak memory {}",
        outcomes.len() / 2,
        times.len(),
        outcomes.len() - times.len(),
        percentile(50),
        percentile(99),
        peak.map_or("is unknown".to_owned(), |peak| format!("{peak} MiB")),
    );
}
