//! Nodes that ask for their answers in ranges.

use std::collections::BTreeMap;
use std::ops::Range;

use pir_wire::Header;

use super::proxy::Proxy;
use super::rig::{Server, get, list, stored};

/// The bytes of a symbol that the queries since the last call have asked for, by their URLs.
fn asked(proxy: &Proxy) -> BTreeMap<String, Range<u64>> {
    let queries = proxy
        .take()
        .into_iter()
        .filter(|it| it.head.starts_with("POST"));
    let target = |head: &str| head.split(' ').nth(1).unwrap().to_owned();
    (queries.map(|it| {
        (
            target(&it.head),
            Header::from_bytes(&it.body).unwrap().range(),
        )
    }))
    .collect()
}

#[test]
fn each_node_gets_the_ranges_it_asks_for_and_a_url_always_means_the_same_bytes() {
    let sandbox = stored("rs:4,2", 3 << 20);
    let counts = [1, 3, 64, 16];
    let start = |at: usize| {
        Server::start(
            &sandbox,
            &format!("vault/node-0{at}"),
            &format!("--ranges {}", counts[at]),
        )
    };
    let servers: Vec<_> = (0..4).map(start).collect();
    let proxies: Vec<_> = servers.iter().map(Proxy::honest).collect();
    list(&sandbox, &proxies, "");
    get(&sandbox, "big", "");
    let first: Vec<_> = proxies.iter().map(asked).collect();
    assert!(first.iter().map(BTreeMap::len).eq(counts));
    assert!(first[0].contains_key("/v1/query") && first[1].contains_key("/v1/query?range=3-of-3"));
    for server in &servers {
        assert_eq!(
            server.metric("pir_scanned_bytes_total"),
            server.metric("pir_stored_bytes")
        );
    }

    // More rows make narrower strips, and must not move the cuts.
    sandbox
        .pir(&format!(
            "get cluster.toml {} -o all",
            "big half small ".repeat(7)
        ))
        .ok();
    assert!(sandbox.tree("all") == sandbox.tree("in"));
    assert!(proxies.iter().map(asked).eq(first));
    for count in [1, 2] {
        get(&sandbox, "half", &format!("--ranges {count}"));
        assert!(proxies.iter().all(|proxy| asked(proxy).len() == count));
    }
}
