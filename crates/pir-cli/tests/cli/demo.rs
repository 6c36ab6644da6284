//! `pir demo`, in process and over the network.

use std::collections::HashSet;
use std::fs;

use crate::harness::{Run, Sandbox, noise};

/// Runs the demo, and checks that it leaves no temporary file.
fn demo(sandbox: &Sandbox, arguments: &str) -> Run {
    let temporary = sandbox.path("tmp");
    fs::create_dir_all(&temporary).unwrap();
    let mut command = sandbox.command(&format!("demo {arguments}"));
    let run = Run::of(command.env("TMPDIR", &temporary));
    assert_eq!(fs::read_dir(temporary).unwrap().count(), 0);
    run
}

#[track_caller]
fn shows(run: &Run, phrases: &[&str]) {
    for phrase in phrases {
        assert!(run.stdout.contains(phrase), "{phrase}:\n{}", run.stdout);
    }
}

#[test]
fn the_default_demo_fits_one_screen() {
    let sandbox = Sandbox::new();
    let run = demo(&sandbox, "").ok();
    let backend = sandbox.pir("info --json").ok().json()["backend"].clone();
    shows(
        &run,
        &[
            "14 in-process nodes",
            "identical to the original",
            "node 13 ",
            "3.50 x the record; the bound n/(n-k) is 3.50",
            backend.as_str().unwrap(),
            "GB/s",
            "separate\noperators",
        ],
    );
    assert!(run.stdout.lines().count() < 24);
    assert!(run.stdout.lines().all(|line| line.len() <= 80));
}

#[test]
fn a_folder_is_fetched_over_tls_with_new_queries_each_time() {
    let sandbox = Sandbox::new();
    sandbox.write("in/empty", "");
    sandbox.write("in/a/\x1b[2Jé", noise(1, 50_000));
    (0..8).for_each(|file| sandbox.write(format!("in/{file}"), noise(file, 40_000)));
    let view = |_| {
        let run = demo(&sandbox, "in --code rs:7,5 --network").ok();
        let phrases = ["7 server processes", r"a/\u{1b}[2Jé", "identical"];
        shows(&run, &phrases);
        let line = run.stdout.lines().find(|line| line.contains("node 0"));
        line.unwrap().to_owned()
    };
    assert_eq!((0..2).map(view).collect::<HashSet<_>>().len(), 2);
}

#[test]
fn odd_inputs_work_or_get_one_line() {
    let sandbox = Sandbox::new();
    sandbox.write("in/empty", "");
    fs::create_dir(sandbox.path("none")).unwrap();
    shows(&demo(&sandbox, "in --code rep:2").ok(), &["identical"]);
    let run = demo(&sandbox, "in/empty --code rs:20,15 --field 16").ok();
    shows(&run, &["identical", "5 more nodes"]);
    demo(&sandbox, "none").fails(1, "no file");
    demo(&sandbox, "absent").fails(1, "absent");
    demo(&sandbox, "--network --code rs:300,290").fails(1, "up to 256");
}

#[test]
fn the_table_demo_shows_a_hit_and_a_miss_of_one_size() {
    let sandbox = Sandbox::new();
    sandbox.write("list", "a:1\nb:2\n");
    for (arguments, hit) in [
        ("", "a hit: phishing"),
        ("list --network --code rep:2", "a hit: 1"),
    ] {
        let run = demo(&sandbox, &format!("--table {arguments}")).ok();
        shows(&run, &[hit, "a miss: proven absent"]);
        let upload = run.stdout.lines().find(|line| line.starts_with("Upload"));
        let words: Vec<_> = upload.unwrap().split_whitespace().collect();
        assert_eq!(words[1..3], words[3..]);
        assert!(run.stdout.lines().count() < 24);
        assert!(run.stdout.lines().all(|line| line.len() <= 80));
    }
}
