//! Encoding data shards as they arrive.

use crate::{Error, Field, ReedSolomon, SBSError};

/// Calls [`ReedSolomon::encode_single`] for each data shard in turn, and keeps count.
#[derive(Debug, PartialEq)]
pub struct ShardByShard<'a, F: 'a + Field> {
    codec: &'a ReedSolomon<F>,
    next: usize,
}

impl<'a, F: 'a + Field> ShardByShard<'a, F> {
    /// Begins at data shard 0.
    pub fn new(codec: &'a ReedSolomon<F>) -> Self {
        Self { codec, next: 0 }
    }

    /// Whether every data shard has been encoded, so that the parity is right.
    pub fn parity_ready(&self) -> bool {
        self.next == self.codec.data_shard_count()
    }

    /// The index of the data shard that the next call encodes.
    pub fn cur_input_index(&self) -> usize {
        self.next
    }

    /// Begins again, unless that would abandon parity that is half done.
    pub fn reset(&mut self) -> Result<(), SBSError> {
        if self.next != 0 && !self.parity_ready() {
            return Err(SBSError::LeftoverShards);
        }
        self.reset_force();
        Ok(())
    }

    /// Begins again in any case.
    pub fn reset_force(&mut self) {
        self.next = 0;
    }

    /// Encodes the next data shard among `shards` into their parity shards.
    pub fn encode<T, U>(&mut self, shards: T) -> Result<(), SBSError>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        self.step(|codec, index| codec.encode_single(index, shards))
    }

    /// [`Self::encode`] with all the data shards apart.
    pub fn encode_sep<T, U>(&mut self, data: &[T], parity: &mut [U]) -> Result<(), SBSError>
    where
        T: AsRef<[F::Elem]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        self.step(|codec, index| {
            codec.check_apart(data, parity)?;
            codec.encode_single_sep(index, data[index].as_ref(), parity)
        })
    }

    fn step(
        &mut self,
        encode: impl FnOnce(&ReedSolomon<F>, usize) -> Result<(), Error>,
    ) -> Result<(), SBSError> {
        if self.parity_ready() {
            return Err(SBSError::TooManyCalls);
        }
        encode(self.codec, self.next).map_err(SBSError::RSError)?;
        self.next += 1;
        Ok(())
    }
}
