//! The node folder as it was at one time, and what is known of its chunks.

use std::{
    fmt::Display,
    fs::Metadata,
    path::Path,
    sync::Arc,
    thread,
    time::{Duration, SystemTime},
};

use axum::http::StatusCode;
use pir_store::NodeStore;
use tokio::{
    sync::watch,
    time::{Instant, timeout_at},
};

use super::{ServerError, refusal::Refusal};
use crate::Node;

/// For this long after a check begins, requests wait for its verdict.
const PATIENCE: Duration = Duration::from_secs(3);

/// File times advance in ticks of at most this length.
const CLOCK_TICK: Duration = Duration::from_millis(20);

/// Checking this many bytes takes long enough to be announced.
const LONG_CHECK_BYTES: u64 = 4 << 30;

#[derive(Clone)]
pub(super) enum Health {
    /// The checksum is being made, from that of the earlier node if there is one.
    Summing(Option<Node<'static>>),
    /// The checksum is known and guards the answers, while a new file is read to be sure.
    Rereading(Node<'static>),
    Sound(Node<'static>),
    /// It stays so until the file of chunks changes.
    Rotten,
    /// The check could not start. The next request tries again.
    Unchecked,
}

impl Health {
    pub(super) fn is_checking(&self) -> bool {
        matches!(self, Self::Summing(_) | Self::Rereading(_))
    }

    /// The node to answer queries with.
    pub(super) fn node(self) -> Result<Node<'static>, Refusal> {
        match self {
            Self::Sound(node) | Self::Rereading(node) => Ok(node),
            Self::Summing(_) => Err(Refusal::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "the node is checking its chunks; try again shortly",
            )),
            Self::Rotten => Err(Refusal::rotten()),
            Self::Unchecked => Err(Refusal::unopened()),
        }
    }
}

/// Requests under way keep theirs alive. Its check stops when the last of them has let go.
pub(super) struct Generation {
    pub(super) store: Arc<NodeStore>,
    /// It has no checksum, so it is only for its shape.
    pub(super) node: Node<'static>,
    /// The file of chunks when it was opened.
    pub(super) file: Metadata,
    /// Whether the chunks that an earlier checksum covers are read again too.
    rereads: bool,
    opened: Instant,
    health: watch::Receiver<Health>,
    verdicts: Verdicts,
}

impl Generation {
    /// Opens the folder and starts to check it. Of the `earlier` generation's chunks, it reads none
    /// again if they are known to be intact and `is_untouched` says so of the file.
    pub(super) fn open(
        path: &Path,
        earlier: Option<&Self>,
        is_untouched: impl FnOnce(&Metadata) -> bool,
        log: fn(&str),
        is_news: bool,
    ) -> Result<Arc<Self>, ServerError> {
        let mut store = NodeStore::open(path)?;
        earlier.inspect(|earlier| store.follow(&earlier.store));
        let store = Arc::new(store);
        let node = Node::from_store(Arc::clone(&store))?;
        let file = store
            .chunks_metadata()
            .map_err(|source| pir_store::Error::Io {
                action: "open the chunks in",
                path: path.to_owned(),
                source,
            })?;
        let (number, digest) = (store.catalog().generation(), store.catalog().digest());
        let name = path.display();
        let news =
            is_news.then(|| format!("serving generation {number} of {name}, catalog {digest}"));
        let remedy = format!(
            "run `pir repair CLUSTER_FILE --node {} --out {name}`",
            store.position()
        );
        let earlier = earlier.filter(|earlier| store.continues(&earlier.store));
        let (basis, was_read) = match earlier.map(|earlier| (earlier.now(), earlier.rereads)) {
            Some((Health::Sound(node), _)) => (Some(node), true),
            Some((Health::Rereading(node), _)) => (Some(node), false),
            Some((Health::Summing(node), rereads)) => (node, !rereads),
            _ => (None, false),
        };
        let rereads = basis.is_some() && !(was_read && is_untouched(&file));
        let (sender, health) = watch::channel(Health::Summing(basis.clone()));
        let verdicts = Verdicts {
            sender,
            log,
            remedy,
        };
        let check = Check {
            node: node.clone(),
            basis,
            rereads,
            news,
            written: file.modified().ok(),
            verdicts: verdicts.clone(),
        };
        let checker = thread::Builder::new().name("pir-check".to_owned());
        checker
            .spawn(|| check.run())
            .map_err(ServerError::Threads)?;
        Ok(Arc::new(Self {
            store,
            node,
            file,
            rereads,
            opened: Instant::now(),
            health,
            verdicts,
        }))
    }

