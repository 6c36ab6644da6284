//! A Reed–Solomon coder that keeps no plans and needs no matrix.

use alloc::vec::Vec;
use core::fmt;

use gf_simd::{Coefficients, Engine, Mode, Prepared};
use smallvec::SmallVec;

use crate::interpolation::{Family, Interpolation};
use crate::shards::{self, List, UNALLOCATED};
use crate::{Error, encode};

/// The most factors that are worked out at a time.
const MAX_FACTORS: usize = 1 << 20;

/// The code of [`Code::reed_solomon`](crate::Code::reed_solomon), for callers whose every repair has
/// other losses. It works out the factors of each repair on the spot, which for one lost shard takes
/// a fraction of a microsecond.
///
/// It may have as many positions as the field has elements. Its memory grows with n alone, apart
/// from the encoding matrix that it keeps for up to 256 positions.
///
/// ```
/// use gf_codes::{Field, ReedSolomon};
///
/// let coder = ReedSolomon::new(gf_simd::Engine::new(Field::GF8)?, 3, 2)?;
/// let (mut parity, mut first) = ([0; 2], [0; 2]);
/// coder.encode(&[b"ab", b"cd"], &mut [&mut parity])?;
/// coder.rebuild(&[1, 2], &[b"cd", &parity], &[0], &mut [&mut first])?;
/// assert_eq!(&first, b"ab");
/// # Ok::<(), gf_codes::Error>(())
/// ```
#[derive(Clone)]
pub struct ReedSolomon {
    engine: Engine,
    form: Interpolation,
    encoder: Option<Prepared>,
}

impl ReedSolomon {
    /// The coder for n positions, of which the first k hold the data, in the engine's field.
    pub fn new(engine: Engine, n: usize, k: usize) -> Result<Self, Error> {
        if k == 0 || k >= n {
            return Err(Error::Dimensions { n, k });
        }
        let form = Interpolation::new(Family::ReedSolomon, engine.field(), n, k)?;
        let prepare = || {
            let row = |parity| (0..k).map(move |data| (parity, data));
            let factors: Vec<_> = (k..n)
                .flat_map(row)
                .map(|(parity, data)| form.factor(parity, data))
                .collect();
            engine.prepare(Coefficients::from_u16(n - k, k, &factors)?)
        };
        let encoder = (n <= UNALLOCATED).then(prepare).transpose()?;
        Ok(Self {
            engine,
            form,
            encoder,
        })
    }

    /// The number of positions.
    pub fn n(&self) -> usize {
        self.form.n()
    }

    /// The number of data positions.
    pub fn k(&self) -> usize {
        self.form.k
    }

    /// Overwrites the n − k `parity` shards with those of the k `data` shards.
    pub fn encode(&self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<(), Error> {
        self.check(data, parity, self.n() - self.k())?;
        match &self.encoder {
            Some(encoder) => Ok(encoder.product(data, parity, Mode::Overwrite)?),
            None => {
                let positions = Vec::from_iter(0..self.n());
                let (reads, wanted) = positions.split_at(self.k());
                self.combine(reads, data, wanted, parity)
            }
        }
    }

    /// Whether `parity` is what [`Self::encode`] makes of `data`.
    pub fn verify(&self, data: &[&[u8]], parity: &[&[u8]]) -> Result<bool, Error> {
        let length = self.check(data, parity, self.n() - self.k())?;
        encode::verify_by_strips(data, parity, length, |data, parity, _| {
            self.encode(data, parity)
        })
    }

    /// Writes or adds the share of data shard `index`, of `0..k`, to `parity`. The shares of all k
    /// add up to what [`Self::encode`] writes.
    pub fn encode_share(
        &self,
        index: usize,
        shard: &[u8],
        parity: &mut [&mut [u8]],
        mode: Mode,
    ) -> Result<(), Error> {
        shards::check_index(index, self.k())?;
        shards::check_count(parity.len(), self.n() - self.k())?;
        shards::common_length(self.engine.field(), &[shard], parity)?;
        let factors: List<_> = (self.k()..self.n())
            .map(|at| self.form.factor(at, index))
            .collect();
        let coefficients = Coefficients::from_u16(factors.len(), 1, &factors)?;
        Ok(self.engine.product(coefficients, &[shard], parity, mode)?)
    }

    /// Overwrites `outputs` with the shards at the positions `wanted`, given the `shards` at any k
    /// other positions, `reads`, in ascending order.
    pub fn rebuild(
        &self,
        reads: &[usize],
        shards: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        shards::check_count(reads.len(), self.k())?;
        self.check(shards, outputs, wanted.len())?;
        let mut highest = wanted.iter().chain(reads.last());
        highest.try_for_each(|&position| shards::check_index(position, self.n()))?;
        if !reads.is_sorted_by(|a, b| a < b)
            || wanted.iter().any(|at| reads.binary_search(at).is_ok())
        {
            return Err(Error::Parameters(
                "the positions to read must ascend, and none of them may be wanted",
            ));
        }
        self.combine(reads, shards, wanted, outputs)
    }

    /// Checks that there are k sources and so many others, and returns their one length.
    fn check(
        &self,
        sources: &[&[u8]],
        others: &[impl AsRef<[u8]>],
        count: usize,
    ) -> Result<usize, Error> {
        shards::check_count(sources.len(), self.k())?;
        shards::check_count(others.len(), count)?;
        shards::common_length(self.engine.field(), sources, others)
    }

    fn combine(
        &self,
        reads: &[usize],
        shards: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let (basis, k) = (self.form.basis(reads), self.k());
        let mut factors = SmallVec::<[u16; 1024]>::new();
        let rows = MAX_FACTORS / k;
        for (wanted, outputs) in wanted.chunks(rows).zip(outputs.chunks_mut(rows)) {
            factors.resize(wanted.len() * k, 0);
            for (&position, row) in wanted.iter().zip(factors.chunks_mut(k)) {
                basis.row(position, row);
            }
            let coefficients = Coefficients::from_u16(wanted.len(), k, &factors)?;
            self.engine
                .product(coefficients, shards, outputs, Mode::Overwrite)?;
        }
        Ok(())
    }
}

impl fmt::Debug for ReedSolomon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReedSolomon")
            .field("n", &self.n())
            .field("k", &self.k())
            .field("engine", &self.engine)
            .finish()
    }
}
