//! What recording proxies see, and where queries can and cannot go.

use std::collections::HashSet;
use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};

use pir_wire::Header;

use super::proxy::{Proxy, bare};
use super::rig::{Message, Server, get, list, stored};
use crate::harness::Run;

/// All that a node sees of a request but the coefficients' values.
pub fn outline(request: &Message) -> (String, Vec<u8>, usize) {
    let header = request.body.iter().take(Header::BYTES).copied().collect();
    (request.head.clone(), header, request.body.len())
}

#[test]
fn requests_are_alike_for_all_files_even_in_retries_and_no_u_returns() {
    static QUERIES_TO_BUSY_NODE: AtomicUsize = AtomicUsize::new(0);

    let sandbox = stored("rs:8,3", 300_000);
    // Enough records that two fresh matrices cannot be near each other by chance.
    (0..12).for_each(|file| sandbox.write(format!("more/{file}"), vec![file; 290_000]));
    sandbox.pir("add vault more").ok();
    let servers = Server::all(&sandbox, 8, "");
    let proxy = |(position, server)| {
        Proxy::new(server, move |request, mut response, client| {
            match position {
                _ if !request.is_query() => {}
                1 => response.body.truncate(1000),
                4 => response.body[32..].iter_mut().for_each(|byte| *byte ^= 1),
                6 if QUERIES_TO_BUSY_NODE.fetch_add(1, Ordering::SeqCst) == 1 => {
                    return client.write_all(&bare("503 Busy", "retry-after: 0"));
                }
                _ => {}
            }
            client.write_all(&response.bytes())
        })
    };
    let proxies: Vec<_> = servers.iter().enumerate().map(proxy).collect();
    list(&sandbox, &proxies, "");
    // From here on the catalog is cached.
    sandbox.pir("ls cluster.toml").ok();
    proxies.iter().for_each(|proxy| drop(proxy.take()));

    let fetches = ["big", "small", "half", "big"].map(|name| {
        QUERIES_TO_BUSY_NODE.store(0, Ordering::SeqCst);
        get(&sandbox, name, "--queries field");
        proxies.iter().map(Proxy::take).collect::<Vec<_>>()
    });
    for position in 0..proxies.len() {
        let seen = |fetch: &Vec<Vec<_>>| fetch[position].iter().map(outline).collect::<Vec<_>>();
        assert!(fetches.iter().all(|fetch| seen(fetch) == seen(&fetches[0])));

        // V only changes lowest bits, so the other bits of a query are those of its U.
        let queries = fetches.iter().flat_map(|fetch| &fetch[position]);
        let mut matrices = HashSet::new();
        for query in queries.filter(|request| request.is_query()) {
            let start = &query.body[Header::BYTES..][..12];
            let u: Vec<_> = start.iter().map(|coefficient| coefficient >> 1).collect();
            assert!(matrices.insert(u), "node {position} saw a U twice");
        }
    }
    // Cut short, turned away, wrong, the audit, and at last right.
    let attempts = fetches[0][0].iter().filter(|request| request.is_query());
    assert_eq!(attempts.count(), 5);
}

#[test]
fn a_redirect_is_not_followed() {
    let sandbox = stored("rep:3", 1000);
    let servers = Server::all(&sandbox, 3, "");
    let target = Proxy::honest(&servers[0]);
    for status in ["302 Found", "307 Temporary Redirect"] {
        let location = format!("location: {}/v1/query", target.url);
        let proxy = Proxy::new(&servers[0], move |request, response, client| {
            if request.is_query() {
                client.write_all(&bare(status, &location))
            } else {
                client.write_all(&response.bytes())
            }
        });
        list(&sandbox, [&proxy.url, &servers[1].url, &servers[2].url], "");
        let run = get(&sandbox, "big", "");
        assert!(run.stderr.contains("never followed"), "{}", run.stderr);
    }
    assert!(target.take().is_empty());
}

#[test]
fn proxy_variables_are_ignored() {
    let sandbox = stored("rep:2", 1000);
    let servers = Server::all(&sandbox, 2, "");
    let spy = Proxy::honest(&servers[0]);
    list(&sandbox, &servers, "");
    let mut command = sandbox.command("get cluster.toml big -o -");
    for name in ["http_proxy", "https_proxy", "all_proxy"] {
        command.env(name, &spy.url);
        command.env(name.to_uppercase(), &spy.url);
    }
    let run = Run::of(command.env_remove("no_proxy").env_remove("NO_PROXY")).ok();
    assert_eq!(run.bytes, sandbox.read("in/big"));
    assert!(spy.take().is_empty());
}

#[test]
fn a_node_reached_by_two_addresses_gets_only_its_own_query() {
    let sandbox = stored("rep:3", 1000);
    let servers = Server::all(&sandbox, 2, "");
    let alias = Proxy::honest(&servers[0]);
    list(&sandbox, [&servers[0].url, &servers[1].url, &alias.url], "");
    let run = get(&sandbox, "big", "");
    assert!(run.stderr.contains("holds position 0"), "{}", run.stderr);
    assert!(!alias.take().iter().any(Message::is_query));
}
