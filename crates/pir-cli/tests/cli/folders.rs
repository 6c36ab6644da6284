//! Folders as people have them: with links, logs, odd names, and things that should stay out.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::harness::{Sandbox, noise};

const COMPOSED: &str = "caf\u{e9}";
const DECOMPOSED: &str = "cafe\u{301}";

fn with(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    names
        .iter()
        .for_each(|name| sandbox.write(format!("in/{name}"), name));
    sandbox
}

fn names(sandbox: &Sandbox, line: &str) -> String {
    let listing = sandbox.pir(&format!("ls {line} --json")).ok().json();
    let files = listing["files"].as_array().unwrap().iter();
    Vec::from_iter(files.map(|file| file["name"].as_str().unwrap())).join(" ")
}

#[test]
fn patterns_are_those_of_gitignore() {
    let sandbox = with(&[
        "a.log",
        "keep.log",
        "top",
        "sub/top",
        "sub/b.log",
        "cache/x",
        "sub/cache",
        DECOMPOSED,
    ]);
    for (patterns, kept) in [
        (
            &["*.log", "!keep.log", "/top", "cache/", COMPOSED][..],
            "keep.log sub/cache sub/top",
        ),
        (&["sub/**", "ca*", "./top"], "a.log keep.log"),
    ] {
        let flags = String::from_iter(patterns.iter().map(|it| format!(" --exclude '{it}'")));
        sandbox
            .sh(&format!(
                "rm -rf v; pir store in --out v --code rep:2 {flags}"
            ))
            .ok();
        assert_eq!(names(&sandbox, "v"), kept);
    }
    sandbox
        .pir("store in --out w --exclude [z-a]")
        .fails(2, "pattern");
    sandbox
        .pir("store in --out w --prefix ../up")
        .fails(2, "--prefix");
}

#[test]
fn all_offenders_are_named_before_any_work_or_else_left_out() {
    let sandbox = with(&["a", "b"]);
    sandbox.write(OsStr::from_bytes(b"in/bin\xe4r"), "");
    sandbox.write("more/a", "another");
    sandbox.write("more/b/c", "under a file");
    let line = "store in more absent --out v --code rep:2";
    let refused = sandbox.pir(line).fails(1, "4 files cannot be stored");
    assert!(!sandbox.path("v").exists());
    let lenient = sandbox
        .pir(&format!("{line} --skip-errors"))
        .fails(1, "left out 4 files");
    for cause in [
        "not UTF-8",
        "two of the files",
        "file and a folder",
        "cannot read absent",
    ] {
        assert!(
            refused.stderr.contains(cause) && lenient.stderr.contains(cause),
            "{cause}"
        );
    }
    assert_eq!(sandbox.pir("get v a b -o -").ok().stdout, "ab");

    sandbox.write("more/d", "new");
    sandbox
        .pir("add v more")
        .fails(1, "2 files cannot be stored");
    sandbox
        .pir("add v more --skip-errors")
        .fails(1, "left out 2 files");
    assert_eq!(sandbox.pir("get v a b d -o -").ok().stdout, "abnew");
}

#[test]
fn a_log_that_grows_is_left_out_and_its_stored_version_stays() {
    let sandbox = with(&["a", "log"]);
    sandbox
        .pir("store in --out v --code rep:2 --record-size 1M")
        .ok();
    sandbox.write("in/log", noise(1, 30 << 20));
    sandbox.write("in/a", "changed");
    let (log, is_done) = (sandbox.path("in/log"), AtomicBool::new(false));
    let lines = [
        "store in --out w",
        "store in --out w --skip-errors",
        "add v in --replace --skip-errors",
    ];
    let runs = std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut log = std::fs::File::options().append(true).open(log).unwrap();
            while !is_done.load(Ordering::Relaxed) {
                std::io::Write::write_all(&mut log, b"\n").unwrap();
                std::thread::sleep(std::time::Duration::from_micros(100));
            }
        });
        let runs = lines.map(|line| sandbox.pir(line));
        is_done.store(true, Ordering::Relaxed);
        runs
    });
    for (run, cause) in runs
        .into_iter()
        .zip(["--skip-errors", "left out 1", "left out 1"])
    {
        assert!(run.fails(1, cause).stderr.contains("in/log changed"));
    }
    assert_eq!(names(&sandbox, "w"), "a");
    assert_eq!(sandbox.pir("get v a log -o -").ok().stdout, "changedlog");
    sandbox.sh("pir verify v; pir verify w").ok();
}

