//! `pir get` on store folders.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Read};
use std::os::unix::fs::symlink;
use std::process::Stdio;

use crate::harness::{PIR, Run, Sandbox, noise};

/// A store `vault` of a few files under `in`.
fn stored(options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, size) in [
        ("a.txt", 5_000),
        ("big.bin", 300_000),
        ("empty", 0),
        ("sub/b.txt", 1),
    ] {
        sandbox.write(format!("in/{name}"), noise(size as u64, size));
    }
    sandbox.pir(&format!("store in --out vault {options}")).ok();
    sandbox
}

fn rot(sandbox: &Sandbox, node: &str) {
    let path = format!("vault/{node}/chunks");
    sandbox.write(&path, noise(99, sandbox.read(&path).len()));
}

/// Hundreds of files of all kinds, fetched back under three codes and both schemes.
fn a_folder_comes_back(largest: usize, record_size: &str) {
    let sandbox = Sandbox::new();
    let mut sizes: Vec<_> = (0..200)
        .map(|i| (format!("d{}/e{}/{i}", i % 7, i % 3), i * 13))
        .collect();
    sizes.extend([
        ("ü/日本語.txt".into(), 777),
        ("one".into(), 1),
        ("large".into(), largest),
    ]);
    for (name, size) in &sizes {
        sandbox.write(format!("in/{name}"), noise(*size as u64, *size));
    }
    let names: Vec<&str> = sizes.iter().map(|file| file.0.as_str()).collect();
    for code in ["rs:14,10", "cauchy:9,6", "rep:2"] {
        sandbox
            .pir(&format!(
                "store in --out vault --code {code} --record-size {record_size}"
            ))
            .ok();
        for scheme in ["best", "paper"] {
            let names = names.join(" ");
            sandbox
                .pir(&format!(
                    "get vault {names} -o out --scheme {scheme} --reveal-size"
                ))
                .ok();
            assert!(sandbox.tree("out") == sandbox.tree("in"), "{code} {scheme}");
            fs::remove_dir_all(sandbox.path("out")).unwrap();
        }
        fs::remove_dir_all(sandbox.path("vault")).unwrap();
    }
}

#[test]
fn a_folder_comes_back_byte_for_byte() {
    a_folder_comes_back(50_000, "16KiB");
}

#[test]
#[ignore = "moves gigabytes; run it with --release"]
fn a_folder_with_a_100_mb_file_comes_back_byte_for_byte() {
    a_folder_comes_back(100_000_000, "4MiB");
}

#[test]
fn every_file_costs_the_same() {
    let sandbox = stored("--record-size 4MiB");
    let costs: BTreeSet<_> = ["a.txt", "big.bin", "empty", "sub/b.txt"]
        .map(|name| {
            let json = sandbox
                .pir(&format!("get vault {name} -o got --json"))
                .ok()
                .json();
            assert!(sandbox.read("got") == sandbox.read(format!("in/{name}")));
            assert_eq!(json["bytes"], sandbox.read("got").len());
            assert_eq!(
                (&json["cpop"], &json["nodes_used"]),
                (&"7/2".into(), &14.into())
            );
            assert!(json["backend"].is_string());
            ["record_bytes", "downloaded_bytes", "uploaded_bytes"]
                .map(|key| json[key].as_u64().unwrap())
        })
        .into();
    assert_eq!(costs.len(), 1);
    let [record, down, _] = *costs.first().unwrap();
    assert!((3.5..3.535).contains(&(down as f64 / record as f64)));
}

#[test]
fn output_goes_to_a_file_a_folder_or_a_stream() {
    let sandbox = stored("");
    let a = sandbox.read("in/a.txt");
    sandbox.write("target", "old");
    symlink("target", sandbox.path("link")).unwrap();
    for (line, path) in [
        ("a.txt", "a.txt"),
        ("a.txt -o copy", "copy"),
        ("a.txt -o deep/er/copy", "deep/er/copy"),
        ("a.txt -o new/", "new/a.txt"),
        ("a.txt -o deep", "deep/a.txt"),
        ("a.txt empty -o both", "both/a.txt"),
        ("a.txt -o link", "target"),
    ] {
        assert!(
            sandbox
                .pir(&format!("get vault {line}"))
                .ok()
                .bytes
                .is_empty()
        );
        assert!(sandbox.read(path) == a, "{line}");
    }
    for out in ["-", "/dev/stdout"] {
        let run = sandbox.pir(&format!("get vault a.txt a.txt -o {out}")).ok();
        assert!(run.bytes == a.repeat(2));
    }
}

#[test]
fn a_closed_pipe_is_no_crash() {
    let sandbox = stored("");
    let mut command = sandbox.command("get vault big.bin -o -");
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    Run::from(child.wait_with_output().unwrap()).ok();
}

