//! `pir completions` and `pir man`, both generated from the definition of the command line.

use std::io;

use anyhow::Result;
use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::{Cli, ui};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir completions bash > ~/.local/share/bash-completion/completions/pir
  pir completions fish > ~/.config/fish/completions/pir.fish")]
pub struct CompletionsArgs {
    /// The shell
    shell: Shell,
}

/// Print the manual page, which covers every command
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pir man | man -l -
  pir man > ~/.local/share/man/man1/pir.1")]
pub struct ManArgs {}

pub fn completions(args: CompletionsArgs) -> Result<()> {
    // The generator panics when a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "pir", &mut script);
    ui::print(|out| out.write_all(&script))
}

pub fn man(ManArgs {}: ManArgs) -> Result<()> {
    let mut pir = Cli::command().disable_help_subcommand(true);
    pir.build();
    let man = Man::new(pir.clone());
    ui::print(|out| {
        man.render_title(out)?;
        man.render_name_section(out)?;
        writeln!(
            out,
            ".SH SYNOPSIS\n\\fBpir\\fR \\fICOMMAND\\fR [\\fIOPTIONS\\fR]"
        )?;
        man.render_description_section(out)?;
        writeln!(out, "{}.SH COMMANDS", examples(&pir))?;
        for command in pir.get_subcommands() {
            writeln!(
                out,
                ".SS pir {}\n{}",
                command.get_name(),
                command_section(command)?
            )?;
        }
        out.write_all(CLOSING_SECTIONS.as_bytes())
    })
}

const CLOSING_SECTIONS: &str = "\
.SH ENVIRONMENT
.TP
.B GF_SIMD_BACKEND
Forces one of the back ends that \\fBpir info\\fR lists.
.TP
.B RAYON_NUM_THREADS
The number of threads that compute; one for each core by default.
.SH EXIT STATUS
0 on success, 1 on failure or damage, 2 on wrong usage, 3 if \\fBpir lookup\\fR finds a key absent.
";

/// What would be a subcommand's own page, with paragraphs in place of its sections.
fn command_section(command: &Command) -> io::Result<String> {
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let page = String::from_utf8_lossy(&page);
    let lines = page
        .lines()
        .map(|line| if line.starts_with(".SH") { ".PP" } else { line });
    Ok(lines.collect::<Vec<_>>().join("\n") + "\n" + examples(command).trim_end())
}

/// The examples of `--help`, line for line.
fn examples(command: &Command) -> String {
    let text = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let escaped = text
        .replace('\\', "\\e")
        .replace('-', "\\-")
        .replace('~', "\\(ti");
    format!(".PP\n.nf\n{escaped}\n.fi\n")
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn every_help_has_an_example_that_parses() {
        let pir = Cli::command();
        for command in pir.get_subcommands().chain([&pir]) {
            let name = command.get_name();
            let help = command
                .get_after_help()
                .map(ToString::to_string)
                .unwrap_or_default();
            let examples: Vec<Vec<_>> = (help.replace("\\\n", " ").lines())
                .filter(|line| line.starts_with("  "))
                .map(|line| {
                    let words = line.split_whitespace().skip_while(|&word| word != "pir");
                    words
                        .take_while(|word| !word.starts_with(['|', '>', '#', '&']))
                        .map(str::to_owned)
                        .collect()
                })
                .collect();
            assert!(
                examples.iter().flatten().any(|word| word == name),
                "{name} has no example"
            );
            for example in examples.iter().filter(|words| !words.is_empty()) {
                if let Err(error) = Cli::try_parse_from(example) {
                    panic!("{}: {error}", example.join(" "));
                }
            }
        }
    }
}
