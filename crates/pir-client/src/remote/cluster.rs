//! From a cluster file to nodes that a client can use.

use std::{
    fs::File,
    io::{self, Read},
    net::SocketAddr,
    path::Path,
    time::Duration,
};

use hyper::header::HeaderValue;
use pir_store::Digest;

use super::{
    ClusterError,
    address::{Url, canonical, check_distinct},
    dial::Addresses,
    file::{ClusterFile, Entry, Token},
    http::{Endpoint, runtime},
    node::RemoteNode,
    tls,
};
use crate::Node;

/// The limit on a cluster file, and on each file that it names.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// The nodes of a store on the network, as a cluster file lists them.
///
/// ```toml
/// nodes = [                   # in the order of their positions
///   { url = "https://a.example", cert = "a.pem" },   # the only certificates to accept there
///   { url = "https://b.example:7400", token_file = "b.token" },   # or token = "..."
///   "https://c.example",
/// ]
/// catalog = "9f2c..."         # optional: the digest that the catalog must have
/// ca = "ca.pem"               # optional: for nodes with no `cert`, instead of the system's roots
/// ```
///
/// Its nodes block the calling thread. From async code, use them on a thread that may block.
#[derive(Clone, Debug)]
pub struct Cluster {
    file: ClusterFile,
    timeout: Duration,
}

impl Cluster {
    /// Reads and checks a cluster file. Paths in it are relative to its folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ClusterError> {
        let path = path.as_ref();
        Self::from_bytes(&read(path)?, path.parent().unwrap_or(path))
    }

    /// Checks the contents of a cluster file, in UTF-8 or UTF-16, whose paths are relative to
    /// `folder`. It opens no file and no socket.
    pub fn from_bytes(bytes: &[u8], folder: impl AsRef<Path>) -> Result<Self, ClusterError> {
        Ok(Self {
            file: ClusterFile::parse(&gf_codes::text::decode(bytes), folder.as_ref())?,
            timeout: Duration::from_secs(30),
        })
    }

    /// Sets how long a node may stall, or take over 256 KiB, before it is left out. The default
    /// is 30 seconds. Time to compute an answer is allowed on top, by the size of the store.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The nodes' URLs, in the order of their positions, each in its one canonical spelling.
    pub fn urls(&self) -> impl ExactSizeIterator<Item = String> {
        self.file.nodes.iter().map(|entry| entry.url.to_string())
    }

    /// The digest that the file pins the catalog to.
    pub fn catalog(&self) -> Option<Digest> {
        self.file.catalog
    }

    /// Reads the tokens and the certificates, and resolves the names, but contacts no node yet.
    ///
    /// Names are resolved once, here, so the addresses that were found to differ are the ones
    /// that get the queries. A name that does not resolve makes a node that is unavailable.
    pub fn nodes(&self) -> Result<Vec<Box<dyn Node>>, ClusterError> {
        let entries = &self.file.nodes;
        let tokens = entries.iter().enumerate().map(authorization);
        let tokens = tokens.collect::<Result<Vec<_>, _>>()?;
        let tls = tls::connectors(&self.file, read_text)?;

        let runtime = runtime().map_err(ClusterError::Threads)?;
        let lookup = |entry: &Entry| runtime.spawn(resolve(entry.url.clone(), self.timeout));
        let lookups: Vec<_> = entries.iter().map(lookup).collect();
        let resolved: Vec<_> = (lookups.into_iter())
            .map(|lookup| runtime.block_on(lookup).unwrap_or_default())
            .collect();
        check_distinct(resolved.iter())?;

        let node =
            |(((entry, authorization), tls), addresses): (((&Entry, _), _), _)| -> Box<dyn Node> {
                Box::new(RemoteNode::new(Endpoint {
                    url: entry.url.clone(),
                    addresses: Addresses::new(addresses),
                    tls,
                    authorization,
                    timeout: self.timeout,
                    runtime,
                }))
            };
        Ok(entries
            .iter()
            .zip(tokens)
            .zip(tls)
            .zip(resolved)
            .map(node)
            .collect())
    }
}

/// Empty if the name does not resolve in time.
async fn resolve(url: Url, timeout: Duration) -> Vec<SocketAddr> {
    if let Some(addresses) = url.fixed_addresses() {
        return addresses;
    }
    let lookup = tokio::net::lookup_host((url.host.to_string(), url.port));
    match tokio::time::timeout(timeout, lookup).await {
        Ok(Ok(addresses)) => addresses.map(canonical).collect(),
        _ => Vec::new(),
    }
}

fn authorization((position, entry): (usize, &Entry)) -> Result<Option<HeaderValue>, ClusterError> {
    let token = match &entry.token {
        None => return Ok(None),
        Some(Token::Given(token)) => token.clone(),
        Some(Token::File(path)) => read_text(path)?,
    };
    let mut value = Some(token.trim())
        .filter(|token| pir_wire::is_token(token))
        .and_then(|token| HeaderValue::try_from(format!("Bearer {token}")).ok())
        .ok_or_else(|| ClusterError::Node {
            position,
            cause: "a token is one word of 1 to 1024 printable ASCII characters".to_owned(),
        })?;
    value.set_sensitive(true);
    Ok(Some(value))
}

fn read_text(path: &Path) -> Result<String, ClusterError> {
    Ok(gf_codes::text::decode(&read(path)?))
}

fn read(path: &Path) -> Result<Vec<u8>, ClusterError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .and_then(|size| match size as u64 {
            0..=MAX_FILE_BYTES => Ok(bytes),
            _ => Err(io::Error::other("it is past the limit of 4 MiB")),
        })
        .map_err(|source| ClusterError::Read {
            path: path.to_owned(),
            source,
        })
}
