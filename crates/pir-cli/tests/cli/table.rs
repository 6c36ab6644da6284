//! `pir table` and `pir lookup` on a folder, and the other commands on a table.

use serde_json::json;

use crate::harness::Sandbox;

const PHONES: &str = "name,phone,city\nalice,555 0100,Oslo\n\"Doe, Jane\",555 0101,\"Paris, TX\"\n";

#[test]
fn a_hit_exits_with_0_and_a_miss_with_3() {
    let sandbox = Sandbox::new();
    sandbox.write("phones.csv", PHONES);
    let made = sandbox.pir("table phones.csv --out t").ok();
    assert!(made.stdout.starts_with("Stored 2 entries in t: 14 nodes"));
    assert!(made.stderr.contains("reading CSV") && made.stderr.contains("line 1 is the header"));
    assert_eq!(
        sandbox.pir("lookup t alice").ok().stdout,
        "alice\t555 0100,Oslo\n"
    );

    let run = sandbox.pir("lookup t name alice");
    assert_eq!(
        (run.code, &*run.stdout),
        (Some(3), "alice\t555 0100,Oslo\n")
    );
    assert!(run.stderr.starts_with("absent: name\n") && !run.stderr.contains("error"));
    let run = sandbox.sh(r"printf '\357\273\277Doe, Jane\r\n\r\nAlice' | pir lookup t - --json");
    let results = json!([
        {"key": "Doe, Jane", "found": true, "value": "555 0101,\"Paris, TX\""},
        {"key": "Alice", "found": false, "value": null},
    ]);
    assert_eq!((run.code, &run.json()["results"]), (Some(3), &results));
    assert_eq!(run.json()["catalog_bytes"], sandbox.read("t/catalog").len());
    assert_eq!(run.json()["records"], 2);

    sandbox
        .sh("pir table - --out u --key Phone --code rep:2 < phones.csv")
        .ok();
    assert_eq!(
        sandbox.sh("pir lookup u '555 0100'").ok().stdout,
        "555 0100\talice,Oslo\n"
    );
    sandbox.pir("table phones.csv --out v --ignore-case").ok();
    sandbox.pir("lookup v ALICE").ok();
}

#[test]
fn an_extracted_table_makes_the_same_table_and_its_text_stays_text() {
    let sandbox = Sandbox::new();
    let keys = [
        "key",
        " a ",
        "-1",
        "q\"",
        "x\ny\r",
        "\u{1b}[2J",
        "#",
        "\u{feff}é",
        "a:b;c|d\te",
    ];
    let row = |key| format!("{}\n", json!({"key": key, "value": format!("{key},\r\n")}));
    sandbox.write("in.jsonl", keys.map(row).concat());
    sandbox.pir("table in.jsonl --out t --code rs:4,2").ok();
    sandbox
        .sh("rm -r t/node-00; pir extract t --out out; pir table out/table.csv --out u")
        .ok();
    for table in ["t", "u"] {
        let look_up = |flags| {
            let mut command = sandbox.command(&format!("lookup {table} {flags} --"));
            crate::harness::Run::of(command.args(keys)).ok()
        };
        let result = |key| json!({"key": key, "found": true, "value": format!("{key},\r\n")});
        assert_eq!(look_up("--json").json()["results"], json!(keys.map(result)));
        let text = look_up("").stdout;
        assert!(text.lines().count() == keys.len() && !text.contains(['\x1b', '\r']));
        let listing = sandbox.pir(&format!("ls {table} --json")).ok().json();
        assert_eq!(
            listing["table"],
            json!({"entries": 9, "ignore_case": false})
        );
    }
    sandbox.pir("verify t").fails(1, "pir repair");
    sandbox.sh("pir repair t; pir verify t").ok();
}

#[test]
fn bad_lists_are_named_and_leave_no_folder() {
    let sandbox = Sandbox::new();
    let long = format!("a:1\nb:{}\n", "x".repeat((1 << 20) + 1));
    for (list, cause) in [
        (
            "a:1\nb:2\n\na:3\n",
            "lines 1 and 4 have the same key, \"a\"",
        ),
        ("id,name\n1,a\n2,b,c\n", "list: line 3 has 3 columns"),
        (
            &long,
            "the value on line 2 has 1048577 bytes, past the limit of 1048576",
        ),
        ("", "no entries"),
        ("key,value\r\n\r\n", "no entries"),
    ] {
        sandbox.write("list", list);
        sandbox.pir("table list --out t").fails(1, cause);
        assert!(!sandbox.path("t").exists());
    }
    sandbox
        .pir("table absent --out t")
        .fails(1, "cannot open absent");
    sandbox.pir("table . --out t").fails(1, "directory");

    let rows: String = (0..500).map(|key| format!("{key}:1\n")).collect();
    sandbox.write("list", format!("{rows}large:{}\n", "x".repeat(200_000)));
    let run = sandbox.pir("table list --out t").ok();
    assert!(
        run.stderr
            .contains("line 501 (195.3 KiB) makes every look-up"),
        "{}",
        run.stderr
    );
    sandbox.pir("table list --out t").fails(1, "not empty");
}

#[test]
fn each_command_on_the_wrong_kind_of_store_names_the_right_one() {
    let sandbox = Sandbox::new();
    sandbox.write("phones.csv", PHONES);
    sandbox
        .sh("pir table phones.csv --out t; pir store phones.csv --out s")
        .ok();
    sandbox.pir("get t alice").fails(1, "pir lookup");
    sandbox.pir("add t phones.csv").fails(1, "pir table");
    sandbox.pir("lookup s alice").fails(1, "pir get");
    sandbox.pir("lookup t -").fails(1, "there are none");
    sandbox.pir("lookup t alice -").fails(2, "either keys or -");
    assert!(
        sandbox
            .pir("ls t")
            .ok()
            .stdout
            .contains("a table of 2 entries")
    );
}
