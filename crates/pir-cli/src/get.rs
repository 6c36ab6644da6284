//! `pir get`: fetch files privately.

mod destination;
mod summary;

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use pir_client::{Encoding, Event, FetchOptions, LeftOut, Scheme};

use crate::{source, ui};
use destination::Destination;

/// Fetch files without showing the nodes which
///
/// Every name costs one whole record, whatever the size of its file. The nodes learn that a fetch
/// happened and how many names it had. Nodes that are down or answer wrongly are named and left
/// out, as far as the code allows. A file appears whole or not at all, and replaces any other of
/// its name.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir get vault cat.jpg
  pir get vault notes/a.txt notes/b.txt -o fetched
  pir get cluster.toml report.pdf --collude 2 -o - | lpr")]
pub struct Args {
    #[command(flatten)]
    source: source::Args,
    /// Files to fetch, as `pir ls` names them
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    /// A file for one name, a folder for any number, or - for stdout [default: the current folder]
    #[arg(short, long, value_name = "FILE|DIR|-")]
    out: Option<PathBuf>,
    /// The retrieval scheme: best or paper
    #[arg(long, default_value_t)]
    scheme: Scheme,
    /// How many nodes may pool their queries and still learn nothing
    #[arg(long, value_name = "T", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    collude: u32,
    /// The coefficients of the queries [default: binary for best with --collude 1, else field]
    #[arg(long)]
    queries: Option<Queries>,
    /// Positions of nodes to send no query to
    #[arg(long, value_name = "0,3", value_delimiter = ',')]
    without: Vec<usize>,
    /// Spread each node's answer over this many requests, for nodes that have replicas
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    ranges: u32,
    /// Fetch files that span several records, which shows the nodes how many
    #[arg(long)]
    reveal_size: bool,
    /// Print what was fetched and what it cost as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Queries {
    Binary,
    Field,
}

pub fn run(args: Args) -> Result<()> {
    if args.queries == Some(Queries::Binary) && args.collude > 1 {
        return Err(ui::exit::usage(
            "binary queries hide nothing from nodes that collude; use --queries field",
        ));
    }
    let destination = Destination::new(args.out.as_deref(), &args.names)?;
    if args.json && matches!(destination, Destination::Stdout) {
        return Err(ui::exit::usage(
            "--json and -o - both need standard output; give -o a file",
        ));
    }
    // A fetch that has to be repeated because of its file's name or place would tell the nodes
    // something about that file. So what can fail here fails before any node is contacted.
    destination.check(&args.names)?;

    let mut client = args.source.connect()?;
    let progress = ui::Progress::new("fetching");
    let options = options(&args, &destination);
    let mut fetched = client.fetch(&args.names, &options, |event| match event {
        Event::Progress { done, total } => progress.set(done, total),
        Event::LeftOut(node) => notice!("{node}; leaving it out"),
        Event::Spoiled => notice!("a record fails its hash; auditing the nodes"),
        _ => {}
    })?;
    drop(progress);
    // The time that writing takes shows a file's size, so the nodes must be gone by then.
    let left_out: Vec<LeftOut> = client.left_out().to_vec();
    drop(client);

    let files = destination.write(&args.names, &mut fetched)?;
    if args.json {
        ui::json(&summary::json(&files, fetched.report(), &left_out))
    } else {
        notice!("{}", summary::line(&files, fetched.report()));
        Ok(())
    }
}

fn options(args: &Args, destination: &Destination) -> FetchOptions {
    let mut options = FetchOptions::default();
    options.plan.scheme = args.scheme;
    options.plan.collude = args.collude as usize;
    options.plan.without = args.without.clone();
    options.plan.queries = args.queries.map(|queries| match queries {
        Queries::Binary => Encoding::Binary,
        Queries::Field => Encoding::Field,
    });
    options.ranges = args.ranges as usize;
    options.reveal_size = args.reveal_size;
    // The system's temporary folder is often in memory, and the output's disk has to have room.
    if let Some(folder) = destination.existing_folder() {
        options.scratch = folder.to_owned();
    }
    options
}
