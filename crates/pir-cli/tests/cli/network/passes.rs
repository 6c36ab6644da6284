//! Passes that answer several queries at once.

use std::io::{Read, Write};
use std::net::TcpStream;

use pir_node::Node;
use pir_store::NodeStore;
use pir_wire::{Cell, Encoding, Header, Query};

use super::rig::{Message, Server, eventually};
use crate::harness::{Sandbox, noise};

/// A node of 300 chunks of 64 KiB, as a server and in this process.
fn node() -> (Sandbox, Server, Node<'static>) {
    let sandbox = Sandbox::new();
    sandbox.write("file", noise(0, 300 << 16));
    sandbox
        .pir("store file --out vault --code rep:2 --record-size 64KiB")
        .ok();
    let server = Server::start(&sandbox, "vault/node-00", "--max-queries 200");
    let node = Node::from_store(NodeStore::open(sandbox.path("vault/node-00")).unwrap());
    (sandbox, server, node.unwrap())
}

/// Queries of eight kinds, which differ within a kind in their rows and cells.
fn query(node: &Node, seed: usize) -> Query {
    let encoding = [Encoding::Binary, Encoding::Field][seed % 2];
    let (stripes, rows) = (2 + seed / 2 % 2, 1 + seed % 5);
    let all = (0..stripes * rows).map(|at| Cell {
        stripe: at / rows,
        row: at % rows,
    });
    let cells: Vec<_> = all.step_by(1 + seed % 3).filter(|_| seed % 8 < 4).collect();
    let header = match cells.len() {
        0 => Header::new(node.shape(), stripes, rows, encoding),
        count => Header::on_cells(node.shape(), stripes, rows, encoding, count),
    };
    let header = header.unwrap();
    Query::on_cells(
        header,
        cells,
        noise(seed as u64, header.coefficient_bytes()),
    )
    .unwrap()
}

#[track_caller]
fn check(node: &Node, query: &Query, socket: &mut TcpStream) {
    let mut expected = Vec::new();
    node.answer(query.whole().unwrap())
        .unwrap()
        .read_to_end(&mut expected)
        .unwrap();
    assert!(Message::read(socket).unwrap().body == expected, "{query:?}");
}

#[test]
fn queries_that_wait_share_passes_and_each_gets_its_own_answer() {
    let (_sandbox, server, node) = node();
    let queries: Vec<_> = (0..96).map(|seed| query(&node, seed)).collect();
    // The queries pile up in the sockets, and then reach the server all at once.
    server.signal("STOP");
    let sockets: Vec<_> = queries
        .iter()
        .map(|it| server.send(&it.to_bytes()))
        .collect();
    server.signal("CONT");
    for (index, (query, mut socket)) in queries.iter().zip(sockets).enumerate() {
        // Some clients vanish without their answers.
        if index % 7 > 0 {
            check(&node, query, &mut socket);
        }
    }
    let [passes, blocks] = ["pir_passes_total", "pir_blocks_total"].map(|name| server.metric(name));
    assert!(
        blocks >= 82.0 && passes < blocks,
        "{passes} passes for {blocks} blocks"
    );
    eventually(|| server.metric("pir_slots_in_use") == 0.0);
}

#[test]
fn a_client_that_stalls_in_its_query_or_its_answer_holds_up_no_other() {
    let (_sandbox, server, node) = node();
    let header = Header::new(node.shape(), 1, 400, Encoding::Binary).unwrap();
    let long = Query::new(header, noise(1, header.coefficient_bytes())).unwrap();
    let bytes = long.to_bytes();
    let mut half_sent = server.begin("POST /v1/query", "", bytes.len() as u64);
    half_sent.write_all(&bytes[..bytes.len() / 2]).unwrap();
    let mut unread = server.send(&bytes);
    eventually(|| server.metric("pir_slots_in_use") == 2.0);

    check(&node, &long, &mut server.send(&bytes));
    // Neither was dropped to make way.
    check(&node, &long, &mut unread);
    half_sent.write_all(&bytes[bytes.len() / 2..]).unwrap();
    check(&node, &long, &mut half_sent);
}
