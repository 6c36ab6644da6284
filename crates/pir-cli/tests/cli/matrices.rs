//! Matrix files in the forms that have to be named or unpacked. `tests/numpy` holds `MATRIX` as NumPy 2
//! and SciPy save it, and some arrays that are no such matrix.

use std::fs;

use pir_store::Store;

use crate::harness::Sandbox;

const MATRIX: [u16; 24] = [
    1, 1, 0, 2, 0, 0, 0, 1, 3, 0, 1, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1, 7,
];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("file", "text");
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/numpy")).unwrap() {
        let entry = entry.unwrap();
        sandbox.write(entry.file_name(), fs::read(entry.path()).unwrap());
    }
    sandbox
}

/// The matrix that a store gets under these options.
fn stored(sandbox: &Sandbox, code: &str) -> Vec<u16> {
    sandbox
        .sh(&format!("rm -rf v; pir store file --out v --code {code}"))
        .ok();
    let store = Store::open(sandbox.path("v")).unwrap();
    store.catalog().code().parity_check().entries().to_vec()
}

#[test]
fn numpy_and_scipy_files_give_the_matrix_that_was_saved() {
    let sandbox = sandbox();
    let sparse = ["csr", "csc", "coo", "dia", "bsr", "dense"].map(|it| format!("{it}.npz"));
    let arrays = ["int64", "fortran-float32", "big-endian"].map(|it| format!("{it}.npy"));
    for file in sparse.iter().chain(&arrays) {
        assert_eq!(stored(&sandbox, file), MATRIX, "{file}");
    }
    assert_eq!(
        stored(&sandbox, "bool.npy"),
        MATRIX.map(|entry| entry.min(1))
    );
    sandbox.write("base.txt", "4 2 3\n0 -1 2 0\n1 0 -1 0\n");
    assert_eq!(
        stored(&sandbox, "base.npy --lift 3"),
        stored(&sandbox, "base.txt")
    );
}

#[test]
fn what_is_no_matrix_is_named() {
    let sandbox = sandbox();
    sandbox.write("lists", "1 2 4\n2 3 5\n1 3 6\n");
    for (code, exit, cause) in [
        ("bad-vector.npy", 1, "two dimensions"),
        ("bad-halves.npy", 1, "0.5 is not a field element"),
        ("bad-objects.npy", 1, "save it as integers"),
        ("bad-two.npz", 1, "2 arrays"),
        ("bad-twice.npz", 1, "sum_duplicates"),
        ("base.npy", 1, "--lift"),
        ("lists", 1, "--column-lists"),
        ("rs:5,3 --lift 2", 2, "matrix file"),
    ] {
        sandbox
            .pir(&format!("plan --code {code}"))
            .fails(exit, cause);
    }
    assert_eq!(
        sandbox
            .pir("plan --code lists --column-lists --json")
            .ok()
            .json()["n"],
        6
    );
}

#[test]
fn a_damaged_array_is_an_error_and_never_a_panic() {
    let sandbox = sandbox();
    for (file, step) in [("big-endian.npy", 3), ("bsr.npz", 23)] {
        let bytes = sandbox.read(file);
        for at in (0..bytes.len()).step_by(step) {
            sandbox.write("cut", &bytes[..at]);
            assert_eq!(
                sandbox.pir("plan --code cut --json").code,
                Some(1),
                "{file} {at}"
            );
            sandbox.write("changed", [&bytes[..at], b"9", &bytes[at + 1..]].concat());
            assert!(matches!(
                sandbox.pir("plan --code changed --json").code,
                Some(0 | 1)
            ));
        }
    }
}

#[test]
fn plan_names_the_nodes_without_which_a_fetch_is_cheaper() {
    let sandbox = Sandbox::new();
    sandbox.write("h", "1 1 0 0 0\n0 0 1 1 0\n0 0 1 0 1\n");
    assert!(
        sandbox
            .pir("plan --code h")
            .ok()
            .stdout
            .contains("price is 2 with\n  --without 4\n")
    );
    let plan = |options: &str| {
        sandbox
            .pir(&format!("plan --json --code {options}"))
            .ok()
            .json()
    };
    assert_eq!(
        plan("h")["cheaper"],
        serde_json::json!({"without": [4], "cpop": "2"})
    );
    assert!(plan("h --without 4")["cheaper"].is_null() && plan("xorbas")["cheaper"].is_null());
    assert_eq!(plan("h --without 4")["cpop"], "2");
}
