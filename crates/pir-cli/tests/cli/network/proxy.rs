//! Stand-ins on loopback that record a client's requests and spoil a server's responses.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::rig::{Message, Server};

/// Handles each connection to a new port on a thread of its own, and returns the address.
fn listen(handle: impl Fn(TcpStream) + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let handle = Arc::new(handle);
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let handle = Arc::clone(&handle);
            thread::spawn(move || handle(client));
        }
    });
    address
}

/// A plain HTTP proxy in front of one server.
pub struct Proxy {
    pub url: String,
    requests: Arc<Mutex<Vec<Message>>>,
}

impl Proxy {
    pub fn honest(server: &Server) -> Self {
        Self::new(server, |_, response, client| {
            client.write_all(&response.bytes())
        })
    }

    /// `deliver` gets each request with the server's response, and writes to the client.
    pub fn new(
        server: &Server,
        deliver: impl Fn(&Message, Message, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let requests = Arc::new(Mutex::new(Vec::new()));
        let (record, upstream) = (Arc::clone(&requests), server.address().to_owned());
        let exchange = move |mut client: TcpStream| {
            let request = Message::read(&mut client)?;
            record.lock().unwrap().push(request.clone());
            let mut server = TcpStream::connect(&upstream).ok()?;
            server.write_all(&request.bytes()).ok()?;
            deliver(&request, Message::read(&mut server)?, &mut client).ok()
        };
        let address = listen(move |client| _ = exchange(client));
        let url = format!("http://{address}");
        Self { url, requests }
    }

    /// The requests since the last call, in order.
    pub fn take(&self) -> Vec<Message> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}

impl AsRef<str> for Proxy {
    fn as_ref(&self) -> &str {
        &self.url
    }
}

/// A response with no body.
pub fn bare(status: &str, header: &str) -> Vec<u8> {
    format!("HTTP/1.1 {status}\r\n{header}\r\ncontent-length: 0\r\n\r\n").into_bytes()
}

/// Holds a connection open, in silence, until the client gives up.
pub fn stall(client: &mut TcpStream) -> io::Result<()> {
    io::copy(client, &mut io::sink()).map(drop)
}

/// Passes bytes, TLS included, until a response reaches `limit` bytes. Then it calls `interrupt`
/// and closes the connection. Returns the URL to use.
pub fn relay(
    server: &Server,
    limit: u64,
    interrupt: impl Fn(&mut TcpStream) + Send + Sync + 'static,
) -> String {
    let upstream = server.address().to_owned();
    let pass = move |mut client: TcpStream| {
        let server = TcpStream::connect(&upstream)?;
        let (mut from, mut to) = (client.try_clone()?, server.try_clone()?);
        thread::spawn(move || io::copy(&mut from, &mut to).and(to.shutdown(Shutdown::Write)));
        if io::copy(&mut (&server).take(limit), &mut client)? == limit {
            interrupt(&mut client);
        }
        client.shutdown(Shutdown::Both)
    };
    let address = listen(move |client| drop(pass(client)));
    server.url.replace(server.address(), &address)
}
