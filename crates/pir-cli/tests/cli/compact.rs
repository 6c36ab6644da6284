//! `pir rm` and `pir compact`.

use crate::harness::{Sandbox, noise};

fn holds(sandbox: &Sandbox, store: &str, bytes: &[u8]) -> bool {
    let has_them = |file: &Vec<u8>| file.windows(bytes.len()).any(|window| window == bytes);
    sandbox.tree(store).values().any(has_them)
}

#[test]
fn no_node_keeps_a_byte_or_the_name_of_a_removed_or_replaced_file() {
    let sandbox = Sandbox::new();
    let [secret, replaced] = [1, 2].map(|seed| noise(seed, 3000));
    sandbox.write("in/drafts/secret-plan", &secret);
    sandbox.write("in/notes", &replaced);
    sandbox.write("in/photo", noise(3, 20_000));
    sandbox.pir("store in --out vault --code rs:3,2").ok();
    sandbox.write("in/notes", "");
    sandbox.pir("add vault in/notes --replace").ok();
    sandbox.pir("rm vault drafts").fails(1, "--recursive");
    sandbox.pir("rm vault photo phot").fails(1, "did you mean");
    assert!(
        sandbox
            .pir("rm vault drafts/ -r")
            .ok()
            .stdout
            .contains("pir compact vault")
    );
    sandbox
        .pir("get vault drafts/secret-plan")
        .fails(1, "no file");
    sandbox.sh("rm -r in/drafts").ok();

    let before = sandbox.tree("vault");
    sandbox.pir("compact vault --out new").ok();
    assert!(sandbox.tree("vault") == before);
    for bytes in [
        &secret[..16],
        &secret[2984..],
        &replaced[..16],
        b"secret-plan",
    ] {
        assert!(holds(&sandbox, "vault", bytes) && !holds(&sandbox, "new", bytes));
    }
    // Parity could hide them too, unless it is that of a store which never had them.
    sandbox.pir("store in --out fresh --code rs:3,2").ok();
    assert!(sandbox.read("new/node-02/chunks") == sandbox.read("fresh/node-02/chunks"));

    sandbox
        .pir("compact vault --out other --code rs:5,2 --record-size 4KiB")
        .ok();
    let listing = sandbox.pir("ls other --json").ok().json();
    assert_eq!([&listing["n"], &listing["record_bytes"]], [5, 4096]);
    sandbox.pir("extract other --out all").ok();
    assert!(sandbox.tree("all") == sandbox.tree("in"));
}

#[test]
fn a_table_can_change_its_code() {
    let sandbox = Sandbox::new();
    let rows = (0..3000).map(|row| format!("Key{row},value {row}\n"));
    sandbox.write("list.csv", rows.collect::<String>());
    sandbox
        .pir("table list.csv --out table --code rs:4,2 --ignore-case")
        .ok();
    sandbox.sh("rm -r table/node-01").ok();
    assert!(
        sandbox
            .pir("compact table --out new --code rep:2")
            .ok()
            .stdout
            .contains("3000 entries")
    );
    assert_eq!(
        sandbox.pir("lookup new KEY2999").ok().stdout,
        "KEY2999\tvalue 2999\n"
    );
    sandbox.pir("verify new").ok();
    sandbox
        .pir("compact new --out x --record-size 1K")
        .fails(2, "--record-size");
    sandbox.pir("rm new Key1").fails(1, "pir table");
}

#[test]
fn the_wrong_kind_of_argument_is_named_with_a_command_that_fits_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "text");
    sandbox.write(
        "c.toml",
        "nodes = ['http://127.0.0.1:1', 'http://127.0.0.1:2']",
    );
    sandbox.pir("store a --out v --code rep:2").ok();
    sandbox
        .sh("ln -s v link; cp -r v/node-01 half; truncate -s 9 half/chunks")
        .ok();
    for (line, code, cause) in [
        ("add c.toml a", 1, "owner's whole store"),
        ("rm c.toml a", 1, "owner's whole store"),
        ("compact c.toml --out new", 1, "owner's whole store"),
        ("ls https://127.0.0.1:1", 1, "cluster file"),
        ("verify https://127.0.0.1:1", 1, "cluster file"),
        ("repair c.toml", 2, "`pir repair c.toml --node 0 --out DIR`"),
        ("repair c.toml --node 2 --out x", 1, "positions 0 to 1"),
        ("repair v --node 0 --out x", 2, "cluster file"),
        ("repair half", 1, "--out half`"),
        (
            "verify half",
            1,
            "`pir repair CLUSTER_FILE --node 1 --out half`",
        ),
        (
            "serve half --listen 0",
            1,
            "`pir repair CLUSTER_FILE --node 1 --out half`",
        ),
        (
            "serve v/node-00 v/node-01 --listen 0",
            1,
            "different nodes of one store",
        ),
        ("ls half", 1, "cluster file"),
        ("compact v --out v", 1, "beside it"),
        ("compact v --out link/node-00/deep/er", 1, "beside it"),
        ("compact v --out half", 1, "not empty"),
    ] {
        sandbox.pir(line).fails(code, cause);
    }
}
