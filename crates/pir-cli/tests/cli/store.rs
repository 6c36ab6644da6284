//! `store`, `ls`, `add`, `verify`, `repair` and `extract`.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::harness::{PIR, Run, Sandbox, noise};

/// The folder `in`, stored in `vault`.
fn stored(options: &str) -> (Sandbox, Run) {
    let sandbox = Sandbox::new();
    sandbox.write("in/empty", "");
    sandbox.write("in/photos/cat.jpg", noise(1, 5000));
    sandbox.write("in/photos/日本.png", noise(2, 4000));
    let run = sandbox.pir(&format!("store in --out vault {options}")).ok();
    (sandbox, run)
}

#[track_caller]
fn assert_extracts(sandbox: &Sandbox) -> Run {
    let run = sandbox.pir("extract vault --out out").ok();
    assert!(sandbox.tree("out") == sandbox.tree("in"));
    fs::remove_dir_all(sandbox.path("out")).unwrap();
    run
}

#[test]
fn store_tells_the_cost_of_a_fetch_and_ls_lists_the_files() {
    let (sandbox, run) = stored("");
    assert!(run.stdout.contains("3 files") && run.stdout.contains("14 nodes under rs:14,10"));
    // Each of 14 nodes sends a header of 32 bytes and 5 symbols of 256 bytes.
    assert!(
        run.stdout.contains("Each later one downloads 17.9 KiB"),
        "{}",
        run.stdout
    );
    assert_eq!(run.stderr, "");
    let lines = "   0  empty\n5000  photos/cat.jpg\n4000  photos/日本.png\n";
    assert_eq!(sandbox.pir("ls vault").ok().stdout, lines);
    let listing = sandbox.pir("ls vault --json").ok().json();
    assert_eq!(
        (&listing["records"], &listing["record_bytes"]),
        (&json!(2), &json!(5120))
    );
    assert_eq!(
        listing["files"][2],
        json!({"name": "photos/日本.png", "bytes": 4000, "record": 1, "offset": 0, "records": 1})
    );
    assert_extracts(&sandbox);
}

#[test]
fn one_large_file_brings_a_pointer_to_record_size() {
    let (sandbox, _) = stored("");
    sandbox.write("in/film", noise(3, 3 << 20));
    let run = sandbox.pir("store in --out dear").ok();
    assert!(run.stderr.contains("\"film\"") && run.stderr.contains("--record-size 64KiB"));
    let run = sandbox.pir("store in --out cheap --record-size 64KiB").ok();
    assert!(run.stderr.contains("\"film\"") && run.stderr.contains("--reveal-size"));
}

#[test]
fn a_code_with_no_plan_is_stored_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", "text");
    sandbox.write("checks.txt", "1 0 1\n");
    let run = sandbox.pir("store in --out vault --code checks.txt").ok();
    assert!(
        run.stderr.starts_with("warning: `pir get` will not work"),
        "{}",
        run.stderr
    );
    assert_extracts(&sandbox);
}

#[test]
fn links_special_files_and_the_store_itself_are_skipped_with_a_notice() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", "text");
    symlink("a", sandbox.path("in/link")).unwrap();
    symlink(".", sandbox.path("in/loop")).unwrap();
    Run::of(sandbox.program("mkfifo").arg("in/pipe")).ok();
    fs::create_dir(sandbox.path("in/vault")).unwrap();
    let notices = "skipped in/link (a link)\nskipped in/loop (a link)\n\
                   skipped in/pipe (a special file)\nskipped in/vault (the store itself)\n";
    assert_eq!(sandbox.pir("store in --out in/vault").ok().stderr, notices);
    assert_eq!(sandbox.pir("ls in/vault").ok().stdout, "4  a\n");
}

#[test]
fn names_stay_text_on_a_terminal() {
    let (sandbox, name) = (Sandbox::new(), "a\n\x1b[2J\u{9b}b");
    sandbox.write(format!("in/{name}"), "text");
    sandbox.pir("store in --out vault").ok();
    assert_eq!(
        sandbox.pir("ls vault").ok().stdout,
        "4  a\\n\\u{1b}[2J\\u{9b}b\n"
    );
    let listing = sandbox.pir("ls vault --json").ok();
    assert!(listing.stdout.is_ascii());
    assert_eq!(listing.json()["files"][0]["name"], name);
    assert_extracts(&sandbox);
}

#[test]
fn bad_input_is_one_line_and_changes_nothing() {
    let (sandbox, _) = stored("");
    sandbox.write("other/empty", "");
    sandbox.write(OsStr::from_bytes(b"latin/caf\xe9"), "");
    let before = sandbox.tree(".");
    for (line, code, cause) in [
        ("store in --out new --code rs:14", 2, "rs:N,K"),
        ("store in --out new --code rs:10,10", 2, "k < n"),
        ("store in --out new --record-size 0", 2, "at least one byte"),
        ("store in --out new --record-size lots", 2, "4MiB"),
        (
            "store in --out new --record-size 999TiB",
            1,
            "at most 16 TiB",
        ),
        ("store in", 2, "--out"),
        ("store in --out vault", 1, "vault is not empty"),
        ("store other --out in", 1, "in is not empty"),
        ("store other --out in/empty", 1, "in/empty is not a folder"),
        ("store absent --out new", 1, "cannot read absent"),
        ("store in other --out new", 1, "\"empty\": two of the files"),
        ("store latin --out new", 1, "not UTF-8"),
        (
            "add vault other",
            1,
            "\"empty\" is already in the store; pass --replace",
        ),
        ("add in other", 1, "in is not a store"),
        ("ls in", 1, "in is not a store"),
        ("ls absent", 1, "absent"),
        ("verify in", 1, "in is not a store"),
        ("repair vault/node-00", 1, "one node's folder"),
        ("extract vault --out in", 1, "in is not empty"),
    ] {
        let run = sandbox.pir(line).fails(code, cause);
        assert_eq!(
            (run.stderr.lines().count(), &*run.stdout),
            (1, ""),
            "{line}"
        );
    }
    assert!(sandbox.tree(".") == before && !sandbox.path("new").exists());
}

