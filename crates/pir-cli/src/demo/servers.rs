//! One `pir serve` process for each node, on loopback, with a certificate made for the occasion.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use pir_client::Cluster;

/// Each takes a process, and a pipe and a connection in this one.
const MAX_SERVERS: usize = 256;

pub struct Servers {
    cluster: Cluster,
    _processes: Vec<Process>,
}

/// Ends with its owner: killed on drop, or by the closing of its stdin if this process is killed.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // It fails only if the process has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Servers {
    pub fn check_count(count: usize) -> Result<()> {
        ensure!(
            count <= MAX_SERVERS,
            "--network starts a process for each node, up to {MAX_SERVERS}; this code has {count}"
        );
        Ok(())
    }

    /// Serves each of `folders`. The certificate and its key go into `workspace`.
    pub fn start(folders: &[PathBuf], workspace: &Path) -> Result<Self> {
        let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()])?;
        let (certificate, key) = (workspace.join("cert.pem"), workspace.join("key.pem"));
        fs::write(&certificate, identity.cert.pem())?;
        fs::write(&key, identity.signing_key.serialize_pem())?;

        let program = env::current_exe().context("cannot find this program, to run the servers")?;
        let spawn = |folder| {
            let mut command = Command::new(&program);
            command.arg("serve").arg(folder);
            command.args(["--listen", "127.0.0.1:0", "--exit-with-stdin"]);
            command.arg("--tls-cert").arg(&certificate);
            command.arg("--tls-key").arg(&key);
            command.stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut process = Process(command.spawn()?);
            let mut line = String::new();
            let stdout = process.0.stdout.take().context("it has no output")?;
            BufReader::new(stdout).read_line(&mut line)?;
            let url = line.trim_end().strip_prefix("listening on ");
            anyhow::Ok((url.context("it ended at once")?.to_owned(), process))
        };
        let started: Result<(Vec<_>, Vec<_>)> = folders.iter().map(spawn).collect();
        let (urls, _processes) = started.context("cannot start a server")?;

        let file = format!("nodes = {urls:?}\nca = \"cert.pem\"\n");
        Ok(Self {
            cluster: Cluster::from_bytes(file.as_bytes(), workspace)?,
            _processes,
        })
    }

    pub fn cluster(&self) -> &Cluster {
        &self.cluster
    }
}