    pub(super) fn now(&self) -> Health {
        self.health.borrow().clone()
    }

    /// The verdict of the check, however long that takes.
    pub(super) async fn verdict(&self) {
        let mut health = self.health.clone();
        // The sender is in `self`, so the channel cannot close.
        let _ = health.wait_for(|health| !health.is_checking()).await;
    }

    /// The verdict of a check that is over or quick, or else how far it is.
    pub(super) async fn health(&self) -> Health {
        let _ = timeout_at(self.opened + PATIENCE, self.verdict()).await;
        self.now()
    }

    /// The same, but it waits only until the node can answer.
    pub(super) async fn early_health(&self) -> Health {
        let mut health = self.health.clone();
        let summed = health.wait_for(|health| !matches!(health, Health::Summing(_)));
        let _ = timeout_at(self.opened + PATIENCE, summed).await;
        self.now()
    }

    /// Stops all further answers from these chunks.
    pub(super) fn condemn(&self, cause: impl Display) {
        self.verdicts.condemn(cause);
    }
}

#[derive(Clone)]
struct Verdicts {
    sender: watch::Sender<Health>,
    log: fn(&str),
    /// What the operator can do about rot.
    remedy: String,
}

impl Verdicts {
    /// Changes the health unless it is rot, which is final. `announce` runs before anyone can see it.
    fn set(&self, new: Health, announce: impl FnOnce()) {
        self.sender.send_if_modified(|health| {
            let is_open = !matches!(health, Health::Rotten);
            if is_open {
                announce();
                *health = new;
            }
            is_open
        });
    }

    fn condemn(&self, cause: impl Display) {
        let remedy = &self.remedy;
        let line = format!("answering no queries until the chunks are repaired: {cause}; {remedy}");
        self.set(Health::Rotten, || (self.log)(&line));
    }
}

struct Check {
    node: Node<'static>,
    basis: Option<Node<'static>>,
    rereads: bool,
    /// What to log once the node answers.
    news: Option<String>,
    written: Option<SystemTime>,
    verdicts: Verdicts,
}

impl Check {
    fn run(mut self) {
        // A write in the same tick as the last one would not show in the file's times.
        let age = self.written.and_then(|written| written.elapsed().ok());
        thread::sleep(CLOCK_TICK.saturating_sub(age.unwrap_or_default()));
        let bytes = self.node.chunks().len() as u64;
        if bytes >= LONG_CHECK_BYTES && (self.basis.is_none() || self.rereads) {
            (self.verdicts.log)(&format!("checking {} GiB of chunks", bytes >> 30));
        }
        let is_abandoned = || self.verdicts.sender.is_closed();
        let mut announce = || {
            self.news
                .take()
                .into_iter()
                .for_each(|news| (self.verdicts.log)(&news))
        };
        let mut checked = self.node.checked(self.basis.as_ref(), &is_abandoned);
        if let (Ok(node), true) = (&checked, self.rereads) {
            self.verdicts
                .set(Health::Rereading(node.clone()), &mut announce);
            checked = self.node.checked(None, &is_abandoned);
        }
        match checked {
            _ if is_abandoned() => {}
            Ok(node) => self.verdicts.set(Health::Sound(node), announce),
            Err(pir_store::Error::Damaged(problem)) => self.verdicts.condemn(problem),
            Err(error @ pir_store::Error::Io { action: "read", .. }) => {
                self.verdicts.condemn(error)
            }
            Err(error) => {
                let announce = || (self.verdicts.log)(&error.to_string());
                self.verdicts.set(Health::Unchecked, announce);
            }
        }
    }
}
