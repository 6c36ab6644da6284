//! `pir serve`: one node folder over HTTP or HTTPS.

use std::fs::File;
use std::io::{self, Read};
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{process, thread};

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::RangedU64ValueParser;
use pir_node::{Server, ServerError, ServerOptions, Tls};

use crate::ui;

/// The limit on a certificate, key or token file.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// Serve one node's folder over HTTP or HTTPS
///
/// It first checks the node's chunks against the catalog, and then prints `listening on URL` as the
/// first line on stdout. It answers no query from damaged chunks. The folder is only read, and a new
/// generation of its catalog is picked up without a restart. SIGTERM lets answers under way finish.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir serve vault/node-00
  pir serve node-03 --listen 0.0.0.0:7400 --tls-cert cert.pem --tls-key key.pem --token-file token")]
pub struct Args {
    /// A node's folder, such as STORE/node-00
    node_dir: PathBuf,
    /// HOST:PORT, or a port on loopback; port 0 takes any free one
    #[arg(long, value_name = "ADDR", value_parser = address)]
    #[arg(default_value_t = ServerOptions::default().listen)]
    listen: SocketAddr,
    /// The certificate chain for HTTPS, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Demand the bearer token that this file holds
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Allow plain HTTP off loopback, for use behind a TLS proxy
    #[arg(long, conflicts_with = "tls_cert")]
    allow_plain_http: bool,
    /// The most answers under way at once; more get a 503
    #[arg(long, value_name = "N", value_parser = up_to(1 << 16))]
    #[arg(default_value_t = ServerOptions::default().max_queries)]
    max_queries: usize,
    /// The most rows in a query; each costs a multiply-add per stored byte
    #[arg(long, value_name = "N", value_parser = up_to(pir_wire::MAX_ROWS))]
    #[arg(default_value_t = ServerOptions::default().max_rows)]
    max_rows: usize,
    /// The largest query [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = ui::size::parse)]
    max_query_size: Option<u64>,
    /// Drop a client that stalls, or moves under 256 KiB, for this long [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = crate::source::seconds)]
    timeout: Option<Duration>,
    /// Exit when stdin closes; this is how the demo's servers avoid outliving it
    #[arg(long, hide = true)]
    exit_with_stdin: bool,
}

pub fn run(args: Args) -> Result<()> {
    let mut options = ServerOptions::default();
    options.listen = args.listen;
    options.allow_plain_http = args.allow_plain_http;
    options.max_queries = args.max_queries;
    options.max_rows = args.max_rows;
    options.max_query_bytes = args.max_query_size.unwrap_or(options.max_query_bytes);
    options.timeout = args.timeout.unwrap_or(options.timeout);
    options.stop_on_signal = true;
    options.log = |message| notice!("{message}");
    if let (Some(chain), Some(key)) = (&args.tls_cert, &args.tls_key) {
        let tls = Tls::from_pem(&read_text(chain)?, &read_text(key)?);
        let files = || format!("--tls-cert {} --tls-key {}", chain.display(), key.display());
        options.tls = Some(tls.with_context(files)?);
    }
    if let Some(path) = &args.token_file {
        options.token = Some(read_text(path)?.trim().to_owned());
    }

    let server = Server::start(&args.node_dir, options).map_err(|error| match error {
        ServerError::PlainHttp(_) => ui::exit::usage(format!(
            "{error}; give --tls-cert and --tls-key, or --allow-plain-http behind a TLS proxy"
        )),
        ServerError::Token => anyhow!("--token-file: {error}"),
        other => other.into(),
    })?;
    say!("listening on {}", server.url())?;
    if args.exit_with_stdin {
        thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            process::exit(0);
        });
    }
    server.wait();
    Ok(())
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    if let Ok(port) = text.parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().into_iter().flatten();
    (found.min_by_key(SocketAddr::is_ipv6))
        .ok_or("expected an address and a port, such as 127.0.0.1:7400 or [::]:7400")
}

fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let size = File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        size as u64 <= MAX_FILE_BYTES,
        "{} is past the limit of 1 MiB",
        path.display()
    );
    Ok(gf_codes::text::decode(&bytes))
}