/// The source does not exist, so each of these errors comes before any node is contacted.
#[test]
fn an_output_that_cannot_be_written_fails_first() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    sandbox.write("out/a.txt/occupied", "");
    symlink("..", sandbox.path("out/sub")).unwrap();
    sandbox
        .pir("get nowhere a.txt -o file/a")
        .fails(1, "cannot write file/a");
    sandbox
        .pir("get nowhere a.txt -o out")
        .fails(1, "it is a folder");
    sandbox
        .pir("get nowhere sub/b.txt -o out")
        .fails(1, "is a link");
    sandbox
        .pir("get nowhere a b -o file")
        .fails(2, "need a folder");
    sandbox
        .pir("get nowhere a -o - --json")
        .fails(2, "standard output");
    sandbox
        .pir("get nowhere a --collude 2 --queries binary")
        .fails(2, "--queries field");
    sandbox
        .pir("get nowhere a --collude 0")
        .fails(2, "--collude");
}

#[test]
fn refusals_name_the_cause_and_write_nothing() {
    let sandbox = stored("--record-size 64KiB");
    for (line, cause) in [
        ("a.text", "a.txt"),
        ("b.txt", "sub/b.txt"),
        ("../in/a.txt", "../in/a.txt"),
        ("a.txt big.bin", "--reveal-size"),
        ("a.txt --collude 5", "at most 4"),
        ("a.txt --without 0,1,2,3", "pir extract"),
        ("a.txt --without 14", "no position 14"),
    ] {
        let run = sandbox
            .pir(&format!("get vault {line} -o out/"))
            .fails(1, cause);
        assert_eq!(run.stderr.lines().count(), 1);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn missing_truncated_and_rotten_nodes_are_named() {
    let sandbox = stored("--code rs:14,8");
    fs::remove_dir_all(sandbox.path("vault/node-01")).unwrap();
    sandbox.write("vault/node-04/chunks", "short");
    rot(&sandbox, "node-09");
    let run = sandbox.pir("get vault big.bin --queries field --json").ok();
    assert!(sandbox.read("big.bin") == sandbox.read("in/big.bin"));
    let json = run.json();
    assert_eq!(
        (&json["cpop"], &json["nodes_used"]),
        (&"11/3".into(), &11.into())
    );
    for (index, position) in [1, 4, 9].into_iter().enumerate() {
        assert_eq!(json["left_out"][index]["position"], position);
        assert_eq!(run.stderr.matches(&format!("node-0{position}")).count(), 1);
    }
}

#[test]
fn a_spoiled_record_never_reaches_the_output() {
    let sandbox = stored("--code rs:5,4");
    rot(&sandbox, "node-02");
    sandbox.write("out/kept", "old");
    let before = sandbox.tree("out");
    sandbox
        .pir("get vault a.txt -o out/kept --queries field")
        .fails(1, "pir verify");
    assert_eq!(sandbox.tree("out"), before);
    let run = sandbox
        .pir("get vault a.txt -o - --queries field")
        .fails(1, "hash");
    assert!(run.bytes.is_empty());
}

#[test]
fn hundreds_of_nodes_need_few_open_files() {
    for code in ["paper:c7", "rs:300,280 --field 16"] {
        let sandbox = stored(&format!("--code {code}"));
        let script = "ulimit -n 256 && exec \"$0\" get vault big.bin";
        Run::of(sandbox.program("sh").args(["-c", script, PIR])).ok();
        assert!(sandbox.read("big.bin") == sandbox.read("in/big.bin"));
    }
}

/// Runs `pir`, and returns the most memory that it was seen to hold, mapped files aside, in KiB.
fn peak_memory(sandbox: &Sandbox, line: &str) -> u64 {
    let mut child = sandbox.command(line).spawn().unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        if let Some((_, rest)) = status.split_once("RssAnon:") {
            peak = peak.max(rest.split_whitespace().next().unwrap().parse().unwrap());
        }
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success(), "{line}");
    peak
}

#[test]
#[ignore = "needs Linux and 10 GiB of disk; run it with --release"]
fn a_2_gib_file_takes_under_256_mib_of_memory() {
    let sandbox = Sandbox::new();
    let mut file = fs::File::create(sandbox.path("huge")).unwrap();
    let mut stream = blake3::Hasher::new().finalize_xof().take(2 << 30);
    io::copy(&mut stream, &mut file).unwrap();
    let hash = |name| {
        let file = fs::File::open(sandbox.path(name)).unwrap();
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(file).unwrap().finalize()
    };
    for code in ["rs:14,10", "paper:c7", "rs:300,280"] {
        let store = format!("store huge --out vault --code {code}");
        for line in [&store, "get vault huge -o copy"] {
            let peak = peak_memory(&sandbox, line);
            println!("{code}: pir {line}: {} MiB", peak >> 10);
            assert!((1..256 << 10).contains(&peak));
        }
        assert_eq!(hash("copy"), hash("huge"));
        fs::remove_dir_all(sandbox.path("vault")).unwrap();
        fs::remove_file(sandbox.path("copy")).unwrap();
    }
}
