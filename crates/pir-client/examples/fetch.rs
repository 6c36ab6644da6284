//! Stores two files on 14 nodes, loses one node, and fetches a file privately from the rest.

use std::{error::Error, fs};

use gf_codes::{Code, Field};
use pir_client::{Client, FetchOptions};
use pir_store::{Inputs, StoreOptions};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let (files, vault) = (folder.path().join("files"), folder.path().join("vault"));
    fs::create_dir(&files)?;
    fs::write(
        files.join("greeting.txt"),
        "No node knows that you read this.\n",
    )?;
    fs::write(files.join("filler.bin"), vec![7; 1 << 20])?;

    let code = Code::reed_solomon(Field::GF8, 14, 10)?;
    let inputs = Inputs::scan(&[files], &vault)?;
    pir_store::create(&inputs, &vault, &code, &StoreOptions::default(), &|_, _| {})?;
    fs::remove_dir_all(vault.join("node-03"))?;

    let mut client = Client::open(&vault)?;
    for node in client.left_out() {
        println!("{node}");
    }

    // Any two nodes may compare their queries and still learn nothing.
    let mut options = FetchOptions::default();
    options.plan.collude = 2;
    let mut fetched = client.fetch(&["greeting.txt"], &options, |_| {})?;

    fetched.write_to(0, &mut std::io::stdout())?;
    let report = fetched.report();
    println!(
        "{} bytes down for a record of {}: the price of privacy is {}",
        report.downloaded_bytes,
        report.record_bytes,
        report.plan.cpop()
    );
    Ok(())
}
