//! `pir plan`, and `--code` as every command takes it.

use serde_json::json;

use crate::harness::Sandbox;

const LOPSIDED: &str = "1 1 1 1 1 0 1 0 0\n0 0 0 0 1 1 0 1 0\n0 0 0 0 0 1 0 0 1\n";

#[track_caller]
fn assert_lines(output: &str, expected: &[&str]) {
    let lines: Vec<String> = output
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    for line in expected {
        assert!(
            lines.iter().any(|shown| shown == line),
            "no {line:?} in:\n{output}"
        );
    }
}

#[test]
fn the_table_is_the_papers_with_a_best_column() {
    let run = Sandbox::new().pir("plan --table --budget 3600").ok();
    assert_lines(
        &run.stdout,
        &[
            "code n, k d_min d̃_min θ non-opt θ paper θ best bound",
            "paper:c1 5, 3 2 3 5/2 5/2 = 2.5 5/2 = 2.5 5/2",
            "paper:c2 11, 6 4 4 11/3 11/4 = 2.75 11/5 = 2.2 11/5",
            "paper:c3 12, 8 4 4 4 3 3 3",
            "paper:c4 16, 10 5 5 4 16/5 = 3.2 8/3 = 2.67 8/3",
            "paper:c5 18, 12 5 5 9/2 3 3 3",
            "paper:c6 154, 121 4 6 154/5 154/31 = 4.97 14/3 = 4.67 14/3",
            "paper:c7 187, 121 7 16 187/15 187/61 = 3.07 17/6 = 2.83 17/6",
        ],
    );
}

#[test]
fn a_distance_out_of_reach_is_shown_as_bounds() {
    let sandbox = Sandbox::new();
    let table = sandbox.pir("plan --table --json --budget 0").ok().json();
    let c7 = &table["codes"][6];
    assert_eq!(
        c7["paper"],
        json!({"stripes": 61, "subqueries": 121, "cpop": "187/61"})
    );
    assert!(c7["d_tilde_min"].is_null() && c7["cpop_unoptimised"].is_null());
    let bound = |side: usize| c7["d_tilde_min_bounds"][side].as_u64().unwrap();
    assert!(bound(0) < 16 && 16 <= bound(1));
    assert!(
        sandbox
            .pir("plan --code paper:c7 --budget 0")
            .ok()
            .stdout
            .contains("proven bounds")
    );
}

#[test]
fn json_has_distances_only_on_request() {
    let sandbox = Sandbox::new();
    let plain = sandbox
        .pir("plan --code rs:14,10 --without 0 --collude 2 --json")
        .ok()
        .json();
    for (key, value) in [
        ("n", json!(14)),
        ("k", json!(10)),
        ("stripes", json!(1)),
        ("subqueries", json!(5)),
        ("cpop", json!("13/2")),
        ("bound", json!("13/3")),
        ("without", json!([0])),
    ] {
        assert_eq!(plain[key], value, "{key}");
    }
    assert!(plain.get("d_min").is_none());

    let full = sandbox
        .pir("plan --json --budget 3600 --picture --scheme paper --field 16")
        .ok()
        .json();
    for (key, value) in [
        ("field", json!(16)),
        ("d_min", json!(5)),
        ("d_tilde_min", json!(5)),
        ("cpop_unoptimised", json!("7/2")),
        ("cpop_freij_hollanti", json!("7/2")),
    ] {
        assert_eq!(full[key], value, "{key}");
    }
    assert_eq!(full["subquery_sets"].as_array().unwrap().len(), 10);
}

