//! The node folder, opened again whenever it changes.

use std::{
    fs::Metadata,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use super::{
    ServerError, Shared,
    generation::{Generation, Health},
    refusal::Refusal,
};

pub(super) struct Folder {
    path: PathBuf,
    log: fn(&str),
    state: Mutex<State>,
}

struct State {
    current: Arc<Generation>,
    /// The file of chunks at the last look.
    seen: Metadata,
    /// Why the folder last failed to open, so that a lasting fault is logged once.
    fault: Option<String>,
}

impl State {
    /// Whether the file has at most been appended to since the last look, as by `add`.
    fn is_untouched(&self, file: &Metadata) -> bool {
        let (seen, named) = (&self.seen, self.current.store.catalog().node_bytes());
        // Bytes past those of the catalog belong to a writer that is at work.
        let is_growing = file.len() > named || seen.len() > named;
        (file.dev(), file.ino()) == (seen.dev(), seen.ino())
            && (is_growing || file.modified().ok() == seen.modified().ok())
    }

    /// Whether the folder has to be opened and checked again.
    fn is_stale(&mut self) -> bool {
        let current = &self.current;
        if current.store.has_read_error() {
            current.condemn(crate::Error::Unreadable);
        }
        let (true, Ok(file)) = (current.store.is_current(), current.store.chunks_metadata()) else {
            return true;
        };
        let stamp = |file: &Metadata| (file.len(), file.ctime(), file.ctime_nsec());
        let is_stale = match current.now() {
            Health::Rotten => stamp(&file) != stamp(&current.file),
            Health::Unchecked => true,
            _ => !self.is_untouched(&file),
        };
        if !is_stale {
            self.seen = file;
        }
        is_stale
    }
}

impl Folder {
    pub(super) fn open(path: &Path, log: fn(&str)) -> Result<Self, ServerError> {
        let current = Generation::open(path, None, |_| false, log)?;
        Ok(Self {
            path: path.to_owned(),
            log,
            state: Mutex::new(State {
                seen: current.file.clone(),
                current,
                fault: None,
            }),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What was last opened, without a look at the folder.
    pub(super) fn current(&self) -> Arc<Generation> {
        Arc::clone(&self.state().current)
    }

    /// `None` while the folder is damaged or half copied.
    fn refresh(&self) -> Option<Arc<Generation>> {
        let mut state = self.state();
        if state.is_stale() {
            let is_untouched = |file: &Metadata| state.fault.is_none() && state.is_untouched(file);
            match Generation::open(&self.path, Some(&state.current), is_untouched, self.log) {
                Ok(generation) => {
                    state.seen = generation.file.clone();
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
        generation.ok().flatten().ok_or_else(Refusal::unopened)
    }
}
