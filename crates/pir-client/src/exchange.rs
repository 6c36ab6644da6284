//! One round of queries and answers, with all nodes at once.
//!
//! Each answer has a thread that reads it strip by strip, at most two strips ahead of the caller,
//! who takes the same strip from every node. Whatever goes wrong, with another node or with the
//! caller, a thread reads its answer to the end: no node is ever cut off.

use std::io::{self, Read};
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::mpsc::{self, Receiver, SendError, Sender};
use std::thread;

use pir_plan::Queries;
use pir_wire::{Header, Query, ResponseReader};

use crate::node::node_thread;
use crate::{Error, Fault, Node};

/// One is being read while the other is being decoded.
const BLOCKS_PER_ANSWER: usize = 2;

#[derive(Default)]
pub(crate) struct Outcome {
    /// Whether the caller got every strip.
    pub is_complete: bool,
    /// By position. A node may appear once for each range.
    pub faults: Vec<(usize, Fault)>,
    pub traffic: Traffic,
}

#[derive(Default)]
pub(crate) struct Traffic {
    pub uploaded: u64,
    pub downloaded: u64,
}

/// Sends `queries` to `nodes`, each cut into at most `ranges`, and passes `take` every strip: its
/// range of the symbol and one block for each node.
pub(crate) fn exchange(
    nodes: &[(usize, &dyn Node)],
    queries: &Queries,
    ranges: usize,
    take: impl FnMut(Range<u64>, &[Vec<u8>]) -> Result<(), Error>,
) -> Result<Outcome, Error> {
    thread::scope(|scope| {
        let (mut lanes, mut threads) = (Vec::new(), Vec::new());
        for (part, header) in queries.header().split(ranges).enumerate() {
            let mut pipes = Vec::new();
            for &(position, node) in nodes {
                let (ours, theirs) = Pipe::pair();
                let work = move || {
                    let whole = queries.for_node(position).expect("the plan uses this node");
                    let query = whole
                        .split(ranges)
                        .nth(part)
                        .expect("it splits like its header");
                    drop(whole);
                    let mut traffic = Traffic::default();
                    let result = ask(node, query, theirs, &mut traffic);
                    (position, result, traffic)
                };
                let thread = node_thread().spawn_scoped(scope, work);
                threads.push(thread.map_err(Error::Thread)?);
                pipes.push(ours);
            }
            lanes.push((header, pipes));
        }

        let mut outcome = Outcome {
            is_complete: gather(lanes, take)?,
            ..Outcome::default()
        };
        for thread in threads {
            let (position, result, traffic) = thread.join().unwrap_or_else(|p| resume_unwind(p));
            outcome.traffic.uploaded += traffic.uploaded;
            outcome.traffic.downloaded += traffic.downloaded;
            outcome
                .faults
                .extend(result.err().map(|fault| (position, fault)));
        }
        Ok(outcome)
    })
}

/// One end of a loop in which full blocks go to the caller and come back to be filled again.
struct Pipe {
    sender: Sender<Vec<u8>>,
    receiver: Receiver<Vec<u8>>,
}

impl Pipe {
    /// The caller's end, and the reader's, where the empty blocks wait.
    fn pair() -> (Self, Self) {
        let ((to_reader, empty), (to_caller, full)) = (mpsc::channel(), mpsc::channel());
        for _ in 0..BLOCKS_PER_ANSWER {
            to_reader.send(Vec::new()).expect("the receiver is here");
        }
        let end = |sender, receiver| Self { sender, receiver };
        (end(to_reader, full), end(to_caller, empty))
    }
}

/// Takes a strip from each range in turn. Returns false as soon as an answer has failed; dropping
/// the pipes then sets the other readers free.
fn gather(
    lanes: Vec<(Header, Vec<Pipe>)>,
    mut take: impl FnMut(Range<u64>, &[Vec<u8>]) -> Result<(), Error>,
) -> Result<bool, Error> {
    let mut strips: Vec<_> = lanes.iter().map(|(header, _)| header.strips()).collect();
    let mut is_done = false;
    while !is_done {
        is_done = true;
        for ((_, pipes), strips) in lanes.iter().zip(&mut strips) {
            let Some(strip) = strips.next() else { continue };
            is_done = false;
            let blocks = pipes.iter().map(|pipe| pipe.receiver.recv());
            let Ok(blocks) = blocks.collect::<Result<Vec<_>, _>>() else {
                return Ok(false);
            };
            take(strip, &blocks)?;
            for (pipe, block) in pipes.iter().zip(blocks) {
                // A reader that has ended needs no more blocks.
                let _ = pipe.sender.send(block);
            }
        }
    }
    Ok(true)
}

fn ask(node: &dyn Node, query: Query, pipe: Pipe, traffic: &mut Traffic) -> Result<(), Fault> {
    let (header, bytes) = (query.header(), query.to_bytes());
    drop(query);
    let sent = bytes.len() as u64;
    let response = node.answer(bytes);
    if !matches!(response, Err(Fault::Unavailable(_))) {
        traffic.uploaded = sent;
    }
    let counted = Counted {
        stream: response?,
        bytes: &mut traffic.downloaded,
    };

    let mut reader = ResponseReader::new(header, counted).map_err(Fault::in_response)?;
    let mut unwanted = None;
    for strip in header.strips() {
        let mut block = unwanted
            .take()
            .unwrap_or_else(|| pipe.receiver.recv().unwrap_or_default());
        block.resize(header.rows() * (strip.end - strip.start) as usize, 0);
        reader.read_strip(&mut block).map_err(Fault::in_response)?;
        unwanted = pipe.sender.send(block).err().map(|SendError(block)| block);
    }
    // One more read sees the end of the stream, or that the node sends too much.
    reader.read_strip(&mut []).map_err(Fault::in_response)?;
    Ok(())
}

struct Counted<'a, R> {
    stream: R,
    bytes: &'a mut u64,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(out)?;
        *self.bytes += count as u64;
        Ok(count)
    }
}
