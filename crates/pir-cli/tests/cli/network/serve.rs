//! One server, as any HTTP client sees it.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;
use std::{fs, thread};

use gf_simd::Field;
use pir_store::NodeStore;
use pir_wire::{Header, StoreShape};

use super::rig::{Message, certify, eventually};
use super::single::{Rig, query};

#[test]
fn every_route_answers() {
    let rig = Rig::new("");
    let (server, query) = (&rig.server, rig.query(3, 5));
    let store = NodeStore::open(rig.sandbox.path(&rig.folder)).unwrap();
    assert_eq!(server.get("/v1/health").text(), "ok\n");
    assert!(server.get("/v1/catalog").body == rig.sandbox.read("vault/catalog"));
    let node: serde_json::Value = serde_json::from_slice(&server.get("/v1/node").body).unwrap();
    assert_eq!(node["position"], 1);
    assert_eq!(node["catalog"], store.catalog().digest().to_string());
    assert!(server.post(&query).body == rig.answer(&query));
    let range = server.get("/v1/chunks?offset=5&length=600000");
    assert!(range.body == store.chunks()[5..600_005]);
    let range = server.get("/v1/hashes?offset=1&length=31");
    assert_eq!(range.body, store.chunk_hashes()[1..32]);
    assert_eq!(server.get("/v1/chunks?offset=0&length=0").status(), 200);

    let past = format!("/v1/chunks?offset={}&length=2", u64::MAX);
    server.get(&past).refuses(416, "past");
    server.get("/v1/chunks?offset=x").refuses(400, "range");
    server.get("/v2/node").refuses(404, "version 1");
    server.get("/v1/query").refuses(405, "POST");
    let answered = server.metric("pir_requests_total{route=\"query\",status=\"200\"}");
    assert_eq!(answered, 1.0);
    assert!(server.metric("pir_scanned_bytes_total") >= store.chunks().len() as f64);
}

#[test]
fn a_bad_query_is_refused_on_its_header_alone() {
    let rig = Rig::new("--max-rows 100 --max-query-size 1MiB");
    let changed = |change: fn(&mut StoreShape)| {
        let mut shape = rig.node.shape();
        change(&mut shape);
        query(shape, 2, 2)
    };
    let patched = |offset: usize, patch: &[u8]| {
        let mut query = rig.query(2, 2);
        query[offset..][..patch.len()].copy_from_slice(patch);
        query
    };
    for (query, status, cause) in [
        (patched(0, b"{"), 400, "not a query"),
        (patched(5, &[2]), 400, "version 2"),
        (changed(|s| s.field = Field::GF16), 400, "another field"),
        (changed(|s| s.catalog[0] ^= 1), 409, "another catalog"),
        (changed(|s| s.records += 1), 400, "another size"),
        (patched(16, &[255; 4]), 413, "rows, past the limit of 65536"),
        (rig.query(2, 101), 413, "rows, past the limit of 100"),
        (rig.query(20_000, 100), 413, "bytes, past the limit"),
        (rig.query(2, 2), 400, "wrong query size"),
    ] {
        // A terabyte is announced and never comes, so the refusal cannot have waited for it.
        let mut socket = rig.server.begin("POST /v1/query", "", 1 << 40);
        socket.write_all(&query[..Header::BYTES]).unwrap();
        Message::read(&mut socket).unwrap().refuses(status, cause);
    }
    rig.server.post(b"").refuses(400, "wrong query size");
    // A client that reads only once it has sent everything learns the cause too.
    let large = rig.query(65_000, 100);
    rig.server.post(&large).refuses(413, "past the limit");
}

#[test]
fn a_query_of_unannounced_length_is_measured() {
    let rig = Rig::new("");
    let query = rig.query(2, 2);
    let post = |body: &[u8]| {
        let mut socket = TcpStream::connect(rig.server.address()).unwrap();
        let head = "POST /v1/query HTTP/1.1\r\nhost: node\r\ntransfer-encoding: chunked";
        let head = format!("{head}\r\n\r\n{:x}\r\n", body.len());
        let request = [head.as_bytes(), body, b"\r\n0\r\n\r\n"].concat();
        socket.write_all(&request).unwrap();
        Message::read(&mut socket).unwrap()
    };
    assert!(post(&query).body == rig.answer(&query));
    post(&query[..query.len() - 1]).refuses(400, "wrong query size");
    post(&[&query[..], &[0]].concat()).refuses(400, "wrong query size");
}

#[test]
fn a_token_guards_all_but_health() {
    let rig = Rig::new("--token-file token");
    let status = |request: &str, token: &str| {
        let header = format!("authorization: Bearer {token}\r\n");
        let response = Message::read(&mut rig.server.begin(request, &header, 0));
        response.unwrap().status()
    };
    assert_eq!(rig.server.get("/v1/health").status(), 200);
    rig.server.post(&rig.query(2, 2)).refuses(401, "token");
    for route in ["node", "catalog", "metrics", "chunks", "hashes"] {
        let path = format!("/v1/{route}?offset=0&length=1");
        rig.server.get(&path).refuses(401, "token");
        assert_eq!(status(&format!("GET {path}"), "s3cre"), 401);
        assert_eq!(status(&format!("GET {path}"), "s3cret"), 200);
    }
}

