//! `verify`, `repair` and `extract` on stores that were written wrongly.

use serde_json::json;

use crate::forge;
use crate::harness::{Sandbox, noise};

/// The files `0` to `4`, each in the record of its number.
fn stored(code: &str, chunk_bytes: usize, k: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    for file in 0..5 {
        sandbox.write(
            format!("in/{file}"),
            noise(file, k * chunk_bytes - file as usize),
        );
    }
    sandbox
        .pir(&format!(
            "store in --out vault --code {code} --record-size {}",
            k * chunk_bytes
        ))
        .ok();
    assert!((0..5).all(|at| {
        forge::catalog(&sandbox)
            .find(&at.to_string())
            .unwrap()
            .record
            == at
    }));
    sandbox
}

/// The kind and the first record of each problem that a command finds.
#[track_caller]
fn problems(sandbox: &Sandbox, command: &str, cause: &str) -> serde_json::Value {
    let report = sandbox
        .pir(&format!("{command} vault --json"))
        .fails(1, cause)
        .json();
    assert_eq!(report["ok"], false);
    let problems = report["problems"].as_array().unwrap().iter();
    problems
        .map(|found| json!([found["kind"], found["first_record"]]))
        .collect()
}

#[test]
fn a_wrong_record_hash_is_found_with_or_without_a_data_node() {
    let sandbox = stored("rs:6,4", 64, 4);
    forge::record_hash(&sandbox, 3);
    let cause = r#"the catalog has wrong hashes of records: 1 file is lost ("3")"#;
    assert_eq!(
        problems(&sandbox, "verify", cause),
        json!([["record-hash-wrong", 3]])
    );
    sandbox.pir("extract vault --out out").fails(1, cause);
    assert_eq!(sandbox.tree("out").len(), 4);

    let forged = sandbox.tree("vault");
    sandbox.sh("rm -r vault/node-01 vault/node-02").ok();
    let missing = json!(["node-missing", null]);
    let expected = json!([["record-hash-wrong", 3], missing, missing]);
    assert_eq!(problems(&sandbox, "repair", cause), expected);
    assert!(sandbox.tree("vault") == forged);
}

#[test]
fn a_record_that_is_no_codeword_is_found_at_any_size_and_under_any_code() {
    for (code, chunk_bytes, k, position) in [
        ("rs:6,4", 64, 4, 5),
        ("rs:5,3 --field 16", 600_000, 3, 3),
        ("xorbas", 128, 10, 14),
    ] {
        let sandbox = stored(code, chunk_bytes, k);
        forge::chunks(&sandbox, position, |chunks| {
            chunks[3 * chunk_bytes - 1] ^= 1
        });
        for command in ["verify", "repair"] {
            let found = problems(&sandbox, command, "written wrongly");
            assert_eq!(found, json!([["parity-wrong", 2]]), "{code}");
        }
        sandbox.pir("extract vault --out out").ok();
    }
}

#[test]
fn rot_in_a_record_neither_hides_its_flaw_nor_passes_for_one() {
    let sandbox = stored("rs:7,4", 64, 4);
    forge::chunks(&sandbox, 6, |chunks| chunks[64] ^= 1);
    sandbox.flip("vault/node-00/chunks", 64);
    sandbox.flip("vault/node-05/chunks", 4 * 64);
    let expected = json!([
        ["parity-wrong", 1],
        ["chunks-damaged", 1],
        ["chunks-damaged", 4]
    ]);
    assert_eq!(problems(&sandbox, "verify", "written wrongly"), expected);

    sandbox.sh("rm -r vault/node-06").ok();
    sandbox
        .pir("repair vault")
        .fails(1, "does not match the catalog");
}
