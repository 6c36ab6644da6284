//! `pir demo`: store some files, fetch one privately, check it, and show what that took.

mod nodes;
mod sample;
mod screen;
mod servers;
mod table;
mod tap;
mod workspace;

use std::fs::File;
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use gf_codes::Code;
use pir_client::{Client, Event, FetchOptions, Fetched, Plan, PlanOptions};
use pir_store::{Catalog, Inputs, Store, StoreOptions};
use pir_wire::Query;

use crate::code::CodeArgs;
use crate::ui::Progress;
use nodes::Nodes;
use screen::Screen;
use servers::Servers;

/// Store some files on n nodes, fetch one privately, and show what the nodes saw
///
/// Everything is written to a temporary folder and removed afterwards.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir demo
  pir demo photos --code cauchy:9,6
  pir demo --network
  pir demo --table")]
pub struct Args {
    /// The folder to store, or with --table the list; without it, samples are made
    #[arg(value_name = "DIR|FILE")]
    path: Option<PathBuf>,
    #[command(flatten)]
    code: CodeArgs,
    /// Run each node as a server process on loopback, and fetch over TLS
    #[arg(long)]
    network: bool,
    /// Make a table in place of files, and look up one key that it has and one that it lacks
    #[arg(long)]
    table: bool,
}

pub fn run(args: Args) -> Result<()> {
    let code = args.code.build()?;
    // What can be refused is refused before any file is read.
    let plan = Plan::new(&code, &PlanOptions::default())?;
    if args.network {
        Servers::check_count(code.n())?;
    }
    let workspace = workspace::create()?;
    match args.table {
        true => table::run(&args, &code, &plan, workspace.path()),
        false => fetch_a_file(&args, &code, &plan, workspace.path()),
    }
}

fn fetch_a_file(args: &Args, code: &Code, plan: &Plan, workspace: &Path) -> Result<()> {
    let input = match &args.path {
        Some(path) => path.clone(),
        None => sample::write(workspace).context("cannot write the sample files")?,
    };
    let folder = workspace.join("store");
    let catalog = store(&input, &folder, code, plan)?;
    let nodes = Nodes::start(&folder, workspace, args.network)?;
    let (mut client, seen) = nodes.connect()?;

    let file = catalog.files().max_by_key(|file| file.len);
    let file = file.context("there is no file to fetch")?;
    let mut fetched = fetch(&mut client, file.name, workspace)?;
    for node in client.left_out() {
        notice!("{node}; leaving it out");
    }
    let original = if input.is_dir() {
        input.join(file.name)
    } else {
        input
    };
    check(&mut fetched, &original)?;

    let queries = seen.queries()?;
    let (position, query) = queries.first().context("no node got a query")?;
    let screen = Screen {
        source: args.path.as_deref(),
        code: &args.code.name(),
        catalog: &catalog,
        file,
        queries: &queries,
        report: fetched.report(),
        answering: time_answer(&nodes.store, *position, query)?,
        is_networked: args.network,
    };
    crate::ui::print(|out| screen.write(out))
}

fn store(input: &Path, folder: &Path, code: &Code, plan: &Plan) -> Result<Catalog> {
    let inputs = Inputs::scan(&[input], folder)?;
    // The screen should not scroll away, so a long list is only counted.
    match inputs.skipped() {
        [] => {}
        [only] => notice!("skipped {only}"),
        [first, rest @ ..] => notice!("skipped {first} and {} more", rest.len()),
    }
    let mut options = StoreOptions::default();
    options.stripes = plan.stripes().try_into()?;
    let bar = Progress::new("storing");
    let progress = |done, total| bar.set(done, total);
    Ok(pir_store::create(
        &inputs, folder, code, &options, &progress,
    )?)
}

fn fetch(client: &mut Client, name: &str, scratch: &Path) -> Result<Fetched> {
    let mut options = FetchOptions::default();
    options.scratch = scratch.to_owned();
    let bar = Progress::new("fetching");
    Ok(client.fetch(&[name], &options, |event| {
        if let Event::Progress { done, total } = event {
            bar.set(done, total);
        }
    })?)
}

/// Compares with the file on disk, which is a check that does not rest on the catalog.
fn check(fetched: &mut Fetched, original: &Path) -> Result<()> {
    let (mut ours, mut theirs) = (blake3::Hasher::new(), blake3::Hasher::new());
    fetched.write_to(0, &mut ours)?;
    File::open(original)
        .and_then(|file| theirs.update_reader(file))
        .with_context(|| format!("cannot read {} again", original.display()))?;
    ensure!(
        ours.finalize() == theirs.finalize(),
        "the fetched file differs from {}; has that changed meanwhile?",
        original.display()
    );
    Ok(())
}

/// The median time of one node's answer. In the fetch itself, all nodes share this machine's
/// cores, so their times there say little about any one of them.
fn time_answer(store: &Store, position: usize, query: &Query) -> Result<Duration> {
    const RUNS: usize = 5;

    let node = pir_node::Node::from_store(store.node(position)?)?;
    let run = |_| -> Result<Duration> {
        let started = Instant::now();
        let mut answer = node.answer(query.clone())?;
        while let bytes @ 1.. = answer.fill_buf()?.len() {
            answer.consume(bytes);
        }
        Ok(started.elapsed())
    };
    let mut times = (0..RUNS).map(run).collect::<Result<Vec<_>>>()?;
    times.sort();
    Ok(times[RUNS / 2])
}
