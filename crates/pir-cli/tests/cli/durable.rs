//! Success means that the bytes are on the disk, and a failure costs no more files than it must.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::path::Path;

use crate::harness::{Sandbox, noise};
use crate::preload::run;

fn stored() -> Sandbox {
    let sandbox = Sandbox::new();
    for (seed, name) in ["in/a", "in/sub/deep/b", "in/z", "new"].iter().enumerate() {
        sandbox.write(name, noise(seed as u64, 3000));
    }
    sandbox.write("in/empty", "");
    sandbox.pir("store in --out vault --code rs:4,2").ok();
    sandbox
}

#[test]
fn a_write_that_fails_only_on_close_fails_every_command_and_replaces_nothing() {
    let sandbox = stored();
    sandbox.write("nfs/a", "old");
    for command in [
        "get vault a -o nfs/a",
        "get vault a z -o nfs",
        "extract vault --out nfs/all",
        "store in --out nfs/store",
    ] {
        run(&sandbox, command, &[("QUOTA", "/nfs/")]).fails(1, "quota");
        assert!(sandbox.tree("nfs").into_values().eq([b"old"]), "{command}");
    }
    let before = sandbox.tree("vault");
    run(&sandbox, "add vault new", &[("QUOTA", "catalog.new")]).fails(1, "quota");
    assert!(sandbox.tree("vault") == before);
    sandbox.sh("rm -r vault/node-01").ok();
    run(&sandbox, "repair vault", &[("QUOTA", "rebuilding")]).fails(1, "quota");
    assert!(!sandbox.path("vault/node-01").exists());
}

/// The calls of a command that change the disk, with paths relative to the sandbox.
fn calls(sandbox: &Sandbox, command: &str) -> Vec<String> {
    sandbox.write("calls", "");
    run(sandbox, command, &[("CALL_LOG", "calls")]).ok();
    let log = String::from_utf8(sandbox.read("calls")).unwrap();
    let root = sandbox.path("").canonicalize().unwrap();
    let log = log.replace(root.to_str().unwrap(), ".").replace("./", "");
    log.lines().map(str::to_owned).collect()
}

#[test]
fn every_file_is_synced_before_it_has_its_name_and_every_folder_after() {
    let sandbox = stored();
    for (command, out, files) in [
        ("get vault a sub/deep/b -o one/two", "one/two", 2),
        ("extract vault --out three/four", "three/four", 4),
    ] {
        let calls = calls(&sandbox, command);
        let is_early = |call: &&String| call.starts_with("sync ") && call.contains(".pir-partial-");
        assert_eq!(calls.iter().filter(is_early).count(), files, "{calls:#?}");
        let last_file = calls.iter().rposition(|call| is_early(&call)).unwrap();
        let deepest = format!("{out}/sub/deep");
        assert!(calls[last_file..].contains(&format!("sync {deepest}")));
        for folder in Path::new(&deepest).ancestors() {
            let folder = folder
                .to_str()
                .filter(|name| !name.is_empty())
                .unwrap_or(".");
            assert!(
                calls.contains(&format!("sync {folder}")),
                "{folder}: {calls:#?}"
            );
        }
    }
}

#[test]
fn a_failed_sync_of_redirected_output_is_a_failure() {
    let sandbox = stored();
    let preload = format!("export LD_PRELOAD={}", crate::preload::FAULTS.display());
    let get = |fault| {
        sandbox.sh(&format!(
            "{preload} {fault}; pir get vault a -o - >redirected"
        ))
    };
    get("FULL_AT=0").fails(1, "standard output");
    get("QUOTA=redirected").fails(1, "standard output");
    get("").ok();
    assert_eq!(sandbox.read("redirected"), sandbox.read("in/a"));
}

#[test]
fn a_repair_with_nothing_to_do_syncs_what_an_interrupted_one_may_have_written() {
    let calls = calls(&stored(), "repair vault");
    assert!(
        calls.contains(&"sync vault/node-03/chunks".to_owned()),
        "{calls:#?}"
    );
}

#[test]
fn folders_that_cannot_be_synced_are_tolerated() {
    let sandbox = stored();
    sandbox.sh("rm -r vault/node-01").ok();
    for command in [
        "store in --out other",
        "repair vault",
        "add vault new",
        "get vault new -o got/new",
        "extract vault --out all",
    ] {
        run(&sandbox, command, &[("NO_FOLDER_SYNC", "1")]).ok();
    }
    assert_eq!(sandbox.read("all/new"), sandbox.read("new"));
}

/// A store of `in`, and of files whose names have a part longer than file systems take.
fn with_long_names() -> (Sandbox, [String; 2]) {
    let sandbox = stored();
    let short = ["m".repeat(200), "n".repeat(200)].map(|part| format!("{part}/{part}"));
    sandbox.write(format!("in/{}", short[0]), noise(7, 3000));
    sandbox.write(format!("in/new/{}", short[1]), "");
    sandbox
        .sh("rm -r vault; pir store in --out vault --code rs:4,2; rm -r in/m* in/new")
        .ok();
    let mut catalog = sandbox.read("vault/catalog");
    for name in &short {
        let at = catalog
            .windows(401)
            .position(|found| found == name.as_bytes());
        catalog[at.unwrap() + 200] = b'-';
    }
    crate::forge::publish(&sandbox, catalog);
    let [first, second] = short.map(|name| name.replace('/', "-"));
    (sandbox, [first, format!("new/{second}")])
}

#[test]
fn extract_restores_all_that_the_folder_can_hold_and_lists_the_rest() {
    let (sandbox, names) = with_long_names();
    let run = sandbox
        .pir("extract vault --out out")
        .fails(1, "all other files are restored");
    assert!(sandbox.tree("out") == sandbox.tree("in") && !sandbox.path("out/new").exists());
    for name in names {
        assert!(
            run.stderr
                .contains(&format!("not restored: {name} (File name too long"))
        );
    }

    // With this signal ignored, a file past the limit gets the error that FAT gives past 4 GiB.
    sandbox.write("in/big", noise(8, 600_000));
    sandbox.pir("store in --out large --code rs:4,2").ok();
    let limited = "trap '' XFSZ; ulimit -f 100; pir extract large --out small";
    sandbox.sh(limited).fails(1, r#""big" (File too large"#);
    assert_eq!(sandbox.tree("small").len(), sandbox.tree("in").len() - 1);
}

#[test]
fn get_refuses_a_name_that_is_too_long_before_it_asks_any_node() {
    let (sandbox, [_, name]) = with_long_names();
    sandbox
        .pir(&format!("get vault a {name} -o out"))
        .fails(1, "too long");
    assert!(!sandbox.path("out").exists());
}
