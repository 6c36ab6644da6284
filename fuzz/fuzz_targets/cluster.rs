//! The cluster file's parser, which opens no file and no socket. Whatever it accepts must keep
//! the privacy rules, as judged here from the canonical URLs alone.
#![no_main]

use std::collections::HashSet;
use std::net::IpAddr;

use libfuzzer_sys::fuzz_target;
use pir_client::Cluster;

fuzz_target!(|input: &[u8]| {
    check(input);
    // Each line as a URL, so that the fuzzer need not keep the TOML whole to explore those.
    let text = String::from_utf8_lossy(input);
    check(format!("nodes = {:?}", text.lines().collect::<Vec<_>>()).as_bytes());
});

fn check(bytes: &[u8]) {
    let Ok(cluster) = Cluster::from_bytes(bytes, "") else {
        return;
    };
    let urls: Vec<_> = cluster.urls().collect();
    let mut addresses = HashSet::new();
    for url in &urls {
        let (scheme, rest) = url.split_once("://").unwrap();
        let authority = rest.split('/').next().unwrap();
        let (host, port) = match authority.rsplit_once(':') {
            Some((host, port)) if !port.ends_with(']') => (host, port),
            _ => (authority, if scheme == "https" { "443" } else { "80" }),
        };
        assert!(addresses.insert((host, port)), "{urls:?}");
        let ip = host.trim_matches(['[', ']']).parse::<IpAddr>();
        let is_loopback = host == "localhost" || ip.is_ok_and(|ip| ip.is_loopback());
        assert!(scheme == "https" || is_loopback, "{url}");
    }
    let again = Cluster::from_bytes(format!("nodes = {urls:?}").as_bytes(), "").unwrap();
    assert!(again.urls().eq(urls));
}
