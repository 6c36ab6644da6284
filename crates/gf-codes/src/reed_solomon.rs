//! A Reed–Solomon coder that keeps no plans and needs no matrix.

use alloc::vec::Vec;
use core::fmt;

use gf_simd::{Backend, Coefficients, Engine, Field, Mode, Prepared};
use smallvec::SmallVec;

use crate::interpolation::{Family, Interpolation, Transform, USUAL_LENGTH};
use crate::shards::{self, List, UNALLOCATED};
use crate::{Error, encode};

/// The most factors that are worked out at a time.
const MAX_FACTORS: usize = 1 << 20;

/// The code of [`Code::reed_solomon`](crate::Code::reed_solomon), for callers whose every repair has
/// other losses. It works out the factors of each repair on the spot, which for one lost shard takes
/// a fraction of a microsecond. Where an FFT is cheaper than a product, it takes that.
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
    /// Its own, or one whose elements are as wide.
    field: Field,
    form: Interpolation,
    encoder: Encoder,
}

#[derive(Clone)]
enum Encoder {
    Fft,
    Kept(Prepared),
    /// A product whose factors are worked out for each call.
    Planned,
}

impl ReedSolomon {
    /// The coder for n positions, of which the first k hold the data, in the engine's field.
    pub fn new(engine: Engine, n: usize, k: usize) -> Result<Self, Error> {
        check_dimensions(n, k)?;
        let form = Interpolation::new(Family::ReedSolomon, engine.clone(), n, k)?;
        let positions = Vec::from_iter(0..n);
        let (data, parity) = positions.split_at(k);
        let planned = (n > UNALLOCATED).then_some(USUAL_LENGTH);
        let encoder = if form.prefers_fft(data, parity, planned) {
            Encoder::Fft
        } else if n <= UNALLOCATED {
            let factors = form.factors(data, parity);
            Encoder::Kept(engine.prepare(Coefficients::from_u16(n - k, k, &factors)?)?)
        } else {
            Encoder::Planned
        };
        let field = engine.field();
        Ok(Self {
            field,
            form,
            encoder,
        })
    }

    /// The coder that has the shards of Leopard in GF(2^16), and so of `reed-solomon-simd`.
    ///
    /// Shards have an even length. Take the smaller of k and n − k, and round it up to a power of
    /// two: its sum with the other may be 65,536 at most. To work on a part of all the shards, start
    /// it at a multiple of 64 bytes, and end it at one or with the shards.
    pub fn leopard(backend: Backend, n: usize, k: usize) -> Result<Self, Error> {
        check_dimensions(n, k)?;
        Ok(Self {
            field: Field::GF16,
            form: Interpolation::leopard(backend, n, k)?,
            encoder: Encoder::Fft,
        })
    }

    /// The number of positions.
    pub fn n(&self) -> usize {
        self.form.n
    }

    /// The number of data positions.
    pub fn k(&self) -> usize {
        self.form.k
    }

    /// Overwrites the n − k `parity` shards with those of the k `data` shards.
    pub fn encode(&self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<(), Error> {
        self.check(data, parity, self.n() - self.k())?;
        match &self.encoder {
            Encoder::Fft => self.form.encode_by_fft(data, parity),
            Encoder::Kept(matrix) => Ok(matrix.product(data, parity, Mode::Overwrite)?),
            Encoder::Planned => {
                let positions = Vec::from_iter(0..self.n());
                let (reads, wanted) = positions.split_at(self.k());
                self.combine(reads, data, wanted, parity)
            }
        }
    }

    /// Whether `parity` is what [`Self::encode`] makes of `data`.
    #[inline]
    pub fn verify(&self, data: &[&[u8]], parity: &[&[u8]]) -> Result<bool, Error> {
        let length = self.check(data, parity, self.n() - self.k())?;
        encode::verify_by_strips(data, parity, length, |data, parity, _| {
            self.encode(data, parity)
        })
    }

    /// Writes or adds the share of data shard `index`, of `0..k`, to `parity`. The shares of all k
    /// add up to what [`Self::encode`] writes.
    #[inline]
    pub fn encode_share(
        &self,
        index: usize,
        shard: &[u8],
        parity: &mut [&mut [u8]],
        mode: Mode,
    ) -> Result<(), Error> {
        shards::check_index(index, self.k())?;
        shards::check_count(parity.len(), self.n() - self.k())?;
        shards::common_length(self.field, &[shard], parity)?;
        let factors: List<_> = (self.k()..self.n())
            .map(|at| self.form.factor(at, index))
            .collect();
        let coefficients = Coefficients::from_u16(factors.len(), 1, &factors)?;
        Ok(self
            .form
            .fft
            .product(coefficients, &[shard], parity, mode)?)
    }

    /// Overwrites `outputs` with the shards at the positions `wanted`, given the `shards` at any k
    /// other positions, `reads`. Both lists ascend.
    pub fn rebuild(
        &self,
        reads: &[usize],
        shards: &[&[u8]],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        shards::check_count(reads.len(), self.k())?;
        let length = self.check(shards, outputs, wanted.len())?;
        let mut highest = wanted.iter().chain(reads.last());
        highest.try_for_each(|&position| shards::check_index(position, self.n()))?;
        if !(reads.is_sorted_by(|a, b| a < b) && wanted.is_sorted_by(|a, b| a < b))
            || wanted.iter().any(|at| reads.binary_search(at).is_ok())
        {
            return Err(Error::Parameters(
                "both lists of positions must ascend, and no position may be in both",
            ));
        }
        if self.form.prefers_fft(reads, wanted, Some(length)) {
            Transform::new(&self.form, reads, wanted).run(&self.form, shards, outputs)
        } else {
            self.combine(reads, shards, wanted, outputs)
        }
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
        shards::common_length(self.field, sources, others)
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
            self.form
                .fft
                .product(coefficients, shards, outputs, Mode::Overwrite)?;
        }
        Ok(())
    }
}

fn check_dimensions(n: usize, k: usize) -> Result<(), Error> {
    if k == 0 || k >= n {
        return Err(Error::Dimensions { n, k });
    }
    Ok(())
}

impl fmt::Debug for ReedSolomon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReedSolomon")
            .field("n", &self.n())
            .field("k", &self.k())
            .field("fft", &self.form.fft)
            .finish()
    }
}
