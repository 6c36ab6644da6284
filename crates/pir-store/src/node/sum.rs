//! Checking a node's chunks and adding them up, in one pass.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use rayon::prelude::*;

use super::NodeStore;
use crate::error::During;
use crate::folder::CHUNKS;
use crate::{Damage, Digest, Error, Problem, Result, disk};

/// The most bytes of the sum that a thread holds. Longer chunks are gone through in pieces.
const PIECE_BYTES: u64 = 16 << 20;

/// What is read at a time: it stays in the cache from the hash to the sum.
const READ_BYTES: usize = 256 << 10;

impl NodeStore {
    /// Checks the chunks against the catalog, and hands their XOR to `take`, piece by piece.
    ///
    /// The pieces count only if the result is `Ok`. With `earlier`, a node that this one
    /// [`continues`](Self::continues), only the chunks added since are read. The work is spread over
    /// threads of its own, and ends with an error once `is_abandoned` returns true.
    pub fn sum_chunks(
        &self,
        earlier: Option<&Self>,
        is_abandoned: &(dyn Fn() -> bool + Sync),
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        let (catalog, path) = (&self.catalog, self.path.join(CHUNKS));
        let (first, chain) = earlier.map_or((0, Digest::ZERO), |old| {
            (old.catalog.records(), old.catalog.node_hash(old.position))
        });
        // It reads where it could use the mapping, so that a bad sector gives its own error.
        let (file, _) = disk::open(&path).during("open", &path)?;
        let pool = rayon::ThreadPoolBuilder::new().build();
        let pool = pool.map_err(io::Error::other).during("check", &path)?;

        let chunk_bytes = catalog.chunk_bytes();
        let records = catalog.records().saturating_sub(first) as usize;
        let mut states = vec![State::Unread; records];
        let share = records.div_ceil(pool.current_num_threads()).max(1);
        for start in (0..chunk_bytes).step_by(PIECE_BYTES as usize) {
            let piece = Piece {
                file: &file,
                chunk_bytes,
                start,
                len: PIECE_BYTES.min(chunk_bytes - start) as usize,
                is_abandoned,
            };
            let shares = states.par_chunks_mut(share).enumerate();
            let sums =
                shares.map(|(index, states)| piece.sum(first + (index * share) as u64, states));
            let sums: io::Result<Vec<_>> = pool.install(|| sums.collect());
            let mut total = vec![0; piece.len];
            for sum in sums.during("read", &path)? {
                xor(&sum, &mut total);
            }
            take(&total);
        }

        let chain = states.iter().fold(chain, |chain, state| match state {
            State::Hashed(hash) => chain.chain(&[*hash]),
            _ => unreachable!("the last piece ends every chunk"),
        });
        if chain != catalog.node_hash(self.position) {
            let problem = Problem::new(Some(self.position), &self.path, Damage::ChunksUnproven);
            return Err(Error::Damaged(problem));
        }
        Ok(())
    }
}

/// How far the hash of one chunk is. Only chunks of several pieces keep a hasher.
#[derive(Clone)]
enum State {
    Unread,
    Begun(Box<blake3::Hasher>),
    Hashed(Digest),
}

/// The same bytes of every chunk.
struct Piece<'a> {
    file: &'a File,
    chunk_bytes: u64,
    start: u64,
    len: usize,
    is_abandoned: &'a (dyn Fn() -> bool + Sync),
}

impl Piece<'_> {
    /// Hashes and adds up this piece of the records from `first` on, one for each state.
    fn sum(&self, first: u64, states: &mut [State]) -> io::Result<Vec<u8>> {
        let (mut sum, mut buffer) = (vec![0; self.len], Buffer::default());
        let end =
            (first + states.len() as u64 - 1) * self.chunk_bytes + self.start + self.len as u64;
        for (state, record) in states.iter_mut().zip(first..) {
            let mut hasher = match state {
                State::Begun(hasher) => (**hasher).clone(),
                _ => blake3::Hasher::new(),
            };
            let offsets = (record * self.chunk_bytes + self.start..).step_by(READ_BYTES);
            for (sum, offset) in sum.chunks_mut(READ_BYTES).zip(offsets) {
                let bytes = self.read(&mut buffer, offset, sum.len(), end)?;
                hasher.update(bytes);
                xor(bytes, sum);
            }
            *state = if hasher.count() == self.chunk_bytes {
                State::Hashed(<[u8; 32]>::from(hasher.finalize()).into())
            } else {
                State::Begun(Box::new(hasher))
            };
        }
        Ok(sum)
    }

    /// The `len` bytes at `offset`. It reads ahead, up to `end`, so short chunks share one call.
    fn read<'b>(
        &self,
        buffer: &'b mut Buffer,
        offset: u64,
        len: usize,
        end: u64,
    ) -> io::Result<&'b [u8]> {
        if offset + len as u64 > buffer.offset + buffer.bytes.len() as u64 {
            if (self.is_abandoned)() {
                return Err(io::ErrorKind::Interrupted.into());
            }
            buffer.offset = offset;
            let whole = READ_BYTES / len * len;
            buffer
                .bytes
                .resize((end - offset).min(whole as u64) as usize, 0);
            self.file.read_exact_at(&mut buffer.bytes, offset)?;
        }
        Ok(&buffer.bytes[(offset - buffer.offset) as usize..][..len])
    }
}

#[derive(Default)]
struct Buffer {
    offset: u64,
    bytes: Vec<u8>,
}

fn xor(source: &[u8], sum: &mut [u8]) {
    for (sum, byte) in sum.iter_mut().zip(source) {
        *sum ^= byte;
    }
}
