//! The figures that the commands give are those of the disk and of the wire.

use pir_store::format_size;

use crate::harness::{Sandbox, noise};

/// So many small files that the catalog is most of what a fetch downloads, and two larger ones.
fn many() -> Sandbox {
    let sandbox = Sandbox::new();
    (0..2000).for_each(|at| sandbox.write(format!("in/a-rather-long-name-{at}"), noise(at, 10)));
    (0..2).for_each(|at| sandbox.write(format!("in/large-{at}"), noise(at, 9000)));
    sandbox
}

#[test]
fn a_dry_run_and_a_store_tell_what_the_disk_and_a_fetch_then_show() {
    let sandbox = many();
    let preview = sandbox
        .pir("store in --code rs:4,2 --dry-run --out v")
        .ok()
        .stdout;
    assert!(!sandbox.path("v").exists());
    for (label, flag, spanning) in [("(default)", "", "0"), ("4KiB", "--record-size 4KiB", "2")] {
        let said = sandbox
            .sh(&format!(
                "rm -rf v; pir store in --code rs:4,2 --out v {flag}"
            ))
            .ok()
            .stdout;
        let files =
            ["catalog", "chunks", "hashes"].map(|it| sandbox.read(format!("v/node-00/{it}")).len());
        let holds = format_size(files.iter().sum::<usize>() as u64);
        let cost = sandbox
            .pir("get v a-rather-long-name-7 -o got --json")
            .ok()
            .json();
        let [first, later, up] = [
            "total_downloaded_bytes",
            "downloaded_bytes",
            "uploaded_bytes",
        ]
        .map(|key| format_size(cost[key].as_u64().unwrap()));
        assert_eq!(cost["catalog_bytes"], files[0]);

        let row = format!("{label} {holds} {first} {later} {up} {spanning}");
        let is_it = |line: &str| {
            line.trim_start_matches('>')
                .split_whitespace()
                .eq(row.split(' '))
        };
        assert!(preview.lines().any(is_it), "{row}\n{preview}");
        assert!(
            said.contains(&format!("holds {holds}"))
                && said.contains(&format!("downloads {first}"))
        );
        let line = sandbox.pir("get v a-rather-long-name-7 -o got").ok().stderr;
        assert!(line.contains(&format!("{first} down")), "{line}");
    }
}

#[test]
fn get_points_to_extract_by_the_number_of_names_alone() {
    let sandbox = Sandbox::new();
    (0..7).for_each(|at| sandbox.write(format!("in/{at}"), noise(at, 1024)));
    sandbox.write("in/tiny", "");
    sandbox
        .pir("store in --code rep:2 --record-size 1K --out v")
        .ok();
    for (names, is_more) in [
        ("0 1 2", false),
        ("0 1 2 3", true),
        ("tiny tiny tiny tiny", true),
    ] {
        let run = sandbox.pir(&format!("get v {names} -o got/")).ok();
        assert_eq!(
            run.stderr.contains("`pir extract v --out DIR`"),
            is_more,
            "{names}"
        );
    }
}

#[test]
fn screens_fit_80_columns() {
    let sandbox = many();
    sandbox.write("wide", "1 ".repeat(200));
    let commands =
        "demo store add rm compact ls get table lookup extract verify repair plan serve info";
    let helps = commands
        .split(' ')
        .flat_map(|it| [format!("{it} --help"), format!("{it} -h")]);
    for line in helps.chain(
        [
            "--help",
            "plan --table --budget 0",
            "plan --code xorbas --picture",
            "plan --code wide --picture --scheme paper --budget 0",
            "store in --dry-run --record-size 1000GB",
        ]
        .map(str::to_owned),
    ) {
        let screen = sandbox.pir(&line).ok().stdout;
        // Sentences are wrapped only for a terminal.
        let mut rows = screen
            .lines()
            .filter(|row| !line.contains("--dry-run") || !row.ends_with(['.', ':']));
        assert_eq!(rows.find(|row| row.chars().count() > 80), None, "{line}");
    }
}
