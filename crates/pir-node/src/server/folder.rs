//! The node folder, opened again whenever it changes.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use axum::http::StatusCode;
use pir_store::NodeStore;

use super::{ServerError, Shared, refusal::Refusal};
use crate::Node;

/// The folder as it was at one time. Requests under way keep theirs alive.
pub(super) struct Generation {
    pub(super) store: Arc<NodeStore>,
    pub(super) node: Node<'static>,
}

impl Generation {
    fn open(path: &Path) -> Result<Arc<Self>, ServerError> {
        let store = Arc::new(NodeStore::open(path)?);
        let node = Node::from_store(Arc::clone(&store))?;
        Ok(Arc::new(Self { store, node }))
    }
}

pub(super) struct Folder {
    path: PathBuf,
    log: fn(&str),
    state: Mutex<State>,
}

struct State {
    current: Arc<Generation>,
    /// Why the folder last failed to open, so that a lasting fault is logged once.
    fault: Option<String>,
}

impl Folder {
    pub(super) fn open(path: &Path, log: fn(&str)) -> Result<Self, ServerError> {
        let current = Generation::open(path)?;
        Ok(Self {
            path: path.to_owned(),
            log,
            state: Mutex::new(State {
                current,
                fault: None,
            }),
        })
    }

    /// `None` while the folder is damaged or half copied. What was mapped before is not served
    /// meanwhile, because reading a mapping whose file has shrunk would kill the process.
    fn refresh(&self) -> Option<Arc<Generation>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if !state.current.store.is_current() {
            match Generation::open(&self.path) {
                Ok(generation) => {
                    let catalog = generation.store.catalog();
                    let (number, digest) = (catalog.generation(), catalog.digest());
                    (self.log)(&format!("serving generation {number}, catalog {digest}"));
                    state.current = generation;
                }
                Err(error) => {
                    let fault = format!("not serving until the folder is whole again: {error}");
                    if state.fault.as_ref() != Some(&fault) {
                        (self.log)(&fault);
                    }
                    state.fault = Some(fault);
                    return None;
                }
            }
        }
        state.fault = None;
        Some(Arc::clone(&state.current))
    }
}

impl Shared {
    /// What the folder holds now. Looking costs a few `stat` calls, made off the I/O threads.
    pub(super) async fn generation(self: &Arc<Self>) -> Result<Arc<Generation>, Refusal> {
        let shared = Arc::clone(self);
        let generation = tokio::task::spawn_blocking(move || shared.folder.refresh()).await;
        generation.ok().flatten().ok_or_else(|| {
            let cause = "the node's folder cannot be opened; its log says why";
            Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause)
        })
    }
}
