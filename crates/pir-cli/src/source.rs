//! SOURCE: a store folder, whose nodes run in this process.

use std::path::PathBuf;

use anyhow::Result;
use pir_client::Client;

#[derive(clap::Args)]
#[group(id = "source_args")]
pub struct Args {
    /// A store folder
    #[arg(value_name = "SOURCE")]
    pub source: PathBuf,
}

impl Args {
    /// Opens the store, and names the nodes that are left out.
    pub fn connect(&self) -> Result<Client> {
        let client = Client::open(&self.source)?;
        for node in client.left_out() {
            notice!("{node}; leaving it out");
        }
        Ok(client)
    }
}
