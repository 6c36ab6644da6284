//! Servers in processes of their own, which are this program started again.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use pir_node::{Server, ServerOptions, Tls};

/// The first argument with which this program runs as a server.
const SERVE: &str = "--as-server";

/// If this process was started as a server, serves with the default limits until stdin closes.
pub fn serve_if_asked() {
    let [_, flag, folder, scheme] = &env::args().collect::<Vec<_>>()[..] else {
        return;
    };
    if flag != SERVE {
        return;
    }
    let mut options = ServerOptions::default();
    options.listen.set_port(0);
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let (certificate, key) = (identity.cert.pem(), identity.signing_key.serialize_pem());
    fs::write(format!("{folder}.pem"), &certificate).unwrap();
    options.tls = (scheme == "https").then(|| Tls::from_pem(&certificate, &key).unwrap());
    let server = Server::start(folder, options).unwrap();
    println!("{}", server.url());
    io::copy(&mut io::stdin(), &mut io::sink()).unwrap();
    drop(server);
    std::process::exit(0);
}

pub struct Served {
    pub url: String,
    certificate: String,
    process: Child,
}

impl Served {
    pub fn start(folder: &Path, scheme: &str) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command.arg(SERVE).arg(folder).arg(scheme);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        Self {
            url: lines.next().unwrap().unwrap(),
            certificate: format!("{}.pem", folder.display()),
            process,
        }
    }

    /// Its entry in a cluster file, if it is reached at `url`.
    pub fn entry(&self, url: &str) -> String {
        match url.starts_with("https") {
            true => format!("{{ url = '{url}', cert = '{}' }}", self.certificate),
            false => format!("'{url}'"),
        }
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        // Waiting closes its stdin first.
        self.process.wait().unwrap();
    }
}

/// A size in a process's status, such as `RssAnon`, in MiB, where the system tells.
pub fn mebibytes(process: u32, name: &str) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with(name))?;
    Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()? >> 10)
}
