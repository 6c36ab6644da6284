//! Nodes that are down, stall, drip, stop short, lie or flood: each is named and left out.

use std::io::{self, Write};
use std::net::TcpStream;
use std::thread::sleep;
use std::time::Duration;

use super::proxy::{Proxy, bare, relay, stall};
use super::rig::{Message, Server, TLS, certify, get, list, names, node_dir, signal, stored};
use crate::forge;
use crate::harness::{Run, Sandbox, noise};

/// Makes a node's answers wrong. A binary query may miss all of a few chunks, so use field queries.
fn spoil(sandbox: &Sandbox, position: usize) {
    forge::chunks(sandbox, position, |chunks| *chunks = noise(9, chunks.len()));
}

#[test]
fn fourteen_servers_over_tls_with_one_killed_one_stalled_and_one_lying() {
    let sandbox = stored("rs:14,10", 2 << 20);
    certify(&sandbox, "node", |_| {});
    spoil(&sandbox, 11);
    let mut servers = Server::all(&sandbox, 14, TLS);
    let mut urls: Vec<_> = servers.iter().map(|server| server.url.clone()).collect();
    // Only an answer is this long, so both faults strike in the middle of one.
    let (limit, victim) = (100_000, servers[2].process.id());
    urls[2] = relay(&servers[2], limit, move |_| signal(victim, "KILL"));
    urls[5] = relay(&servers[5], limit, |client| drop(stall(client)));
    list(&sandbox, &urls, "ca = 'node.pem'");

    let run = get(&sandbox, "big", "--timeout 5 --queries field");
    names(&run, 2, "cut its answer short");
    names(&run, 5, "timed out");
    names(&run, 11, "answers wrongly");
    assert_eq!(run.json()["nodes_used"], 11);
    assert!(!servers[2].process.wait().unwrap().success());
}

#[test]
fn nodes_that_are_down_mute_untrusted_or_foreign_get_no_query() {
    let sandbox = stored("rs:7,2", 1000);
    certify(&sandbox, "node", |_| {});
    certify(&sandbox, "rogue", |_| {});
    sandbox.pir("store in/big --out other --code rs:7,2").ok();
    let mut servers = Server::all(&sandbox, 7, TLS);
    let rogue = TLS.replace("node", "rogue");
    servers[0] = Server::start(&sandbox, &node_dir(&sandbox, "other", 0), TLS);
    servers[1] = Server::start(&sandbox, &node_dir(&sandbox, "vault", 1), &rogue);
    let mut urls: Vec<_> = servers.iter().map(|server| server.url.clone()).collect();
    urls[3] = relay(&servers[3], 0, |client| drop(stall(client)));
    list(&sandbox, &urls, "ca = 'node.pem'");
    servers.remove(2);

    let run = get(&sandbox, "big", "--timeout 5");
    names(&run, 0, "another catalog");
    names(&run, 1, "not trusted");
    names(&run, 2, "unavailable");
    names(&run, 3, "timed out");
    assert_eq!(run.json()["nodes_used"], 3);
}

type Spoiler = fn(Message, &mut TcpStream) -> io::Result<()>;

/// Fetches with node 0's responses on one route spoiled.
fn with_spoiled(route: &'static str, spoil: Spoiler) -> Run {
    let sandbox = stored("rep:3", 200_000);
    let servers = Server::all(&sandbox, 3, "");
    let proxy = Proxy::new(&servers[0], move |request, response, client| {
        if request.head.contains(route) {
            spoil(response, client)
        } else {
            client.write_all(&response.bytes())
        }
    });
    list(&sandbox, [&proxy.url, &servers[1].url, &servers[2].url], "");
    get(&sandbox, "big", "--timeout 4")
}

/// Up to 64 MiB under a head that announces no length.
fn flood(start: &[u8], client: &mut TcpStream) -> io::Result<()> {
    client.write_all(&[b"HTTP/1.1 200 OK\r\n\r\n", start].concat())?;
    (0..1024).try_for_each(|_| client.write_all(&[b' '; 1 << 16]))
}

#[test]
fn a_dripping_node_times_out() {
    let run = with_spoiled("/v1/query", |response, client| {
        response.bytes().chunks(100).try_for_each(|piece| {
            sleep(Duration::from_millis(100));
            client.write_all(piece)
        })
    });
    names(&run, 0, "timed out");
}

#[test]
fn what_a_node_sends_is_bounded_and_checked() {
    let cases: [(&str, Spoiler, &str); 7] = [
        ("/v1/node", |_, client| flood(b"", client), "past the limit"),
        ("/v1/query", |r, client| flood(&r.body, client), "longer"),
        ("/v1/query", |_, client| flood(b"", client), "malformed"),
        (
            "/v1/query",
            |_, client| client.write_all(b"SSH-2\r\n"),
            "not HTTP",
        ),
        ("/v1/query", |_, _| Ok(()), "short"),
        (
            "/v1/catalog",
            |_, c| c.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 999999999999\r\n\r\n"),
            "past the limit",
        ),
        (
            "/v1/query",
            |_, c| c.write_all(b"HTTP/1.1 403 No\r\ncontent-type: text/plain\r\n\r\n\x1b[2J"),
            r"\u{1b}[2J",
        ),
    ];
    for (route, spoil, fault) in cases {
        names(&with_spoiled(route, spoil), 0, fault);
    }
}

#[test]
fn a_node_that_stays_busy_is_left_out() {
    let run = with_spoiled("/v1/query", |_, client| {
        client.write_all(&bare("503 Busy", "retry-after: 0"))
    });
    names(&run, 0, "busy");
}

#[test]
fn too_many_liars_give_an_error_and_no_file() {
    let sandbox = stored("rs:4,3", 1000);
    spoil(&sandbox, 1);
    let servers = Server::all(&sandbox, 4, "");
    list(&sandbox, &servers, "");
    sandbox
        .pir("get cluster.toml big -o got --queries field")
        .fails(1, "wrong");
    assert!(!sandbox.path("got").exists());
}
