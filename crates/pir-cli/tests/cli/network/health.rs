//! `pir verify CLUSTER`.

use std::io::Write;

use serde_json::{Value, json};

use super::proxy::Proxy;
use super::rig::{FILES, Server, TLS, certify, deliver, list, operated, publish, stored};
use crate::harness::Sandbox;

/// The node and the kind of each problem, and how many nodes are spare for fetching and for the data.
fn verify(sandbox: &Sandbox) -> Value {
    let run = sandbox.pir("verify cluster.toml --json");
    let report = run.json();
    let problems = report["problems"].as_array().unwrap();
    assert_eq!(run.code, Some(i32::from(!problems.is_empty())));
    assert_eq!(report["ok"], problems.is_empty());
    let problems: Value = problems
        .iter()
        .map(|it| json!([it["node"], it["kind"]]))
        .collect();
    json!([
        problems,
        report["spare_for_fetching"],
        report["spare_for_data"]
    ])
}

/// It changes the answers to queries of at least so many rows.
fn liar(server: &Server, rows: u8) -> Proxy {
    Proxy::new(server, move |request, mut response, client| {
        if request.is_query() && request.body[19] >= rows {
            response.body[40] ^= 1;
        }
        client.write_all(&response.bytes())
    })
}

#[test]
fn a_sound_cluster_shows_its_certificates_and_its_margins() {
    let sandbox = stored("rs:5,2", 1000);
    certify(&sandbox, "node", |it| {
        it.not_after = rcgen::date_time_ymd(2091, 3, 4)
    });
    let mut servers = Server::all(&sandbox, 5, TLS);
    list(&sandbox, &servers, "ca = 'node.pem'");
    let state = &sandbox.pir("verify cluster.toml --json").ok().json()["node_states"][4];
    assert_eq!(state["certificate_expires"], "2091-03-04T00:00:00Z");
    let text = sandbox.pir("verify cluster.toml").ok().stdout;
    let row = ["4", "yes", "1", "2091-03-04", "ok", "ok", &servers[4].url];
    assert!(
        text.lines().any(|line| line.split_whitespace().eq(row)),
        "{text}"
    );
    assert!(text.ends_with(
        "2 more nodes may fail before private fetching stops.\n\
         3 more nodes may fail before data is lost.\n"
    ));
    for margins in [
        json!([1, 2]),
        json!([0, 1]),
        json!([null, 0]),
        json!([null, null]),
    ] {
        servers.pop();
        let found = verify(&sandbox);
        assert_eq!(json!([found[1], found[2]]), margins);
        assert_eq!(found[0][0], json!([servers.len(), "node-missing"]));
    }
    sandbox
        .pir("get cluster.toml big")
        .fails(1, "`pir verify cluster.toml`");
    servers.clear();
    assert_eq!(verify(&sandbox)[0][5], json!([null, "catalog-missing"]));
}

#[test]
fn every_kind_of_fault_is_put_down_to_its_node() {
    let (sandbox, servers) = operated("rs:11,2", 11, "");
    publish(&sandbox, "new");
    (1..11).for_each(|at| FILES.iter().for_each(|file| deliver(&sandbox, at, file)));
    assert_eq!(verify(&sandbox), json!([[[0, "node-outdated"]], 8, 8]));

    sandbox.flip("live/1/v1/hashes", 3);
    // The server cannot know of this until it reads its chunks.
    sandbox.sh("cp -p live/2/v1/chunks time").ok();
    sandbox.flip("live/2/v1/chunks", 3);
    sandbox
        .sh("touch -r time live/2/v1/chunks; pir store in --out other --code rs:11,2")
        .ok();
    let (liar, foreign) = (
        liar(&servers[3], 1),
        Server::start(&sandbox, "other/node-04", ""),
    );
    let mut urls: Vec<_> = servers.iter().map(|it| &it.url).collect();
    (urls[3], urls[4]) = (&liar.url, &foreign.url);
    urls.swap(5, 6);
    list(&sandbox, urls, "");
    let kinds = [
        "node-outdated",
        "hashes-damaged",
        "chunks-damaged",
        "answers-wrong",
        "node-foreign",
        "node-misplaced",
        "node-misplaced",
    ];
    assert_eq!(
        verify(&sandbox),
        json!([Vec::from_iter(kinds.iter().enumerate()), 3, 3])
    );
    let text = sandbox
        .pir("verify cluster.toml")
        .fails(1, "7 problems")
        .stdout;
    assert!(
        text.contains("`pir repair cluster.toml --node 2 --out DIR`"),
        "{text}"
    );
}

#[test]
fn a_liar_that_no_audit_can_place_is_found_by_one_chunk_or_else_reported() {
    let (sandbox, servers) = operated("rs:3,2", 3, "");
    for (rows, found) in [
        (1, json!([[[1, "answers-wrong"]], null, 0])),
        (2, json!([[[null, "answers-wrong"]], null, 1])),
    ] {
        let liar = liar(&servers[1], rows);
        list(&sandbox, [&servers[0].url, &liar.url, &servers[2].url], "");
        assert_eq!(verify(&sandbox), found);
    }
}

#[test]
fn advice_fits_a_node_that_is_down_and_urls_that_are_swapped() {
    let (sandbox, mut servers) = operated("rs:3,2", 3, "");
    list(&sandbox, [&servers[1], &servers[0], &servers[2]], "");
    sandbox
        .pir("get cluster.toml big")
        .fails(1, "is entry 0 and must be entry 1");
    list(&sandbox, &servers, "");
    servers.pop();
    sandbox
        .pir("get cluster.toml big")
        .fails(1, "at least 3 of the 3 nodes, and only 2");
}