#[test]
fn many_links_share_a_line_and_can_be_followed() {
    let sandbox = with(&["Etc/UTC"]);
    let links = "for i in 1 2 3 4 5 6 7; do ln -s Etc/UTC in/z$i; done";
    sandbox
        .sh(&format!(
            "{links}; ln -s Etc in/dir; ln -s .. in/Etc/up; ln -s gone in/broken"
        ))
        .ok();
    let run = sandbox.pir("store in --out v --code rep:2").ok();
    assert!(
        run.stderr.lines().count() == 1 && run.stderr.contains("9 more like it; --follow-links")
    );
    let run = sandbox
        .pir("store in --out w --code rep:2 --follow-links")
        .ok();
    assert!(run.stderr.contains("leads nowhere") && run.stderr.contains("a folder above it"));
    assert_eq!(names(&sandbox, "w"), "Etc/UTC dir/UTC z1 z2 z3 z4 z5 z6 z7");
    assert_eq!(sandbox.pir("get w z3 -o -").ok().stdout, "Etc/UTC");
}

#[test]
fn a_name_is_found_in_either_unicode_form() {
    let mixed = format!("{COMPOSED}/{DECOMPOSED}");
    let sandbox = with(&[&mixed, "other"]);
    sandbox.pir("store in --out v --code rep:2").ok();
    for form in [COMPOSED, DECOMPOSED] {
        assert_eq!(
            sandbox
                .pir(&format!("get v {form}/{form} -o -"))
                .ok()
                .stdout,
            mixed
        );
        assert_eq!(names(&sandbox, &format!("v {form}/")), mixed);
    }
    assert_eq!(names(&sandbox, "v nothing"), "");
    sandbox.write(format!("new/{COMPOSED}/{COMPOSED}"), "second");
    sandbox.pir("add v new").fails(1, "--replace");
    sandbox.pir("add v new --replace").ok();
    assert_eq!(names(&sandbox, "v"), format!("{COMPOSED}/{COMPOSED} other"));
    sandbox.pir(&format!("rm v {DECOMPOSED} -r")).ok();

    // Where a folder has both forms, each is itself.
    let both = with(&[COMPOSED, DECOMPOSED]);
    both.sh("pir store in --out v --code rep:2; pir add v in --replace")
        .ok();
    for form in [COMPOSED, DECOMPOSED] {
        assert_eq!(both.pir(&format!("get v {form} -o -")).ok().stdout, form);
    }
}

#[test]
fn a_new_disk_counts_as_empty() {
    let sandbox = with(&["a"]);
    sandbox
        .sh("mkdir -p v/lost+found w/lost+found out/lost+found")
        .ok();
    sandbox
        .sh("pir store in --out v; pir compact v --out w; pir verify w; pir extract w --out out")
        .ok();
    assert!(sandbox.tree("out") == sandbox.tree("in") && sandbox.path("v/lost+found").is_dir());
}

#[test]
fn replace_passes_over_unchanged_files_and_says_what_it_does() {
    let sandbox = with(&["empty", "same", "sub/new"]);
    sandbox.write("in/empty", "");
    sandbox.pir("store in --out v --code rs:3,2").ok();
    let before = sandbox.tree("v");
    assert!(
        sandbox
            .pir("add v in --replace")
            .ok()
            .stdout
            .contains("left 3 unchanged")
    );
    sandbox.write("in/sub/new", "SUB/NEW");
    sandbox.write("in/third", "3");
    let run = sandbox.pir("add v in --replace --dry-run").ok();
    assert!(
        run.stdout
            .starts_with("would add third\nwould replace sub/new\n")
    );
    assert!(sandbox.tree("v") == before);

    let run = sandbox.pir("add v in/sub/new --replace").ok();
    assert!(run.stdout.starts_with("added new\n") && run.stderr.contains("--prefix sub"));
    let run = sandbox.pir("add v in/sub/new --replace --prefix sub/").ok();
    assert!(run.stdout.starts_with("replaced sub/new\n"));
    assert_eq!(sandbox.pir("get v sub/new -o -").ok().stdout, "SUB/NEW");
}

#[test]
fn what_the_disk_cannot_hold_is_refused_before_any_is_written() {
    let sandbox = with(&["a"]);
    sandbox.pir("store in --out v --code rep:2").ok();
    for line in ["store in", "compact v"] {
        let line = format!("{line} --out w --code rep:4000 --record-size 15TiB");
        sandbox.pir(&line).fails(1, "58.6 PiB of free space");
        assert!(!sandbox.path("w").exists());
    }
}
