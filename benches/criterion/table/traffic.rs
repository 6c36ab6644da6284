//! Every byte that a first look-up puts on its connections.

use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};

use super::crowd::{connect, look_up};
use super::served::Served;

pub fn first_lookup(name: &str, servers: &[Served]) {
    let (sender, copies) = mpsc::channel();
    let entry = |server: &Served| server.entry(&relay(&server.url, sender.clone()));
    let entries: Vec<_> = servers.iter().map(entry).collect();
    let report = look_up(&mut connect(&entries, None), 0);
    let all: u64 = copies.try_iter().map(|copy| copy.join().unwrap()).sum();
    let [all, catalog, up, down] = [
        all,
        report.catalog_bytes,
        report.uploaded_bytes,
        report.downloaded_bytes,
    ]
    .map(|bytes| bytes as f64 / 1024.0);
    println!(
        "{name}: a first look-up moves {all:.1} KiB, of which the catalog is {catalog:.1}, the \
         queries {up:.1} and the answers {down:.1}"
    );
}

/// The URL of a relay to `url`. It sends on a thread for each direction of each connection, which
/// ends with the bytes that it has passed.
fn relay(url: &str, copies: Sender<JoinHandle<u64>>) -> String {
    let (scheme, upstream) = url.split_once("://").unwrap();
    let (listener, upstream) = (
        TcpListener::bind("127.0.0.1:0").unwrap(),
        upstream.to_owned(),
    );
    let url = format!("{scheme}://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(&upstream).unwrap();
            for ends in [[&server, &client], [&client, &server]] {
                let [from, to] = ends.map(|end| end.try_clone().unwrap());
                copies.send(thread::spawn(|| pass(from, to))).unwrap();
            }
        }
    });
    url
}

fn pass(mut from: TcpStream, mut to: TcpStream) -> u64 {
    let (mut buffer, mut passed) = (vec![0; 64 << 10], 0);
    while let Ok(count @ 1..) = io::Read::read(&mut from, &mut buffer) {
        passed += count as u64;
        // The other end may have closed already.
        let _ = io::Write::write_all(&mut to, &buffer[..count]);
    }
    let _ = to.shutdown(Shutdown::Write);
    passed
}
