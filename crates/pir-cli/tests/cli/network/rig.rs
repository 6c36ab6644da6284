//! A small store, server processes over it, and just enough HTTP to talk to them.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::harness::{Run, Sandbox, noise};

/// The flags that make a server use what [`certify`] wrote under the name `node`.
pub const TLS: &str = "--tls-cert node.pem --tls-key node.key";

/// Files of very different sizes in `in`, stored in `vault` under `code`.
pub fn stored(code: &str, largest: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    for (seed, (name, len)) in [("big", largest), ("half", largest / 2 + 1), ("small", 9)]
        .into_iter()
        .enumerate()
    {
        sandbox.write(format!("in/{name}"), noise(seed as u64, len));
    }
    let command = format!("store in --out vault --code {code}");
    sandbox.pir(&command).ok();
    sandbox
}

/// The folder of a node, however its number is padded.
pub fn node_dir(sandbox: &Sandbox, store: &str, position: usize) -> String {
    let names = (1..5).map(|width| format!("{store}/node-{position:0width$}"));
    let mut names = names.filter(|name| sandbox.path(name).is_dir());
    names.next().unwrap()
}

/// Writes a self-signed `NAME.pem` and `NAME.key` for 127.0.0.1.
pub fn certify(sandbox: &Sandbox, name: &str, adjust: impl FnOnce(&mut rcgen::CertificateParams)) {
    let key = rcgen::KeyPair::generate().unwrap();
    let mut params = rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    adjust(&mut params);
    let certificate = params.self_signed(&key).unwrap();
    sandbox.write(format!("{name}.pem"), certificate.pem());
    sandbox.write(format!("{name}.key"), key.serialize_pem());
}

/// Writes `cluster.toml`.
pub fn list(sandbox: &Sandbox, urls: impl IntoIterator<Item = impl AsRef<str>>, more: &str) {
    let urls: Vec<_> = (urls.into_iter().map(|url| url.as_ref().to_owned())).collect();
    sandbox.write("cluster.toml", format!("nodes = {urls:?}\n{more}\n"));
}

/// Fetches a file through `cluster.toml` and checks it.
#[track_caller]
pub fn get(sandbox: &Sandbox, name: &str, flags: &str) -> Run {
    let _ = fs::remove_file(sandbox.path("got"));
    let command = format!("get cluster.toml {name} -o got --json {flags}");
    let run = sandbox.pir(&command).ok();
    assert!(sandbox.read("got") == sandbox.read(format!("in/{name}")));
    run
}

/// Asserts that a run names this fault of this node.
#[track_caller]
pub fn names(run: &Run, position: usize, fault: &str) {
    let node = format!("node {position} ");
    let named = |line: &str| line.contains(&node) && line.contains(fault);
    assert!(run.stderr.lines().any(named), "{}", run.stderr);
}

/// Polls for up to a minute of running time.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let mut pause_unless_met = |_| {
        condition() || {
            sleep(Duration::from_millis(20));
            false
        }
    };
    assert!((0..3000).any(&mut pause_unless_met));
}

/// A `pir serve` process, killed on drop.
pub struct Server {
    pub process: Child,
    pub url: String,
}

impl Server {
    /// Its stderr is added to `serve.log`.
    pub fn start(sandbox: &Sandbox, folder: &str, flags: &str) -> Self {
        Self::start_on("127.0.0.1", sandbox, folder, flags)
    }

    /// The same on another loopback address.
    pub fn start_on(host: &str, sandbox: &Sandbox, folder: &str, flags: &str) -> Self {
        let mut log = File::options();
        let log = log.create(true).append(true);
        let mut process = sandbox
            .command(&format!("serve {folder} --listen {host}:0 {flags}"))
            .stdout(Stdio::piped())
            .stderr(log.open(sandbox.path("serve.log")).unwrap())
            .spawn()
            .unwrap();
        let line = BufReader::new(process.stdout.take().unwrap())
            .lines()
            .next();
        let mut server = Self {
            process,
            url: String::new(),
        };
        let line = line.expect("the server did not start").unwrap();
        server.url = line.strip_prefix("listening on ").unwrap().to_owned();
        server
    }

    /// Servers for the first `count` nodes of `vault`.
    pub fn all(sandbox: &Sandbox, count: usize, flags: &str) -> Vec<Self> {
        let start = |position| Self::start(sandbox, &node_dir(sandbox, "vault", position), flags);
        (0..count).map(start).collect()
    }

    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    pub fn signal(&self, name: &str) {
        signal(self.process.id(), name);
    }

