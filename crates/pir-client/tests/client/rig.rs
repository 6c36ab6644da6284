//! A store on disk, and nodes for it that note what they observe and misbehave on request.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use gf_codes::{Code, CodeSpec};
use pir_client::{
    Client, ConnectOptions, Error, Fault, FetchOptions, Identity, LocalNode, Node, Report,
};
use pir_store::{Inputs, StoreOptions, TableEntry, TableOptions};
use pir_wire::Header;
use rand::{Rng, SeedableRng, rngs::StdRng};

/// Files of all kinds, the largest of which sets the size of a record.
pub const FILES: &[(&str, usize)] = &[
    ("big", 40_000),
    ("dir/naïve.txt", 3_000),
    ("empty", 0),
    ("large", 39_000),
    ("one", 1),
    ("third", 30_000),
];

pub fn code(name: &str) -> Code {
    name.parse::<CodeSpec>().unwrap().build(None).unwrap()
}

pub struct Vault {
    root: tempfile::TempDir,
    files: BTreeMap<String, Vec<u8>>,
    n: usize,
}

impl Vault {
    pub fn new(name: &str) -> Self {
        Self::with(&code(name), FILES, None)
    }

    pub fn with(code: &Code, sizes: &[(&str, usize)], record_bytes: Option<u64>) -> Self {
        let root = tempfile::tempdir().unwrap();
        let (input, store) = (root.path().join("in"), root.path().join("store"));
        let mut rng = StdRng::seed_from_u64(sizes.len() as u64);
        let mut files = BTreeMap::new();
        for &(name, size) in sizes {
            // A prime period keeps large files quick to make.
            let mut period = vec![0; size.min(100_003)];
            rng.fill_bytes(&mut period);
            let mut bytes = period.repeat(size.div_ceil(100_003));
            bytes.truncate(size);
            fs::create_dir_all(input.join(name).parent().unwrap()).unwrap();
            fs::write(input.join(name), &bytes).unwrap();
            files.insert(name.to_owned(), bytes);
        }
        let mut options = StoreOptions::default();
        options.record_bytes = record_bytes;
        let inputs = Inputs::scan(&[input], &store).unwrap();
        pir_store::create(&inputs, &store, code, &options, &|_, _| {}).unwrap();
        let n = code.n();
        Self { root, files, n }
    }

    /// A table in which `key 7` has `value 7`, and so on.
    pub fn table(name: &str, entries: usize) -> Self {
        let (root, code) = (tempfile::tempdir().unwrap(), code(name));
        let entry = |at| {
            Ok(TableEntry::new(
                format!("key {at}"),
                format!("value {at}"),
                at as u64,
            ))
        };
        let (store, options) = (root.path().join("store"), TableOptions::default());
        let made =
            pir_store::create_table((0..entries).map(entry), store, &code, &options, &|_, _| {});
        made.unwrap_or_else(|error: pir_store::Error| panic!("{error}"));
        let (files, n) = (BTreeMap::new(), code.n());
        Self { root, files, n }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn node_folder(&self, position: usize) -> PathBuf {
        self.path(&format!("store/node-{position:02}"))
    }

    pub fn open(&self) -> Client {
        Client::open(self.path("store")).unwrap()
    }

    /// Changes one stored byte.
    pub fn rot(&self, position: usize, offset: usize) {
        let path = self.node_folder(position).join("chunks");
        let mut chunks = fs::read(&path).unwrap();
        chunks[offset] ^= 0x40;
        fs::write(path, chunks).unwrap();
    }

    pub fn cluster(&self) -> Cluster {
        let mock = |position| Mock::new(self.node_folder(position));
        Cluster((0..self.n).map(mock).collect())
    }

    pub fn cluster_on_cells(&self) -> Cluster {
        let mut cluster = self.cluster();
        cluster
            .0
            .iter_mut()
            .for_each(|node| node.takes_cells = true);
        cluster
    }

    /// Fetches with a seeded generator, and checks the files' bytes.
    pub fn fetch(
        &self,
        client: &mut Client,
        names: &[&str],
        options: &FetchOptions,
    ) -> Result<Report, Error> {
        let rng = &mut StdRng::seed_from_u64(7);
        let mut fetched = client.fetch_with_rng(names, options, rng, |_| {})?;
        for (index, &name) in names.iter().enumerate() {
            let mut bytes = Vec::new();
            let size = fetched.write_to(index, &mut bytes).unwrap();
            assert!(
                bytes == self.files[name] && size == bytes.len() as u64,
                "{name}"
            );
        }
        Ok(fetched.report().clone())
    }

    /// Connects to `cluster` and fetches with the default options.
    pub fn get(&self, cluster: &Cluster, names: &[&str]) -> (Client, Result<Report, Error>) {
        let mut client = cluster.connect().unwrap();
        let report = self.fetch(&mut client, names, &FetchOptions::default());
        (client, report)
    }
}

pub fn faults(client: &Client) -> Vec<(usize, Fault)> {
    let left_out = client.left_out().iter();
    left_out
        .map(|node| (node.position, node.fault.clone()))
        .collect()
}

/// All that a node observes, but for the coefficients and the clock.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Seen {
    Identity,
    Catalog,
    Query(Header),
    /// The client let go of a response, with so much of it unread.
    Closed {
        unread: usize,
        saw_end: bool,
    },
}

