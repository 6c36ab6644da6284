//! Clients fetch without pause while the operators do all that operators do.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use super::reload::hang_up;
use super::rig::{FILES, Server, certify, deliver, digest, eventually, publish, stored};
use crate::harness::{Sandbox, noise};

const NODES: usize = 5;

fn shuffled(seed: u64) -> Vec<usize> {
    let (mut order, keys) = (Vec::from_iter(0..NODES), noise(seed, NODES));
    order.sort_by_key(|&at| keys[at]);
    order
}

/// Stops the clients when the operators are done, or have panicked.
struct Done<'a>(&'a AtomicBool);

impl Drop for Done<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

#[test]
fn no_fetch_fails_through_updates_a_rebuild_a_rotation_and_a_compaction() {
    let sandbox = &stored("rs:5,3", 200_000);
    let start = |at: usize| {
        certify(sandbox, &format!("{at}"), |_| {});
        let copy = format!("mkdir -p live/{at}; cp -r vault/node-0{at} live/{at}/v1");
        sandbox
            .sh(&format!("{copy}; cp {at}.pem {at}.trusted"))
            .ok();
        Server::start(
            sandbox,
            &format!("live/{at}"),
            &format!("--tls-cert {at}.pem --tls-key {at}.key"),
        )
    };
    let servers: Vec<_> = (0..NODES).map(start).collect();
    let entry = |(at, server): (_, &Server)| {
        format!("{{ url = '{}', cert = '{at}.trusted' }},", server.url)
    };
    let nodes = format!(
        "nodes = [{}]\n",
        String::from_iter(servers.iter().enumerate().map(entry))
    );
    sandbox.write("cluster.toml", &nodes);
    sandbox.write(
        "pinned.toml",
        format!("{nodes}catalog = '{}'", digest(sandbox, "vault")),
    );

    let (is_done, is_one_wiped) = (&AtomicBool::new(false), &AtomicBool::new(false));
    let fetches = &[(); 2].map(|()| AtomicUsize::new(0));
    thread::scope(|scope| {
        let mut clients = Vec::new();
        for (file, count) in ["cluster", "pinned"].into_iter().zip(fetches) {
            // The pinned client has no cache, so that it needs the old catalog every time.
            let line = format!(
                "rm -rf {file}; XDG_CACHE_HOME=$PWD/{file} pir get {file}.toml big -o {file}.got --json"
            );
            clients.push(scope.spawn(move || {
                while !is_done.load(SeqCst) {
                    let was_wiped = is_one_wiped.load(SeqCst);
                    let run = sandbox.sh(&line).ok();
                    assert!(sandbox.read(format!("{file}.got")) == sandbox.read("in/big"));
                    let may_lack_one = was_wiped || is_one_wiped.load(SeqCst);
                    assert!(
                        may_lack_one || run.json()["nodes_used"] == NODES,
                        "{}",
                        run.stderr
                    );
                    count.fetch_add(1, SeqCst);
                }
            }));
        }
        let _done = Done(is_done);
        // Each step is followed by a whole fetch of each client.
        let breathe = || {
            let before = fetches.each_ref().map(|count| count.load(SeqCst));
            eventually(|| {
                assert!(!clients.iter().any(|client| client.is_finished()));
                (0..2).all(|at| fetches[at].load(SeqCst) >= before[at] + 2)
            });
        };
        operate(sandbox, &servers, is_one_wiped, &breathe);
    });
    sandbox.sh("rm -r live/*/v1").ok();
    assert_eq!(
        digest(sandbox, "cluster.toml"),
        digest(sandbox, "compacted")
    );
    sandbox.pir("verify cluster.toml").ok();
}

fn operate(sandbox: &Sandbox, servers: &[Server], is_one_wiped: &AtomicBool, breathe: &dyn Fn()) {
    let repair = |at, folder, store| {
        let line = format!("repair cluster.toml --node {at} --out live/{at}/{folder}");
        sandbox
            .pir(&format!("{line} --catalog {}", digest(sandbox, store)))
            .ok();
    };
    // Three operators get each change from the owner, and the other two from those three.
    for (seed, name) in [(1, "second"), (2, "third")] {
        publish(sandbox, name);
        for (turn, at) in shuffled(seed).into_iter().enumerate() {
            match turn {
                0..3 => FILES.iter().for_each(|file| deliver(sandbox, at, file)),
                _ => repair(at, "v1", "vault"),
            }
            breathe();
        }
        assert_eq!(digest(sandbox, "cluster.toml"), digest(sandbox, "vault"));
    }

    is_one_wiped.store(true, SeqCst);
    sandbox.sh("rm -r live/1/v1").ok();
    breathe();
    repair(1, "v1", "vault");
    eventually(|| sandbox.pir("verify cluster.toml").code == Some(0));
    breathe();
    is_one_wiped.store(false, SeqCst);

    certify(sandbox, "next", |_| {});
    sandbox
        .sh("cat 3.pem next.pem >both; mv both 3.trusted")
        .ok();
    breathe();
    sandbox.sh("mv next.pem 3.pem; mv next.key 3.key").ok();
    hang_up(sandbox, &servers[3], "reloaded");
    sandbox.sh("cp 3.pem one; mv one 3.trusted").ok();
    breathe();

    sandbox
        .sh("pir rm vault half; pir compact vault --out compacted")
        .ok();
    for (turn, at) in shuffled(3).into_iter().enumerate() {
        match turn {
            0..3 => {
                _ = sandbox
                    .sh(&format!("cp -r compacted/node-0{at} live/{at}/v2"))
                    .ok()
            }
            _ => repair(at, "v2", "compacted"),
        }
        breathe();
    }
}
