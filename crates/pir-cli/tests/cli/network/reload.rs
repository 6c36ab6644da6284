//! SIGHUP: a new certificate and new tokens, with no answer dropped.

use super::rig::{Message, Server, TLS, certify, eventually, get, names, stored};
use super::single::Rig;
use crate::harness::Sandbox;

/// Signals the server, and waits for one more line with these words in the log.
pub fn hang_up(sandbox: &Sandbox, server: &Server, words: &str) {
    let count = || {
        String::from_utf8_lossy(&sandbox.read("serve.log"))
            .matches(words)
            .count()
    };
    let before = count();
    server.signal("HUP");
    eventually(|| count() > before);
}

#[test]
fn tokens_change_under_an_answer_and_a_bad_file_changes_nothing() {
    let rig = Rig::new("--token-file token");
    let bearing = |token: &str| format!("authorization: Bearer {token}\r\n");
    let admits = |token: &str| {
        let response = Message::read(&mut rig.server.begin("GET /v1/node", &bearing(token), 0));
        response.unwrap().status() == 200
    };
    let query = rig.long_query();
    let mut socket = rig
        .server
        .begin("POST /v1/query", &bearing("s3cret"), query.len() as u64);
    std::io::Write::write_all(&mut socket, &query).unwrap();
    socket.peek(&mut [0]).unwrap();

    let [first, second] = ["1", "2"].map(|digit| digit.repeat(32));
    rig.sandbox
        .write("token", format!("{first}\r\n\r\n{second}\r\n"));
    hang_up(&rig.sandbox, &rig.server, "reloaded");
    for bad in [
        String::new(),
        format!("token\n{first}\n"),
        "two words".into(),
    ] {
        rig.sandbox.write("token", bad);
        hang_up(&rig.sandbox, &rig.server, "keeping the old");
        assert_eq!(
            [&first, &second, "s3cret", "token"].map(admits),
            [true, true, false, false]
        );
    }
    assert!(Message::read(&mut socket).unwrap().body == rig.answer(&query));
}

#[test]
fn a_certificate_changes_only_together_with_its_key() {
    let sandbox = stored("rep:3", 1000);
    certify(&sandbox, "node", |_| {});
    certify(&sandbox, "next", |_| {});
    sandbox.sh("cp node.pem first.pem").ok();
    let (server, others) = (
        Server::start(&sandbox, "vault/node-02", TLS),
        Server::all(&sandbox, 2, ""),
    );
    let fetch = |cert: &str| {
        let [a, b, c] = [&others[0].url, &others[1].url, &server.url];
        sandbox.write(
            "cluster.toml",
            format!("nodes = ['{a}', '{b}', {{ url = '{c}', cert = '{cert}' }}]"),
        );
        get(&sandbox, "big", "")
    };
    sandbox.sh("cp next.pem node.pem").ok();
    hang_up(&sandbox, &server, "does not belong");
    assert_eq!(fetch("first.pem").json()["nodes_used"], 3);
    sandbox.sh("cp next.key node.key").ok();
    hang_up(&sandbox, &server, "reloaded");
    assert_eq!(fetch("next.pem").json()["nodes_used"], 3);
    names(&fetch("first.pem"), 2, "not trusted");
    // A server with nothing to read again survives the signal too.
    hang_up(&sandbox, &others[0], "reloaded");
    fetch("next.pem");
}