#[derive(Default)]
pub struct Log {
    pub seen: Vec<Seen>,
    pub coefficients: Vec<Vec<u8>>,
}

/// Changes the response to a node's n-th query, or refuses it.
type Tamper = dyn Fn(usize, &mut Vec<u8>) -> Result<(), Fault> + Send + Sync;

#[derive(Clone)]
pub struct Mock {
    inner: Arc<LocalNode>,
    pub address: String,
    pub is_down: bool,
    pub takes_cells: bool,
    pub forged_catalog: Option<Vec<u8>>,
    /// What reading past the response gives, in place of its end.
    pub read_error: Option<io::ErrorKind>,
    tamper: Arc<Tamper>,
    pub log: Arc<Mutex<Log>>,
}

impl Mock {
    pub fn new(folder: PathBuf) -> Self {
        let inner = Arc::new(LocalNode::open(folder).unwrap());
        Self {
            address: inner.address().to_owned(),
            inner,
            is_down: false,
            takes_cells: false,
            forged_catalog: None,
            read_error: None,
            tamper: Arc::new(|_, _| Ok(())),
            log: Arc::default(),
        }
    }

    pub fn tamper(
        &mut self,
        tamper: impl Fn(usize, &mut Vec<u8>) -> Result<(), Fault> + Send + Sync + 'static,
    ) {
        self.tamper = Arc::new(tamper);
    }

    /// Spoils this many bytes at the start of every answer.
    pub fn lie(&mut self, bytes: usize) {
        self.tamper(move |_, response| {
            let answer = response[pir_wire::RESPONSE_HEADER_BYTES..].iter_mut();
            answer.take(bytes).for_each(|byte| *byte ^= 1);
            Ok(())
        });
    }

    pub fn cut_short(&mut self) {
        self.tamper(|_, response| {
            response.truncate(response.len() / 2);
            Ok(())
        });
    }

    pub fn queries(&self) -> usize {
        self.log.lock().unwrap().coefficients.len()
    }

    fn note(&self, seen: Seen) {
        self.log.lock().unwrap().seen.push(seen);
    }
}

impl Node for Mock {
    fn address(&self) -> &str {
        &self.address
    }

    fn identity(&self) -> Result<Identity, Fault> {
        if self.is_down {
            return Err(Fault::Unavailable("switched off".into()));
        }
        self.note(Seen::Identity);
        self.inner.identity()
    }

    fn catalog(&self) -> Result<Vec<u8>, Fault> {
        self.note(Seen::Catalog);
        self.forged_catalog
            .clone()
            .map_or_else(|| self.inner.catalog(), Ok)
    }

    fn answer(&self, query: Vec<u8>) -> Result<Box<dyn Read + Send + '_>, Fault> {
        let earlier = self.queries();
        self.note(Seen::Query(Header::from_bytes(&query).unwrap()));
        let coefficients = query[Header::BYTES..].to_vec();
        self.log.lock().unwrap().coefficients.push(coefficients);
        let mut bytes = Vec::new();
        self.inner.answer(query)?.read_to_end(&mut bytes)?;
        (self.tamper)(earlier, &mut bytes)?;
        Ok(Box::new(Response {
            node: self,
            bytes: io::Cursor::new(bytes),
            saw_end: false,
        }))
    }

    fn takes_cells(&self) -> bool {
        self.takes_cells
    }

    fn read_chunks(&self, offset: u64, out: &mut [u8]) -> Result<(), Fault> {
        self.inner.read_chunks(offset, out)
    }

    fn read_hashes(&self, offset: u64, out: &mut [u8]) -> Result<(), Fault> {
        self.inner.read_hashes(offset, out)
    }
}

struct Response<'a> {
    node: &'a Mock,
    bytes: io::Cursor<Vec<u8>>,
    saw_end: bool,
}

impl Read for Response<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(out)?;
        self.saw_end |= count == 0;
        match self.node.read_error {
            Some(kind) if count == 0 => Err(kind.into()),
            _ => Ok(count),
        }
    }
}

impl Drop for Response<'_> {
    fn drop(&mut self) {
        let unread = self.bytes.get_ref().len() - self.bytes.position() as usize;
        let saw_end = self.saw_end;
        self.node.note(Seen::Closed { unread, saw_end });
    }
}

pub struct Cluster(pub Vec<Mock>);

impl Cluster {
    pub fn connect(&self) -> Result<Client, Error> {
        self.connect_with(&ConnectOptions::default())
    }

    pub fn connect_with(&self, options: &ConnectOptions) -> Result<Client, Error> {
        let boxed = |node: &Mock| Box::new(node.clone()) as Box<dyn Node>;
        Client::connect(self.0.iter().map(boxed).collect(), options)
    }

    /// What each node has observed.
    pub fn seen(&self) -> Vec<Vec<Seen>> {
        let seen = |node: &Mock| node.log.lock().unwrap().seen.clone();
        self.0.iter().map(seen).collect()
    }

    pub fn queries(&self) -> Vec<usize> {
        self.0.iter().map(Mock::queries).collect()
    }
}