/// Permissions do not stop root, so these are files of the process itself that claim to be empty.
#[cfg(target_os = "linux")]
#[test]
fn a_file_that_cannot_be_read_whole_is_named_and_no_store_is_left() {
    let sandbox = Sandbox::new();
    sandbox
        .pir("store /proc/self/mem --out vault")
        .fails(1, "cannot read /proc/self/mem");
    sandbox
        .pir("store /proc/self/status --out vault")
        .fails(1, "/proc/self/status changed");
    assert!(!sandbox.path("vault").exists());
}

#[test]
fn an_unknown_format_version_is_named() {
    let (sandbox, _) = stored("--code rep:2");
    let mut catalog = sandbox.read("vault/catalog");
    catalog[8] = 7;
    let (body, digest) = catalog.split_last_chunk_mut().unwrap();
    *digest = blake3::hash(body).into();
    for holder in ["vault", "vault/node-00", "vault/node-01"] {
        sandbox.write(format!("{holder}/catalog"), &catalog);
    }
    for line in [
        "ls vault",
        "verify vault",
        "verify vault/node-00",
        "repair vault",
        "add vault in",
    ] {
        sandbox.pir(line).fails(1, "unknown store format version 7");
    }
}

#[test]
fn damage_is_named_and_repaired_from_a_local_group() {
    let (sandbox, _) = stored("--code xorbas");
    let intact = sandbox.tree("vault");
    assert_eq!(sandbox.pir("verify vault --json").ok().json()["ok"], true);

    fs::remove_dir_all(sandbox.path("vault/node-03")).unwrap();
    let run = sandbox.pir("verify vault").fails(1, "pir repair");
    assert_eq!(run.stdout, "vault/node-03: the node is missing\n");
    assert!(assert_extracts(&sandbox).stderr.contains("node 3"));
    let run = sandbox.pir("repair vault").ok();
    assert!(
        run.stdout.contains("(5120 bytes) from 5 nodes"),
        "{}",
        run.stdout
    );

    sandbox.write(
        "vault/node-12/chunks",
        &sandbox.read("vault/node-12/chunks")[..600],
    );
    sandbox.pir("verify vault/node-11").ok();
    let report = sandbox
        .pir("verify vault/node-12 --json")
        .fails(1, "1 problem")
        .json();
    let problem = &report["problems"][0];
    assert_eq!(report["ok"], false);
    assert_eq!(
        [&problem["node"], &problem["kind"], &problem["first_record"]],
        [&json!(12), &json!("chunks-missing"), &json!(1)]
    );
    let report = sandbox.pir("repair vault --json").ok().json();
    assert_eq!(
        (&report["nodes_written"], &report["written_bytes"]),
        (&json!([12]), &json!(512))
    );
    assert!(sandbox.tree("vault") == intact);
}

#[test]
fn a_loss_is_told_file_by_file() {
    let (sandbox, _) = stored("--code rs:3,2");
    for node in ["vault/node-00", "vault/node-02"] {
        fs::remove_dir_all(sandbox.path(node)).unwrap();
    }
    let before = sandbox.tree(".");
    for line in ["verify vault", "repair vault", "extract vault --out out"] {
        let run = sandbox.pir(line).fails(1, "(0, 2): 2 files are lost");
        assert!(
            run.stderr
                .starts_with("lost: photos/cat.jpg\nlost: photos/日本.png\n")
        );
    }
    assert!(sandbox.tree(".") == before && !sandbox.path("out").exists());
}

#[test]
fn add_appends_and_replaces() {
    let (sandbox, _) = stored("");
    sandbox.write("in/notes", "first");
    assert!(
        sandbox
            .pir("add vault in/notes")
            .ok()
            .stdout
            .contains("generation 2")
    );
    sandbox.write("in/notes", noise(3, 9000));
    assert!(
        sandbox
            .pir("add vault in/notes --replace")
            .ok()
            .stderr
            .contains("--reveal-size")
    );
    sandbox.pir("verify vault").ok();
    assert_extracts(&sandbox);
}

#[test]
fn the_187_node_code_needs_few_descriptors() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", noise(1, 30_000));
    sandbox.write("b", noise(2, 20_000));
    // A quarter of the usual lowest limit.
    let script = r#"set -e; ulimit -n 64
        "$0" store in --out vault --code paper:c7
        "$0" add vault b && mv b in
        rm -r vault/node-00[0-5]
        "$0" extract vault --out out
        "$0" repair vault
        "$0" verify vault"#;
    Run::of(sandbox.program("sh").args(["-c", script, PIR])).ok();
    assert!(sandbox.tree("out") == sandbox.tree("in"));
}
