//! The blocks of one answer, on their way from the thread that reads them to the one that decodes.
//!
//! Two buffers go round: one is read into while the other is decoded. A node drops a client that
//! stops reading, so the reader waits only briefly for the other buffer. After that it puts its
//! block in the spool and reads on, however far another node lags behind.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pir_wire::Pace;

use super::spool::{Spool, Ticket};

/// The longest that a node is kept waiting, for each [`Pace::QUOTA`] bytes that it sends.
const MAX_HOLD: Duration = Duration::from_millis(50);

enum Block {
    InMemory(Vec<u8>),
    Spooled(Ticket),
}

struct State {
    ready: VecDeque<Block>,
    /// The second buffer, while neither `ready` nor the decoder has it.
    spare: Option<Vec<u8>>,
    /// Whether either end has been dropped.
    is_closed: bool,
}

struct Queue<'a> {
    state: Mutex<State>,
    changed: Condvar,
    spool: &'a Spool<'a>,
}

impl Queue<'_> {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }
}

pub(super) fn pair<'a>(spool: &'a Spool<'a>) -> (Giver<'a>, Taker<'a>) {
    let queue = Arc::new(Queue {
        state: Mutex::new(State {
            ready: VecDeque::new(),
            spare: Some(Vec::new()),
            is_closed: false,
        }),
        changed: Condvar::new(),
        spool,
    });
    let giver = Giver {
        queue: Arc::clone(&queue),
        hold: Pace::new(MAX_HOLD, Pace::QUOTA),
        spool_error: None,
    };
    (giver, Taker(queue))
}

/// The reader's end.
pub(super) struct Giver<'a> {
    queue: Arc<Queue<'a>>,
    hold: Pace,
    /// Why the spool took no more, after which the node is kept waiting after all.
    pub spool_error: Option<io::Error>,
}

impl Giver<'_> {
    /// Passes a block on, and returns a buffer for the next one unless it `is_last`.
    pub fn give(&mut self, block: Vec<u8>, is_last: bool) -> Vec<u8> {
        let queue = &*self.queue;
        if is_last {
            queue.change(|state| state.ready.push_back(Block::InMemory(block)));
            return Vec::new();
        }
        let is_behind = |state: &mut State| {
            !state.is_closed && (state.spare.is_none() || !state.ready.is_empty())
        };
        if self.spool_error.is_none() {
            let started = Instant::now();
            let waited =
                (queue.changed).wait_timeout_while(queue.state(), self.hold.left(), is_behind);
            let has_timed_out = waited.unwrap_or_else(PoisonError::into_inner).1.timed_out();
            self.hold.record(started.elapsed(), block.len());
            if has_timed_out {
                match queue.spool.put(&block) {
                    Ok(ticket) => {
                        queue.change(|state| state.ready.push_back(Block::Spooled(ticket)));
                        return block;
                    }
                    Err(error) => self.spool_error = Some(error),
                }
            }
        }
        let waited = queue.changed.wait_while(queue.state(), is_behind);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        if state.is_closed {
            return block;
        }
        state.ready.push_back(Block::InMemory(block));
        queue.changed.notify_all();
        state.spare.take().unwrap_or_default()
    }
}

impl Drop for Giver<'_> {
    fn drop(&mut self) {
        self.queue.change(|state| state.is_closed = true);
    }
}

/// The decoder's end.
pub(super) struct Taker<'a>(Arc<Queue<'a>>);

impl Taker<'_> {
    /// The next block; `None` if the answer has failed before it.
    pub fn take(&self) -> io::Result<Option<Vec<u8>>> {
        let is_awaited = |state: &mut State| state.ready.is_empty() && !state.is_closed;
        let waited = self.0.changed.wait_while(self.0.state(), is_awaited);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        match state.ready.pop_front() {
            None => Ok(None),
            Some(Block::InMemory(block)) => Ok(Some(block)),
            Some(Block::Spooled(ticket)) => {
                let mut block = state.spare.take().unwrap_or_default();
                drop(state);
                self.0.spool.get(ticket, &mut block)?;
                Ok(Some(block))
            }
        }
    }

    pub fn give_back(&self, block: Vec<u8>) {
        self.0.change(|state| state.spare = Some(block));
    }
}

impl Drop for Taker<'_> {
    fn drop(&mut self) {
        self.0.change(|state| state.is_closed = true);
    }
}
