//! `ls`, `get` and `extract` on a healthy cluster, and cluster files that are refused.

use super::proxy::Proxy;
use super::rig::{Message, Server, TLS, certify, get, list, node_dir, stored};
use crate::harness::Run;

#[test]
fn a_cluster_gives_what_its_folder_gives() {
    let sandbox = stored("rs:6,4", 5 << 20);
    certify(&sandbox, "node", |_| {});
    let mut servers = Server::all(&sandbox, 6, TLS);
    list(&sandbox, &servers, "ca = 'node.pem'");
    let listing = sandbox.pir("ls cluster.toml").ok().stdout;
    assert_eq!(listing, sandbox.pir("ls vault").ok().stdout);

    let local = sandbox.pir("get vault small -o local --json").ok().json();
    for name in ["big", "small"] {
        let remote = get(&sandbox, name, "").json();
        for key in ["downloaded_bytes", "uploaded_bytes", "nodes_used", "cpop"] {
            assert_eq!(remote[key], local[key], "{key}");
        }
    }
    for flags in ["--scheme paper", "--collude 2", "--ranges 3"] {
        get(&sandbox, "half", flags);
    }

    servers.drain(..2);
    let run = sandbox.pir("extract cluster.toml --out all").ok();
    assert!(sandbox.tree("all") == sandbox.tree("in"));
    assert!(run.stderr.contains("node 1"), "{}", run.stderr);
    sandbox.pir("get cluster.toml big").fails(1, "extract");
}

#[test]
fn sixteen_bit_fields_work_over_the_network() {
    let sandbox = stored("rs:5,3 --field 16", 100_001);
    let servers = Server::all(&sandbox, 5, "");
    list(&sandbox, &servers, "");
    get(&sandbox, "big", "--queries field");
}

#[test]
fn each_node_has_its_own_token_in_a_file_saved_on_windows() {
    let sandbox = stored("rs:3,1", 1000);
    let utf16 = |text: &str| -> Vec<u8> {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    certify(&sandbox, "node", |_| {});
    for name in ["node.pem", "node.key"] {
        let text = String::from_utf8(sandbox.read(name)).unwrap();
        sandbox.write(name, utf16(&text));
    }
    let servers = [0, 1, 2].map(|position| {
        let path = format!("conf/tokens/{position}");
        sandbox.write(&path, utf16(&format!("token-{position}\n")));
        let folder = node_dir(&sandbox, "vault", position);
        Server::start(&sandbox, &folder, &format!("{TLS} --token-file {path}"))
    });
    let [a, b, c] = servers.each_ref().map(|server| &server.url);
    let file = format!(
        "ca = '..\\node.pem'\nnodes = [\n{{ url = '{a}', token_file = 'tokens\\0' }},\n\
         {{ url = '{b}/', token = 'token-1' }},\n{{ url = '{c}', token = 'token-1' }},\n]\n"
    );
    sandbox.write("conf/cluster.toml", utf16(&file));
    let run = sandbox.pir("get conf/cluster.toml big -o -").ok();
    assert_eq!(run.bytes, sandbox.read("in/big"));
    let named = run.stderr.contains("node 2") && run.stderr.contains("token is missing or wrong");
    assert!(named && !run.stderr.contains("token-1"), "{}", run.stderr);
}

#[test]
fn only_trusted_certificates_are_accepted() {
    use rcgen::{BasicConstraints, CertificateParams, IsCa, date_time_ymd};

    // What `openssl req -x509` makes: a server certificate that is marked as an authority.
    fn authority(params: &mut CertificateParams) {
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    }
    let sandbox = stored("rep:2", 1000);
    certify(&sandbox, "other", |_| {});
    let ls = |adjust: &dyn Fn(&mut CertificateParams), more: &str, roots: &str| {
        certify(&sandbox, "node", adjust);
        let servers = Server::all(&sandbox, 2, TLS);
        list(&sandbox, &servers, more);
        let mut command = sandbox.command("ls cluster.toml");
        Run::of(command.env("SSL_CERT_FILE", roots))
    };
    let (own, other) = ("ca = 'node.pem'", "ca = 'other.pem'");
    ls(&|_| {}, "", "node.pem").ok();
    ls(&|_| {}, "", "other.pem").fails(1, "not trusted");
    ls(&|_| {}, other, "node.pem").fails(1, "not trusted");
    ls(&|_| {}, "ca = 'node.key'", "").fails(1, "no usable PEM");
    ls(&authority, own, "").ok();
    ls(&authority, other, "").fails(1, "not trusted");
    let expired = |params: &mut CertificateParams| {
        authority(params);
        params.not_after = date_time_ymd(2001, 1, 1);
    };
    ls(&expired, own, "").fails(1, "expired");
    let misnamed = |params: &mut CertificateParams| {
        authority(params);
        params.subject_alt_names = vec![rcgen::SanType::IpAddress([127, 0, 0, 2].into())];
    };
    ls(&misnamed, own, "").fails(1, "not valid for name");
}

#[test]
fn only_an_authority_vouches_for_other_certificates() {
    use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

    let sandbox = stored("rep:2", 1000);
    let ls = |is_ca| {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, "issuer");
        params.is_ca = is_ca;
        let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        sandbox.write("ca.pem", issuer.pem());
        sandbox.write("node.pem", params.signed_by(&key, &issuer).unwrap().pem());
        sandbox.write("node.key", key.serialize_pem());
        let servers = Server::all(&sandbox, 2, TLS);
        list(&sandbox, &servers, "ca = 'ca.pem'");
        sandbox.pir("ls cluster.toml")
    };
    ls(IsCa::Ca(BasicConstraints::Unconstrained)).ok();
    ls(IsCa::ExplicitNoCa).fails(1, "not trusted");
}

