//! SOURCE: a store folder, whose nodes run in this process, or a cluster file.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use pir_client::{Client, Cluster, ConnectOptions};

#[derive(clap::Args)]
#[group(id = "source_args")]
pub struct Args {
    /// A store folder, or a cluster file that lists the nodes' URLs
    #[arg(value_name = "SOURCE")]
    path: PathBuf,
    /// Leave out a remote node that stalls, or sends under 256 KiB, for this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

impl Args {
    /// The store's folder, if that is what SOURCE is.
    pub fn folder(&self) -> Option<&Path> {
        self.path.is_dir().then_some(&self.path)
    }

    /// Opens the store or reaches the cluster, and names the nodes that are left out.
    pub fn connect(&self) -> Result<Client> {
        let path = &self.path;
        let metadata = path.metadata();
        let metadata = metadata.with_context(|| format!("cannot open {}", path.display()))?;
        let client = if metadata.is_dir() {
            Client::open(path)?
        } else {
            self.connect_to_cluster()
                .with_context(|| format!("cluster file {}", path.display()))?
        };
        for node in client.left_out() {
            notice!("{node}; leaving it out");
        }
        Ok(client)
    }

    fn connect_to_cluster(&self) -> Result<Client> {
        let mut cluster = Cluster::open(&self.path)?;
        if let Some(timeout) = self.timeout {
            cluster = cluster.with_timeout(timeout);
        }
        let mut options = ConnectOptions::default();
        options.catalog = cluster.catalog();
        options.cache = cache_folder();
        Ok(Client::connect(cluster.nodes()?, &options)?)
    }
}

/// `pir/catalogs` under the user's cache folder, if there is one.
fn cache_folder() -> Option<PathBuf> {
    let absolute = |name| env::var_os(name).filter(|path| Path::new(path).is_absolute());
    let home = || absolute("HOME").map(|home| Path::new(&home).join(".cache"));
    let base = absolute("XDG_CACHE_HOME").map(PathBuf::from).or_else(home);
    base.map(|base| base.join("pir/catalogs"))
}

/// Reads `30`, `2.5` or `30s`.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    (seconds.filter(|seconds| (0.001..=86_400.0).contains(seconds)))
        .map(Duration::from_secs_f64)
        .ok_or("expected a number of seconds, above 0 and up to 86400")
}