#[test]
fn a_code_that_misses_the_bound_gets_its_dense_set() {
    let sandbox = Sandbox::new();
    sandbox.write("lopsided", LOPSIDED);
    assert_lines(
        &sandbox
            .pir("plan --code lopsided --budget 3600")
            .ok()
            .stdout,
        &[
            "n, k 9, 6",
            "rate 2/3 = 0.6667",
            "best 1 4 6",
            "paper 1 6 9",
            "bound 3",
            "d_min 2",
            "d̃_min 2",
            "best misses the bound on the dense set {0, 1, 2, 3, 6}:",
            "These nodes have too little redundancy. Each stripe needs 4 of its symbols",
            "θ without optimisation, n/(d̃_min − 1) 9",
        ],
    );
}

#[test]
fn the_picture_is_e() {
    let sandbox = Sandbox::new();
    let line = "plan --code xorbas --without 11 --picture --budget 0";
    let sets = sandbox.pir(&format!("{line} --json")).ok().json()["subquery_sets"].take();
    let output = sandbox.pir(line).ok().stdout;
    assert_lines(&output, &["1 1 1 1 1 1", "0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5"]);
    for (subquery, set) in sets.as_array().unwrap().iter().enumerate() {
        let mut cells = ["."; 16];
        cells[11] = "x";
        set.as_array()
            .unwrap()
            .iter()
            .for_each(|at| cells[at.as_u64().unwrap() as usize] = "#");
        assert_lines(&output, &[&format!("{subquery} {}", cells.join(" "))]);
    }
}

#[test]
fn a_redundant_non_systematic_matrix_of_low_rate_keeps_its_columns() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "h.csv",
        "\u{FEFF}1;1;0;0;0\r\n0;0;1;1;0\r\n0;0;0;1;1\r\n0;0;1;0;1\r\n",
    );
    assert_lines(
        &sandbox.pir("plan --code h.csv --budget 3600").ok().stdout,
        &[
            "n, k 5, 2",
            "data at {0, 2}",
            "d_min 2",
            "d̃_min ∞",
            "best 1 1 5/2 = 2.5",
        ],
    );
}

#[test]
fn bad_codes_get_one_line() {
    let sandbox = Sandbox::new();
    sandbox.write("ragged.txt", "1 1 0\n0 1\n");
    sandbox.write("wide.txt", "1 1 0\n0 1 300\n");
    sandbox.write("tall.txt", "1 0\n1 1\n0 1\n");
    sandbox.write("zero.txt", "0 0 0\n");
    sandbox.write("loose.txt", "1 0 1 0\n1 0 0 1\n");
    for (arguments, exit, cause) in [
        ("--code rs:14", 2, "expected rs:N,K"),
        ("--code rs:14.10", 2, "expected rs:N,K"),
        ("--code xorbass", 2, "nor is it the path of a matrix file"),
        ("--code rs:10,10", 2, "0 < k < n"),
        ("--code rs:5000,10", 2, "at most 4096"),
        ("--code rs:257,10 --field 8", 2, "use --field 16"),
        ("--field 4", 2, "8, 16"),
        ("--without 14", 2, "no position 14"),
        ("--collude 0", 2, "at least 1"),
        ("--budget soon", 2, "number of seconds"),
        ("--table --code xorbas", 2, "cannot be used with"),
        (
            "--code absent.txt",
            1,
            "absent.txt: cannot read the matrix file",
        ),
        ("--code .", 1, "cannot read the matrix file"),
        (
            "--code ragged.txt",
            1,
            "ragged.txt: line 2: this row has 2 entries",
        ),
        (
            "--code wide.txt --field 8",
            1,
            "line 2: 300 is outside GF(2^8)",
        ),
        ("--code tall.txt", 1, "transpose it"),
        ("--code zero.txt", 1, "no parity"),
        ("--code loose.txt", 1, "no parity check covers position 1"),
        ("--collude 5", 1, "at most 4"),
        (
            "--code xorbas --collude 2",
            1,
            "space that the code has to spare",
        ),
    ] {
        let run = sandbox.pir(&format!("plan {arguments}")).fails(exit, cause);
        assert_eq!((run.stdout.as_str(), run.stderr.lines().count()), ("", 1));
    }
}
