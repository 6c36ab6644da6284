//! Nobody is dropped or blamed for the pace of another.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};
use std::thread::sleep;
use std::time::Duration;

use super::proxy::Proxy;
use super::rig::{Message, Server, get, list, signal, stored};
use super::single::Rig;
use crate::harness::Run;

/// An answer to a fetch of this size is far too long for the sockets' buffers.
const LARGE: usize = 20 << 20;

/// Node 0 keeps within the client's time-out, for longer than the other nodes would wait.
fn slow_start(request: &Message, response: Message, client: &mut TcpStream) -> std::io::Result<()> {
    let bytes = response.bytes();
    let slow = if request.is_query() { 100 << 10 } else { 0 };
    for piece in bytes[..slow].chunks(1 << 10) {
        client.write_all(piece)?;
        sleep(Duration::from_millis(60));
    }
    client.write_all(&bytes[slow..])
}

#[test]
fn a_slow_node_gets_no_other_node_dropped() {
    let sandbox = stored("rep:3", LARGE);
    let servers = Server::all(&sandbox, 3, "--timeout 2");
    let patient = Server::start(&sandbox, "vault/node-00", "");
    let slow = Proxy::new(&patient, slow_start);
    list(&sandbox, [&slow.url, &servers[1].url, &servers[2].url], "");
    let run = get(&sandbox, "big", "--scheme paper --timeout 60");
    assert_eq!(
        (
            run.json()["attempts"].as_u64(),
            run.json()["nodes_used"].as_u64()
        ),
        (Some(1), Some(3))
    );

    // With no room for the others' answers, the fetch fails and says why, but blames nobody.
    let mut command = sandbox.command("get cluster.toml big -o - --scheme paper --timeout 60");
    let run = Run::of(command.env("TMPDIR", "absent")).fails(1, "cannot keep the answers");
    assert!(!run.stderr.contains("leaving it out"), "{}", run.stderr);
}

#[test]
fn nodes_that_hang_up_on_a_suspended_client_are_not_blamed() {
    let sandbox = stored("rep:2", 1 << 20);
    let servers = Server::all(&sandbox, 2, "");
    let (started, client) = mpsc::channel();
    let (client, is_first) = (Mutex::new(client), AtomicBool::new(true));
    let hangs_up = Proxy::new(&servers[0], move |request, response, socket| {
        if !(request.is_query() && is_first.swap(false, Ordering::Relaxed)) {
            return socket.write_all(&response.bytes());
        }
        let client = client.lock().unwrap().recv().unwrap();
        signal(client, "STOP");
        sleep(Duration::from_secs(2));
        signal(client, "CONT");
        Ok(())
    });
    list(&sandbox, [&hangs_up.url, &servers[1].url], "");
    let mut command = sandbox.command("get cluster.toml big -o got --json");
    let client = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    started.send(client.id()).unwrap();
    let run = Run::from(client.wait_with_output().unwrap()).ok();
    assert_eq!(run.json()["attempts"], 2);
}

/// Reads three times the floor in each time-out, for three of them.
#[cfg(target_os = "linux")]
#[test]
fn a_slow_but_steady_reader_is_served() {
    let rig = Rig::new("--timeout 3");
    let query = rig.long_query();
    let mut socket = rig.server.send(&query);
    let mut start = vec![0; 9 * (256 << 10)];
    for piece in start.chunks_mut(16 << 10) {
        socket.read_exact(piece).unwrap();
        sleep(Duration::from_secs(1) / 16);
    }
    let response = Message::read(&mut start.chain(socket)).expect("it was cut off");
    assert!(response.body == rig.answer(&query));
}
