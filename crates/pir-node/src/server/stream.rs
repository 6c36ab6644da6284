//! A long response, made block by block off the I/O threads and no faster than it is read.

use std::{
    collections::VecDeque,
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Instant,
};

use axum::{
    body::{Body, Bytes, HttpBody},
    http::header,
    response::{IntoResponse, Response},
};
use hyper::body::{Frame, SizeHint};
use tokio::sync::mpsc;

use super::{Shared, admission::Slot, refusal::Refusal};

/// Sends `opening` and then each of `parts`, `length` bytes in all. A part is begun only when the
/// connection has room for it, and is dropped if the client goes.
///
/// The response begins only with the first block, so that a refusal of that one has a status, on
/// which a proxy can try another replica. A later refusal cuts the response short.
pub(super) async fn respond(
    shared: Arc<Shared>,
    slot: Arc<Slot>,
    opening: Vec<u8>,
    length: u64,
    parts: impl Iterator<Item: Future<Output = Result<Vec<u8>, Refusal>> + Send> + Send + 'static,
) -> Result<Response, Refusal> {
    let (sender, mut blocks) = mpsc::channel(1);
    shared.metrics.sent(opening.len());
    tokio::spawn(produce(shared, slot, parts, sender));
    let first = blocks.recv().await.transpose()?;
    let ready = [opening.into()].into_iter().chain(first);
    let body = Body::new(Blocks {
        ready: ready.filter(|bytes: &Bytes| !bytes.is_empty()).collect(),
        blocks,
        length,
    });
    let headers = [
        (header::CONTENT_TYPE.as_str(), "application/octet-stream"),
        (header::CACHE_CONTROL.as_str(), "no-store"),
        // Without it, nginx would spool the answer to disk and undo the back-pressure.
        ("x-accel-buffering", "no"),
    ];
    Ok((headers, body).into_response())
}

async fn produce(
    shared: Arc<Shared>,
    slot: Arc<Slot>,
    parts: impl Iterator<Item: Future<Output = Result<Vec<u8>, Refusal>>>,
    sender: mpsc::Sender<Result<Bytes, Refusal>>,
) -> Option<()> {
    let started = Instant::now();
    for part in parts {
        // Room first: a client that does not read holds neither a turn nor a place in a pass.
        let room = sender.reserve().await.ok()?;
        let block = tokio::select! {
            block = part => block,
            () = sender.closed() => return None,
        };
        let bytes = match block {
            Ok(bytes) => bytes,
            Err(refusal) => {
                room.send(Err(refusal));
                return None;
            }
        };
        shared.metrics.sent(bytes.len());
        let _slot = Arc::clone(&slot);
        room.send(Ok(Bytes::from_owner(Block { bytes, _slot })));
    }
    shared.metrics.completed(started.elapsed());
    Some(())
}

/// A block keeps its slot taken for as long as it is in memory.
struct Block {
    bytes: Vec<u8>,
    _slot: Arc<Slot>,
}

impl AsRef<[u8]> for Block {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

struct Blocks {
    ready: VecDeque<Bytes>,
    blocks: mpsc::Receiver<Result<Bytes, Refusal>>,
    length: u64,
}

impl HttpBody for Blocks {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let block = match self.ready.pop_front() {
            None => std::task::ready!(self.blocks.poll_recv(context)).and_then(Result::ok),
            ready => ready,
        };
        self.length -= block.as_ref().map_or(0, Bytes::len) as u64;
        Poll::Ready(block.map(|block| Ok(Frame::data(block))))
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.length)
    }
}
