//! The `pir` command. Each subcommand is a module with an `Args` and a `run`.

#![forbid(unsafe_code)]

#[macro_use]
mod ui;

mod code;
mod info;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Store files on erasure-coded nodes, and fetch one without showing the nodes which
#[derive(Parser)]
#[command(name = "pir", version, max_term_width = 100)]
#[command(after_help = "Examples:
  pir store photos --out vault
  pir get vault cat.jpg")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Info(info::Args),
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Info(args) => info::run(args),
    }
}

fn main() -> ExitCode {
    ui::exit::finish(match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(error) => ui::exit::from_clap(&error),
    })
}