#[test]
fn the_catalog_is_cached_by_digest_and_can_be_pinned() {
    let sandbox = stored("rep:2", 1000);
    let servers = Server::all(&sandbox, 2, "");
    let proxies: Vec<_> = servers.iter().map(Proxy::honest).collect();
    let downloads = || {
        get(&sandbox, "big", "");
        let requests = proxies.iter().flat_map(Proxy::take);
        requests.filter(|r| r.head.contains("/v1/catalog")).count()
    };
    let node: serde_json::Value = serde_json::from_slice(&servers[0].get("/v1/node").body).unwrap();
    list(
        &sandbox,
        &proxies,
        &format!("catalog = {}", node["catalog"]),
    );
    assert_eq!([downloads(), downloads()], [1, 0]);
    for name in sandbox.tree(".cache").keys() {
        sandbox.write(sandbox.path(".cache").join(name), "rotten");
    }
    assert_eq!([downloads(), downloads()], [1, 0]);

    sandbox.write("new", "later");
    sandbox.pir("add vault new").ok();
    assert_eq!(downloads(), 0);
    list(&sandbox, &proxies, "");
    assert_eq!([downloads(), downloads()], [1, 0]);
}

#[test]
fn a_wrong_cluster_file_is_refused_before_any_query() {
    let sandbox = stored("rs:4,2", 1000);
    let servers = Server::all(&sandbox, 4, "");
    let proxies: Vec<_> = servers.iter().map(Proxy::honest).collect();
    let [a, b, c, d] = [0, 1, 2, 3].map(|position| proxies[position].url.as_str());
    let respelled = a.replace("http://127.0.0.1", "HTTP://LocalHost") + "/other/";
    for (urls, cause) in [
        (&[a, b, c, a][..], "nodes 0 and 3 have the same address"),
        (&[a, b, &respelled, d], "nodes 0 and 2 have the same"),
        (&[a, b, c], "3 nodes"),
        (&[b, c, d, a], "without nodes 0, 1, 2, 3"),
    ] {
        list(&sandbox, urls, "");
        sandbox.pir("get cluster.toml big").fails(1, cause);
        let mut requests = proxies.iter().flat_map(Proxy::take);
        assert!(!requests.any(|request| Message::is_query(&request)));
    }
    sandbox.pir("ls absent.toml").fails(1, "absent.toml");
    sandbox.pir("ls vault/catalog").fails(1, "cluster file");
}
