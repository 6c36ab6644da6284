//! Answers the queries that are waiting in one pass over the chunks.
//!
//! What waits is always one block of an answer whose query has arrived whole and whose connection
//! has room for it. A pass starts as soon as there is one, and takes along the others of its kind
//! that have come during the pass before. So no client ever waits for another to arrive or to read.

use std::{
    collections::{HashMap, VecDeque, hash_map::Entry},
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Instant,
};

use pir_wire::{Encoding, Query};
use tokio::sync::oneshot;

use super::{Shared, admission::Slot, generation::Generation, refusal::Refusal};
use crate::{Node, pass};

/// The most rows that queries share a pass with. More would save nothing, since arithmetic and not
/// memory sets the pace by then, and a light query would wait long for the heavy ones.
const MAX_SHARED_ROWS: usize = 512;

/// The most bytes in the blocks of a shared pass.
const MAX_SHARED_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Passes {
    /// A kind has an entry for as long as a task is working through its line.
    lines: Mutex<HashMap<Kind, VecDeque<Waiting>>>,
}

/// What blocks must have in common to be computed together. No coefficient comes into it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Kind {
    /// The address of the generation, which the line's task keeps alive.
    generation: usize,
    stripes: usize,
    is_binary: bool,
    is_on_cells: bool,
    strip: Range<u64>,
    /// Heavy queries have a line of their own, and go through it one by one.
    is_heavy: bool,
}

/// A query that has been admitted, and what answers it.
#[derive(Clone)]
pub(super) struct Admitted {
    pub generation: Arc<Generation>,
    pub node: Node<'static>,
    pub query: Query,
    /// It stays taken while a line or a pass holds the query, even if the client has gone.
    pub slot: Arc<Slot>,
}

struct Waiting {
    query: Query,
    reply: oneshot::Sender<Vec<u8>>,
    _slot: Arc<Slot>,
}

impl Passes {
    fn lines(&self) -> MutexGuard<'_, HashMap<Kind, VecDeque<Waiting>>> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Those at the head of a line that go into the next pass. If there are none, the line ends.
    fn take(&self, kind: &Kind) -> Vec<Waiting> {
        let mut lines = self.lines();
        let line = lines.entry(kind.clone()).or_default();
        line.retain(|waiting| !waiting.reply.is_closed());
        let width = (kind.strip.end - kind.strip.start) as usize;
        let (most, mut rows) = (MAX_SHARED_ROWS.min(MAX_SHARED_BYTES / width), 0);
        let fitting = line.iter().take_while(|waiting| {
            rows += waiting.query.header().rows();
            rows <= most
        });
        let count = fitting.count().max(1).min(line.len());
        let taken = line.drain(..count).collect();
        if count == 0 {
            lines.remove(kind);
        }
        taken
    }
}

impl Shared {
    /// One strip of every row of an answer. Dropping the future withdraws the request.
    pub(super) async fn block(
        self: Arc<Self>,
        admitted: Admitted,
        strip: Range<u64>,
    ) -> Result<Vec<u8>, Refusal> {
        let (generation, header) = (admitted.generation, admitted.query.header());
        let kind = Kind {
            generation: Arc::as_ptr(&generation).addr(),
            stripes: header.stripes(),
            is_binary: header.encoding() == Encoding::Binary,
            is_on_cells: header.cells().is_some(),
            strip,
            is_heavy: header.rows() > MAX_SHARED_ROWS,
        };
        let (reply, block) = oneshot::channel();
        let waiting = Waiting {
            query: admitted.query,
            reply,
            _slot: admitted.slot,
        };
        match self.passes.lines().entry(kind.clone()) {
            Entry::Occupied(mut line) => line.get_mut().push_back(waiting),
            Entry::Vacant(line) => {
                line.insert([waiting].into());
                let generation = Arc::clone(&generation);
                tokio::spawn(Arc::clone(&self).serve_line(kind, generation, admitted.node));
            }
        }
        let block = block.await;
        // This pass or another may have found rot.
        generation.now().node()?;
        block.map_err(|_| Refusal::failed())
    }

    async fn serve_line(
        self: Arc<Self>,
        kind: Kind,
        generation: Arc<Generation>,
        node: Node<'static>,
    ) {
        loop {
            let (shared, kind) = (Arc::clone(&self), kind.clone());
            let (generation, node) = (Arc::clone(&generation), node.clone());
            let work = move || {
                let taken = shared.passes.take(&kind);
                let is_over = taken.is_empty();
                if !is_over {
                    shared.run_pass(taken, kind.strip, &generation, &node);
                }
                is_over
            };
            if self.admission.in_turn(work).await == Some(true) {
                return;
            }
        }
    }

    fn run_pass(
        &self,
        taken: Vec<Waiting>,
        strip: Range<u64>,
        generation: &Generation,
        node: &Node,
    ) {
        let queries: Vec<_> = taken.iter().map(|waiting| waiting.query.clone()).collect();
        let abandoned = || taken.iter().all(|waiting| waiting.reply.is_closed());
        let (width, started, mut block) = (strip.end - strip.start, Instant::now(), Vec::new());
        let outcome = pass::compute(node, &queries, strip, &mut block, &abandoned);
        let scanned = width * queries[0].header().columns() as u64;
        (self.metrics).computed(queries.len(), scanned, started.elapsed());
        if let Err(error) = outcome {
            return generation.condemn(error);
        }
        let is_alone = taken.len() == 1;
        for waiting in taken.into_iter().rev() {
            let start = block.len() - waiting.query.header().rows() * width as usize;
            let own = match is_alone {
                true => std::mem::take(&mut block),
                false => block.drain(start..).collect(),
            };
            // A client that has gone needs no reply.
            let _ = waiting.reply.send(own);
        }
    }
}