    /// Opens a connection and sends a request's head, but none of the `length` bytes of its body.
    pub fn begin(&self, request: &str, headers: &str, length: u64) -> TcpStream {
        let mut socket = TcpStream::connect(self.address()).unwrap();
        let patience = Some(Duration::from_secs(300));
        socket.set_read_timeout(patience).unwrap();
        let fixed = "HTTP/1.1\r\nhost: node\r\nconnection: close";
        let head = format!("{request} {fixed}\r\ncontent-length: {length}\r\n{headers}\r\n");
        socket.write_all(head.as_bytes()).unwrap();
        socket
    }

    pub fn get(&self, path: &str) -> Message {
        Message::read(&mut self.begin(&format!("GET {path}"), "", 0)).unwrap()
    }

    /// Sends a query, and leaves the response unread.
    pub fn send(&self, query: &[u8]) -> TcpStream {
        let mut socket = self.begin("POST /v1/query", "", query.len() as u64);
        socket.write_all(query).unwrap();
        socket
    }

    pub fn post(&self, query: &[u8]) -> Message {
        Message::read(&mut self.send(query)).unwrap()
    }

    /// The value of a metric, or zero if it has none yet.
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/v1/metrics").text();
        let value = |line: &str| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok();
        text.lines().find_map(value).unwrap_or(0.0)
    }
}

impl AsRef<str> for Server {
    fn as_ref(&self) -> &str {
        &self.url
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn signal(process: u32, name: &str) {
    let kill = format!("kill -s {name} {process}");
    let status = Command::new("sh").args(["-c", &kill]).status();
    assert!(status.unwrap().success());
}

/// An HTTP request or response whose length is announced.
#[derive(Clone, Debug)]
pub struct Message {
    /// Up to and including the blank line.
    pub head: String,
    pub body: Vec<u8>,
}

impl Message {
    pub fn read(socket: &mut impl Read) -> Option<Self> {
        let (mut reader, mut head) = (BufReader::new(socket), String::new());
        while !head.ends_with("\r\n\r\n") {
            reader.read_line(&mut head).ok().filter(|&len| len > 0)?;
        }
        let length = |line: &str| line.strip_prefix("content-length: ")?.parse().ok();
        let mut body = vec![0; head.lines().find_map(length).unwrap_or(0)];
        reader.read_exact(&mut body).ok()?;
        Some(Self { head, body })
    }

    pub fn bytes(&self) -> Vec<u8> {
        [self.head.as_bytes(), &self.body].concat()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn status(&self) -> u16 {
        self.head[9..12].parse().unwrap()
    }

    pub fn is_query(&self) -> bool {
        self.head.starts_with("POST /v1/query ")
    }

    #[track_caller]
    pub fn refuses(&self, status: u16, cause: &str) {
        let right = self.status() == status && self.text().contains(cause);
        assert!(right, "{}{:.200}", self.head, self.text());
    }
}

/// A store in `vault`, and for each node a server over its operator's own copy, `live/N/v1`.
pub fn operated(code: &str, count: usize, flags: &str) -> (Sandbox, Vec<Server>) {
    let sandbox = stored(code, 50_000);
    let start = |position| {
        let node = node_dir(&sandbox, "vault", position);
        sandbox
            .sh(&format!(
                "mkdir -p live/{position}; cp -r {node} live/{position}/v1"
            ))
            .ok();
        Server::start(&sandbox, &format!("live/{position}"), flags)
    };
    let servers: Vec<_> = (0..count).map(start).collect();
    list(&sandbox, &servers, "");
    (sandbox, servers)
}

/// Adds a file to `in` and to the vault.
pub fn publish(sandbox: &Sandbox, name: &str) {
    sandbox.write(format!("in/{name}"), noise(name.len() as u64, 30_000));
    sandbox.pir(&format!("add vault in/{name}")).ok();
}

/// Copies one of a node's files from the vault to its operator, by a rename, as rsync does.
pub fn deliver(sandbox: &Sandbox, position: usize, file: &str) {
    let (from, to) = (
        node_dir(sandbox, "vault", position),
        format!("live/{position}/v1"),
    );
    sandbox
        .sh(&format!(
            "cp {from}/{file} {to}/.part; mv {to}/.part {to}/{file}"
        ))
        .ok();
}

/// The files of a node that change, in the order of their names.
pub const FILES: [&str; 4] = ["catalog", "chunks", "hashes", "history"];

/// The digest of the catalog that a store or a cluster gives.
pub fn digest(sandbox: &Sandbox, source: &str) -> String {
    let listing = sandbox.pir(&format!("ls {source} --json")).ok().json();
    listing["catalog"].as_str().unwrap().to_owned()
}
