//! One server process over 1 GiB, on loopback: against the same answer in process, and under 64
//! clients at once. Both sides use every core.

mod stored;

use std::cell::LazyCell;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use criterion::{SamplingMode, Throughput};
use pir_bench::frame::{criterion, sized};
use pir_bench::rounds::{interleave, speed};
use pir_client::{Cluster, Fault, Node};
use pir_node::{Server, ServerOptions, Tls};
use pir_wire::Encoding;
use stored::{Stored, compares};

/// The first argument with which this program runs as the server.
const SERVE: &str = "--as-server";

fn main() {
    if let [_, flag, folder, scheme] = &env::args().collect::<Vec<_>>()[..]
        && flag == SERVE
    {
        return serve(Path::new(folder), scheme);
    }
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

/// Serves with the default limits until stdin closes.
fn serve(folder: &Path, scheme: &str) {
    let mut options = ServerOptions::default();
    options.listen.set_port(0);
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let (certificate, key) = (identity.cert.pem(), identity.signing_key.serialize_pem());
    fs::write(folder.with_file_name("ca.pem"), &certificate).unwrap();
    options.tls = (scheme == "https").then(|| Tls::from_pem(&certificate, &key).unwrap());
    let server = Server::start(folder, options).unwrap();
    println!("{}", server.url());
    io::copy(&mut io::stdin(), &mut io::sink()).unwrap();
}

struct Remote {
    node: Box<dyn Node>,
    process: Child,
}

impl Remote {
    fn start(folder: &Path, scheme: &str) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command.arg(SERVE).arg(folder).arg(scheme);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let url = lines.next().unwrap().unwrap();
        let file = format!("nodes = ['{url}']\nca = 'ca.pem'");
        let cluster = Cluster::from_bytes(file.as_bytes(), folder.parent().unwrap()).unwrap();
        let node = cluster.nodes().unwrap().remove(0);
        Self { node, process }
    }

    /// Connects, sends the query, and hands the response to `take` piece by piece.
    fn answer(&self, query: &[u8], mut take: impl FnMut(&[u8])) -> Result<(), Fault> {
        let (mut response, mut buffer) = (self.node.answer(query.to_vec())?, vec![0; 128 << 10]);
        while let len @ 1.. = response.read(&mut buffer)? {
            take(&buffer[..len]);
        }
        Ok(())
    }

    /// The server's memory in MiB, mapped files aside, where the system tells.
    fn memory(&self) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).ok()?;
        let line = status.lines().find(|line| line.starts_with("RssAnon:"))?;
        Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? >> 10)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        // Waiting closes its stdin first.
        self.process.wait().unwrap();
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
            peak = peak.max(remote.memory());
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
