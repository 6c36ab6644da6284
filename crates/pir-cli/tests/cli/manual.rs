//! Help, the manual page and completions.

use crate::harness::Sandbox;

/// The subcommands that `pir --help` lists.
fn commands(sandbox: &Sandbox) -> Vec<String> {
    let help = sandbox.pir("--help").ok().stdout;
    let lines = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let names = lines
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    let names = names
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help");
    let names: Vec<_> = names.map(str::to_owned).collect();
    assert!(names.contains(&"verify".to_owned()));
    names
}

#[test]
fn every_command_is_in_the_manual_page_and_the_completions() {
    let sandbox = Sandbox::new();
    let page = sandbox.pir("man").ok().stdout;
    let scripts = ["bash", "zsh", "fish"]
        .map(|shell| sandbox.pir(&format!("completions {shell}")).ok().stdout);
    assert!(page.contains(".TH pir 1") && page.contains(r"\-\-record\-size"));
    for name in commands(&sandbox) {
        assert!(page.contains(&format!(".SS pir {name}\n")), "{name}");
        assert!(
            scripts
                .iter()
                .all(|script| script.contains(&name) && script.contains("record-size"))
        );
    }
}
