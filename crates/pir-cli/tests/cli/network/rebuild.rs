//! `pir repair CLUSTER`, among nodes that are stale, wrong or gone.

use std::io::Write;

use super::proxy::Proxy;
use super::rig::{
    FILES, Server, deliver, digest, eventually, get, list, operated, publish, stored,
};
use crate::forge;
use crate::harness::{Run, Sandbox};

#[track_caller]
fn repair(sandbox: &Sandbox, position: usize, folder: &str) -> Run {
    let line = format!("repair cluster.toml --node {position} --out {folder} --json");
    let run = sandbox.pir(&line).ok();
    assert!(sandbox.tree(folder) == sandbox.tree(format!("vault/node-{position:02}")));
    run
}

#[test]
fn only_the_local_group_is_read() {
    let sandbox = stored("pyramid:4,2,1,1", 50_000);
    let servers = Server::all(&sandbox, 7, "");
    list(&sandbox, &servers, "");
    assert_eq!(
        repair(&sandbox, 2, "own").json()["nodes_read"],
        serde_json::json!([3, 5])
    );
    let sent = servers
        .iter()
        .map(|it| it.metric("pir_sent_bytes_total") > 0.0);
    assert!(sent.eq([false, false, false, true, false, true, false]));
}

#[test]
fn a_served_folder_is_brought_up_to_date_mended_and_rebuilt() {
    let (sandbox, servers) = operated("rs:5,2", 5, "");
    let uses_all = |name| eventually(|| get(&sandbox, name, "").json()["nodes_used"] == 5);
    publish(&sandbox, "new");
    publish(&sandbox, "newer");
    (0..2).for_each(|at| FILES.iter().for_each(|file| deliver(&sandbox, at, file)));
    // Two of the four others could have made that catalog up.
    let line = "repair cluster.toml --node 4 --out live/4/v1";
    let run = sandbox.pir(line).ok();
    assert!(run.stderr.contains("--catalog") && run.stdout.contains("generation 1"));
    sandbox
        .pir(&format!("{line} --catalog {}", digest(&sandbox, "vault")))
        .ok();
    let chunk = sandbox.pir("ls vault --json").json()["chunk_bytes"]
        .as_u64()
        .unwrap();
    for position in [2, 3] {
        let report = repair(&sandbox, position, &format!("live/{position}/v1")).json();
        assert_eq!(
            [&report["read_bytes"], &report["generation"]],
            [4 * chunk, 3]
        );
        assert_eq!(report["problems"][0]["kind"], "node-outdated");
    }
    uses_all("newer");

    sandbox.flip("live/1/v1/chunks", 7);
    servers[1].get("/v1/health").refuses(500, "pir repair");
    let log = String::from_utf8(sandbox.read("serve.log")).unwrap();
    assert!(
        log.contains("`pir repair CLUSTER_FILE --node 1 --out live/1/v1`"),
        "{log}"
    );
    assert_eq!(
        repair(&sandbox, 1, "live/1/v1").json()["written_bytes"],
        chunk
    );
    uses_all("big");

    sandbox.sh("rm -r live/0/v1").ok();
    assert_eq!(get(&sandbox, "new", "").json()["nodes_used"], 4);
    repair(&sandbox, 0, "live/0/v1");
    uses_all("new");
}

#[test]
fn a_liar_a_forger_and_a_stale_node_poison_nothing() {
    let (sandbox, mut servers) = operated("rep:8", 8, "");
    publish(&sandbox, "new");
    (1..8).for_each(|at| FILES.iter().for_each(|file| deliver(&sandbox, at, file)));
    // Node 1 has a catalog of its own that vouches for other bytes, and a generation more.
    sandbox.sh("cp -r vault true").ok();
    forge::chunks(&sandbox, 1, |chunks| chunks[5] ^= 1);
    publish(&sandbox, "forged");
    sandbox.sh("mv vault forged; mv true vault").ok();
    servers[1] = Server::start(&sandbox, "forged/node-01", "");
    let liar = |position: usize, route: &'static str| {
        Proxy::new(&servers[position], move |request, mut response, client| {
            if request.head.contains(route) || request.head.contains("/v1/history") {
                *response.body.last_mut().unwrap() ^= 1;
            }
            client.write_all(&response.bytes())
        })
    };
    let liars = [
        liar(2, "/v1/chunks"),
        liar(3, "/v1/hashes"),
        liar(4, "/v1/chunks"),
    ];
    let mut urls: Vec<_> = servers.iter().map(|it| it.url.clone()).collect();
    (2..)
        .zip(&liars)
        .for_each(|(at, liar)| urls[at] = liar.url.clone());
    list(&sandbox, &urls, "");
    let run = repair(&sandbox, 7, "own");
    for position in 0..5 {
        assert!(
            run.stderr.contains(&format!("warning: node {position}:")),
            "{}",
            run.stderr
        );
    }

    servers.truncate(5);
    sandbox
        .pir("repair cluster.toml --node 7 --out second")
        .fails(1, "cannot be rebuilt");
    assert!(!sandbox.path("second/catalog").exists());
}

#[test]
fn one_node_alone_cannot_choose_the_catalog_unnoticed() {
    let sandbox = stored("rep:3", 1000);
    sandbox.pir("store in/small --out other --code rep:3").ok();
    let mut servers = Server::all(&sandbox, 3, "");
    servers[0] = Server::start(&sandbox, "other/node-00", "");
    list(&sandbox, &servers, "");
    let line = "repair cluster.toml --node 2 --out own";
    sandbox.pir(line).fails(1, "--catalog");
    sandbox
        .pir(&format!("{line} --catalog {}", digest(&sandbox, "vault")))
        .ok();
    // From now on the folder's own catalog settles it.
    sandbox.flip("own/chunks", 0);
    repair(&sandbox, 2, "own");
    servers.remove(0);
    assert!(
        repair(&sandbox, 2, "third")
            .stderr
            .contains("only one node vouches")
    );
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn killed_or_out_of_space_at_any_call_it_loses_nothing_and_goes_on() {
    let sandbox = stored("rs:4,2", 1000);
    sandbox.sh("cp -r vault/node-03 stale").ok();
    sandbox.flip("stale/chunks", 0);
    publish(&sandbox, "new");
    let servers = Server::all(&sandbox, 4, "");
    list(&sandbox, &servers, "");
    let (stale, right) = (
        sandbox.read("stale/chunks"),
        sandbox.read("vault/node-03/chunks"),
    );
    for (fault, start) in [
        ("KILL_AT", "true"),
        ("KILL_AT", "cp -r stale own"),
        ("FULL_AT", "cp -r stale own"),
    ] {
        for call in 0.. {
            sandbox.sh(&format!("rm -rf own; {start}")).ok();
            let line = "repair cluster.toml --node 3 --out own";
            let stopped = crate::preload::run(&sandbox, line, &[(fault, &call.to_string())]);
            if start != "true" {
                assert!(sandbox.read("own/chunks")[1..].starts_with(&stale[1..]));
            }
            if std::fs::read(sandbox.path("own/catalog")).ok()
                == Some(sandbox.read("vault/catalog"))
            {
                assert!(sandbox.read("own/chunks") == right);
            }
            repair(&sandbox, 3, "own");
            // The sockets' calls are counted too, and a failure of some of those goes unnoticed.
            if stopped.code == Some(0) && call > 15 {
                break;
            }
        }
    }
}
