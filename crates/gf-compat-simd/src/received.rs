//! Which shards a decoder has been given, and how they restore the others.

use alloc::{vec, vec::Vec};

use gf_codes::ReedSolomon;

use crate::Error;
use crate::code::Shape;

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Original,
    Recovery,
}

pub(crate) struct Received {
    pub shape: Shape,
    /// For the original shards and then the recovery shards, how many came before each.
    arrivals: Vec<u32>,
    /// Of original shards, and of recovery shards.
    counts: [usize; 2],
}

impl Received {
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            arrivals: vec![ABSENT; shape.original_count + shape.recovery_count],
            counts: [0; 2],
        }
    }

    pub fn clear(&mut self) {
        self.arrivals.fill(ABSENT);
        self.counts = [0; 2];
    }

    /// Returns the position of a shard that may be added.
    pub fn check(&self, kind: Kind, index: usize, shard: &[u8]) -> Result<usize, Error> {
        let Shape {
            original_count,
            recovery_count,
            ..
        } = self.shape;
        let (position, duplicate) = match kind {
            Kind::Original if index >= original_count => {
                return Err(Error::InvalidOriginalShardIndex {
                    original_count,
                    index,
                });
            }
            Kind::Recovery if index >= recovery_count => {
                return Err(Error::InvalidRecoveryShardIndex {
                    recovery_count,
                    index,
                });
            }
            Kind::Original => (index, Error::DuplicateOriginalShardIndex { index }),
            Kind::Recovery => (
                original_count + index,
                Error::DuplicateRecoveryShardIndex { index },
            ),
        };
        if self.arrivals[position] != ABSENT {
            return Err(duplicate);
        }
        self.shape.check_size(shard).map(|()| position)
    }

    /// Takes a position from [`Self::check`].
    pub fn add(&mut self, position: usize) {
        self.arrivals[position] = (self.counts[0] + self.counts[1]) as u32;
        self.counts[usize::from(position >= self.shape.original_count)] += 1;
    }

    /// The indices of the original shards that have to be restored, if they can be.
    pub fn lost(&self) -> Result<Vec<usize>, Error> {
        let original_count = self.shape.original_count;
        let [original, recovery] = self.counts;
        if original + recovery < original_count {
            return Err(Error::NotEnoughShards {
                original_count,
                original_received_count: original,
                recovery_received_count: recovery,
            });
        }
        let mut lost = Vec::with_capacity(original_count - original);
        lost.extend((0..original_count).filter(|&index| self.arrivals[index] == ABSENT));
        Ok(lost)
    }

    /// Overwrites `outputs` with the [`lost`](Self::lost) shards. The `given` ones are in the order in
    /// which they came.
    pub fn restore(
        &self,
        coder: &ReedSolomon,
        given: &[&[u8]],
        lost: &[usize],
        outputs: &mut [&mut [u8]],
    ) {
        let (mut reads, mut shards) =
            (Vec::with_capacity(coder.k()), Vec::with_capacity(coder.k()));
        for (position, &arrival) in self.arrivals.iter().enumerate() {
            if arrival != ABSENT && reads.len() < coder.k() {
                reads.push(position);
                shards.push(given[arrival as usize]);
            }
        }
        (coder.rebuild(&reads, &shards, lost, outputs)).expect("each shard was checked as it came");
    }
}
