//! No key stands behind two positions, and a certificate that cannot be used is named for why.

// Only Linux has more than one loopback address as it comes.
#![cfg(target_os = "linux")]

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair, date_time_ymd};

use super::rig::{Server, get, names, node_dir, stored};
use crate::harness::{Run, Sandbox};

const HOSTS: [&str; 3] = ["127.0.0.1", "127.0.0.2", "127.0.0.3"];

/// A certificate and its key, in `NAME.pem` and `NAME.key`.
struct Identity(Issuer<'static, KeyPair>);

fn params(name: &str, hosts: &[&str], is_authority: bool) -> CertificateParams {
    let hosts: Vec<_> = hosts.iter().map(|&host| host.to_owned()).collect();
    let mut params = CertificateParams::new(hosts).unwrap();
    params.distinguished_name.push(DnType::CommonName, name);
    params.is_ca = match is_authority {
        true => IsCa::Ca(BasicConstraints::Unconstrained),
        false => IsCa::ExplicitNoCa,
    };
    params
}

fn issue(
    sandbox: &Sandbox,
    name: &str,
    params: CertificateParams,
    issuer: Option<&Identity>,
) -> Identity {
    let key = KeyPair::generate().unwrap();
    let certificate = match issuer {
        Some(issuer) => params.signed_by(&key, &issuer.0),
        None => params.self_signed(&key),
    };
    sandbox.write(format!("{name}.pem"), certificate.unwrap().pem());
    sandbox.write(format!("{name}.key"), key.serialize_pem());
    Identity(Issuer::new(params, key))
}

fn server(sandbox: &Sandbox, name: &str, hosts: &[&str], issuer: Option<&Identity>) {
    issue(sandbox, name, params(name, hosts, false), issuer);
}

fn authority(sandbox: &Sandbox, name: &str, hosts: &[&str]) -> Identity {
    issue(sandbox, name, params(name, hosts, true), None)
}

/// Three nodes, each of which has a certificate `node-N` of its own for its own host.
fn cluster() -> Sandbox {
    let sandbox = stored("rep:3", 1000);
    for (position, host) in HOSTS.iter().enumerate() {
        server(&sandbox, &format!("node-{position}"), &[host], None);
    }
    sandbox
}

/// Serves each position with the identity of that name. The cluster file trusts the `cert` files
/// of the names in `pins`, where they are not empty, and has those of `ca` as its `ca`.
fn serve(
    sandbox: &Sandbox,
    hosts: [&str; 3],
    served: [&str; 3],
    pins: [&str; 3],
    ca: &[&str],
) -> Vec<Server> {
    let start = |at: usize| {
        let flags = format!("--tls-cert {0}.pem --tls-key {0}.key", served[at]);
        Server::start_on(hosts[at], sandbox, &node_dir(sandbox, "vault", at), &flags)
    };
    let servers: Vec<_> = (0..3).map(start).collect();
    let mut file = String::new();
    if !ca.is_empty() {
        join(sandbox, "ca", ca);
        file += "ca = 'ca.pem'\n";
    }
    for (server, pin) in servers.iter().zip(pins) {
        file += &format!("[[nodes]]\nurl = '{}'\n", server.url);
        if !pin.is_empty() {
            file += &format!("cert = '{pin}.pem'\n");
        }
    }
    sandbox.write("cluster.toml", file);
    servers
}

fn join(sandbox: &Sandbox, name: &str, parts: &[&str]) {
    let parts = parts
        .iter()
        .flat_map(|part| sandbox.read(format!("{part}.pem")));
    sandbox.write(format!("{name}.pem"), Vec::from_iter(parts));
}

const OWN: [&str; 3] = ["node-0", "node-1", "node-2"];
const NO_PINS: [&str; 3] = [""; 3];

#[track_caller]
fn assert_all_are_used(sandbox: &Sandbox) {
    let run = get(sandbox, "big", "");
    assert_eq!(run.json()["nodes_used"], 3, "{}", run.stderr);
}

fn fetch(sandbox: &Sandbox) -> Run {
    sandbox.pir("get cluster.toml big -o got")
}

#[test]
fn one_key_on_two_hosts_is_refused_under_ca_and_impossible_under_cert() {
    let sandbox = cluster();
    server(&sandbox, "node-0", &HOSTS[..2], None);
    let posing = ["node-0", "node-0", "node-2"];
    let _servers = serve(&sandbox, HOSTS, posing, NO_PINS, &OWN);
    fetch(&sandbox).fails(1, "nodes 0 and 1 are vouched for by one TLS key");
    let _servers = serve(&sandbox, HOSTS, posing, ["node-0", "", ""], &OWN);
    fetch(&sandbox).fails(1, "one TLS key");
    let _servers = serve(&sandbox, HOSTS, posing, OWN, &[]);
    names(&get(&sandbox, "big", ""), 1, "only those in node-1.pem");

    // A name too many does no harm while each node has its own key.
    let _servers = serve(&sandbox, HOSTS, OWN, NO_PINS, &OWN);
    assert_all_are_used(&sandbox);
}

#[test]
fn a_node_that_is_marked_as_an_authority_cannot_sign_for_another() {
    for hosts in [HOSTS, [HOSTS[0], HOSTS[0], HOSTS[2]]] {
        let sandbox = cluster();
        let first = authority(&sandbox, "node-0", &hosts[..1]);
        server(&sandbox, "forged", &[hosts[1]], Some(&first));
        let posing = ["node-0", "forged", "node-2"];
        let _servers = serve(&sandbox, hosts, posing, NO_PINS, &OWN);
        fetch(&sandbox).fails(1, "nodes 0 and 1 are vouched for by one TLS key");
        let _servers = serve(&sandbox, hosts, posing, OWN, &[]);
        names(&get(&sandbox, "big", ""), 1, "not trusted");
    }

    // Nor by keeping that key off its own server.
    let sandbox = cluster();
    let first = authority(&sandbox, "node-0", &HOSTS[..1]);
    server(&sandbox, "mask", &HOSTS[..1], Some(&first));
    server(&sandbox, "forged", &HOSTS[1..2], Some(&first));
    let _servers = serve(&sandbox, HOSTS, ["mask", "forged", "node-2"], NO_PINS, &OWN);
    fetch(&sandbox).fails(1, "one TLS key");
    let _servers = serve(&sandbox, HOSTS, OWN, NO_PINS, &OWN);
    assert_all_are_used(&sandbox);
}

#[test]
fn an_authority_of_nobody_vouches_for_all_and_its_chains_can_be_pinned() {
    let sandbox = cluster();
    let root = authority(&sandbox, "root", &[]);
    let middle = issue(&sandbox, "middle", params("middle", &[], true), Some(&root));
    for (name, host) in OWN.iter().zip(HOSTS) {
        server(&sandbox, name, &[host], Some(&middle));
        join(&sandbox, name, &[name, "middle"]);
    }
    for (pins, ca) in [(NO_PINS, &["root"][..]), (OWN, &[])] {
        let _servers = serve(&sandbox, HOSTS, OWN, pins, ca);
        assert_all_are_used(&sandbox);
    }
    let _servers = serve(&sandbox, HOSTS, OWN, ["root", "", ""], &["root"]);
    names(&get(&sandbox, "big", ""), 0, "no issuers");
}

#[test]
fn a_cert_may_hold_several_certificates_of_any_name_but_none_of_another_node() {
    let sandbox = cluster();
    authority(&sandbox, "next", &[]);
    join(&sandbox, "both", &["node-0", "next"]);
    for served in ["node-0", "next"] {
        let _servers = serve(
            &sandbox,
            HOSTS,
            [served, "node-1", "node-2"],
            ["both", "node-1", "node-2"],
            &[],
        );
        assert_all_are_used(&sandbox);
    }
    join(&sandbox, "both", &["node-0", "node-2"]);
    fetch(&sandbox).fails(1, "`cert` files of nodes 0 and 2");
    sandbox.write("both.pem", sandbox.read("node-0.key"));
    fetch(&sandbox).fails(1, "both.pem holds no usable PEM");
    sandbox.write(
        "cluster.toml",
        "nodes = [{ url = 'http://127.0.0.1:1', cert = 'next.pem' }]",
    );
    fetch(&sandbox).fails(1, "needs an https");
}

#[test]
fn an_expired_certificate_costs_only_its_own_node_and_is_named() {
    let sandbox = cluster();
    let expired = |name, is_authority| {
        let mut params = params(name, &[], is_authority);
        params.not_after = date_time_ymd(2001, 1, 1);
        issue(&sandbox, name, params, None)
    };
    expired("node-0", false);
    let _servers = serve(&sandbox, HOSTS, OWN, OWN, &[]);
    names(&get(&sandbox, "big", ""), 0, "has expired");

    server(
        &sandbox,
        "node-0",
        &HOSTS[..1],
        Some(&expired("root", true)),
    );
    let _servers = serve(&sandbox, HOSTS, OWN, NO_PINS, &["node-1", "root", "node-2"]);
    names(
        &get(&sandbox, "big", ""),
        0,
        "certificate 2 of ca.pem has expired",
    );
}