#[test]
fn a_full_server_says_when_to_return_and_a_vanished_client_frees_its_slot() {
    let rig = Rig::new("--max-queries 1 --timeout 1000");
    let (long, short) = (rig.long_query(), rig.query(2, 2));
    let unread = rig.server.send(&long);
    rig.await_slots(1.0);
    let refusal = rig.server.post(&short);
    refusal.refuses(503, "busy");
    assert!(refusal.head.contains("retry-after: 1\r\n"));
    // Back-pressure: in all that time, most of the answer has not been computed.
    assert!(rig.server.metric("pir_sent_bytes_total") < f64::from(24 << 20));
    drop(unread);
    rig.await_slots(0.0);
    assert!(rig.server.post(&short).body == rig.answer(&short));
}

#[test]
fn slow_clients_lose_their_slots() {
    let rig = Rig::new("--timeout 2");
    let mut silent = TcpStream::connect(rig.server.address()).unwrap();
    let mut unread = rig.server.send(&rig.long_query());
    unread.read_exact(&mut [0]).unwrap();

    let query = rig.query(1000, 10);
    let mut dripping = rig.server.begin("POST /v1/query", "", query.len() as u64);
    let mut writer = dripping.try_clone().unwrap();
    thread::spawn(move || {
        query.chunks(Header::BYTES).try_for_each(|piece| {
            thread::sleep(Duration::from_millis(200));
            writer.write_all(piece)
        })
    });
    Message::read(&mut dripping).unwrap().refuses(408, "slowly");

    rig.await_slots(0.0);
    assert!(Message::read(&mut unread).is_none());
    assert!(Message::read(&mut silent).is_none());
}

#[test]
fn many_clients_get_right_answers_or_are_told_to_wait() {
    let rig = Rig::new("--max-queries 4");
    let answered = |client: usize| {
        let query = rig.query(8 + client, 2);
        let response = rig.server.post(&query);
        match response.status() {
            200 => assert!(response.body == rig.answer(&query)),
            _ => response.refuses(503, "busy"),
        }
        response.status() == 200
    };
    thread::scope(|scope| {
        let clients: Vec<_> = (0..64).map(|c| scope.spawn(move || answered(c))).collect();
        let answers = clients.into_iter().map(|client| client.join().unwrap());
        assert!(answers.filter(|&answered| answered).count() >= 4);
    });
}

#[test]
fn sigterm_lets_an_answer_finish_and_nothing_is_logged() {
    let mut rig = Rig::new("");
    let query = rig.long_query();
    let expected = rig.answer(&query);
    rig.server.post(&query[..100]).refuses(400, "size");
    let mut socket = rig.server.send(&query);
    socket.peek(&mut [0]).unwrap();
    rig.server.signal("TERM");
    eventually(|| TcpStream::connect(rig.server.address()).is_err());
    assert!(Message::read(&mut socket).unwrap().body == expected);
    assert_eq!(rig.server.process.wait().unwrap().code(), Some(0));
    assert_eq!(rig.sandbox.read("serve.log"), b"");
}

#[test]
fn a_new_generation_is_served_without_a_restart() {
    let rig = Rig::new("");
    let (old, before) = (rig.query(2, 2), rig.server.metric("pir_generation"));
    rig.sandbox.write("new", "later");
    rig.sandbox.pir("add vault new").ok();
    assert!(rig.server.get("/v1/catalog").body == rig.sandbox.read("vault/catalog"));
    assert_eq!(rig.server.metric("pir_generation"), before + 1.0);
    assert!(rig.server.post(&old).body == rig.answer(&old));
}

#[test]
fn a_damaged_folder_is_unhealthy_until_it_is_repaired() {
    let rig = Rig::new("");
    let query = rig.query(2, 2);
    let expected = rig.answer(&query);
    fs::write(rig.sandbox.path(&rig.folder).join("chunks"), "").unwrap();
    rig.server.post(&query).refuses(500, "folder");
    rig.server.get("/v1/health").refuses(500, "folder");
    rig.sandbox.pir("repair vault").ok();
    assert!(rig.server.post(&query).body == expected);
    let log = String::from_utf8(rig.sandbox.read("serve.log")).unwrap();
    assert_eq!(log.matches("not serving").count(), 1, "{log}");
}

#[test]
fn bad_settings_get_one_line() {
    let Rig {
        sandbox,
        folder,
        server,
        ..
    } = Rig::new("");
    certify(&sandbox, "a", |_| {});
    certify(&sandbox, "b", |_| {});
    sandbox.write("empty", "\n");
    let taken = format!("--listen {}", server.address());
    for (flags, code, cause) in [
        ("--tls-cert a.pem", 2, "--tls-key"),
        ("--tls-cert a.key --tls-key a.key", 1, "no PEM certificate"),
        ("--tls-cert a.pem --tls-key a.pem", 1, "private key"),
        ("--tls-cert a.pem --tls-key b.key", 1, "does not belong"),
        ("--token-file empty", 1, "one word"),
        ("--token-file absent", 1, "cannot read absent"),
        ("--listen 127.0.0.1", 2, "a port"),
        ("--timeout 0", 2, "seconds"),
        (&taken, 1, "cannot listen"),
    ] {
        let command = format!("serve {folder} {flags}");
        sandbox.pir(&command).fails(code, cause);
    }
    sandbox.pir("serve vault --listen 0").fails(1, "node");
}
