//! Encoding and repair by FFT.

use alloc::{vec, vec::Vec};

use gf_simd::WeightedPoint;

use super::{Family, Interpolation};
use crate::Error;
use crate::shards::List;

/// A repair by FFT: Lagrange's formula is a Cauchy matrix, with weights on both sides.
#[derive(Clone)]
pub(crate) struct Transform {
    sources: Side,
    outputs: Side,
    /// Whether it only encodes, which takes no weights.
    is_encoding: bool,
}

/// The shards that are read, or those that are wanted.
#[derive(Clone)]
struct Side {
    /// Ascending.
    points: Vec<WeightedPoint>,
    /// For each shard, its place among them.
    places: Vec<u16>,
}

impl Side {
    /// `exponent` gives the logarithm of a weight, from a shard's index and point.
    fn new(
        form: &Interpolation,
        positions: &[usize],
        exponent: &dyn Fn(usize, usize) -> u32,
    ) -> Self {
        let mut places = vec![0; form.scales.len()];
        positions.iter().for_each(|&at| places[form.point(at)] = 1);
        let mut count = 0u16;
        for place in &mut places {
            (*place, count) = (count, count + *place);
        }
        let unset = WeightedPoint {
            point: 0,
            weight: 0,
        };
        let mut side = Self {
            points: vec![unset; positions.len()],
            places: vec![0; positions.len()],
        };
        for (index, &position) in positions.iter().enumerate() {
            let point = form.point(position);
            side.places[index] = places[point];
            side.points[usize::from(places[point])] = WeightedPoint {
                point: point as u16,
                weight: form.logs.exp(exponent(index, point)),
            };
        }
        side
    }

    fn point(&self, shard: usize) -> WeightedPoint {
        self.points[usize::from(self.places[shard])]
    }
}

impl Transform {
    /// `reads` are k ascending positions, and `wanted` are other ones, none of them twice.
    pub fn new(form: &Interpolation, reads: &[usize], wanted: &[usize]) -> Self {
        let basis = form.basis(reads);
        Self {
            sources: Side::new(form, reads, &|index, _| basis.divisors[index].into()),
            outputs: Side::new(form, wanted, &|_, point| basis.scale(point)),
            is_encoding: form.is_encoding(reads, wanted),
        }
    }

    /// There is a shard for each read and an output for each wanted position.
    pub fn run(
        &self,
        form: &Interpolation,
        shards: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        if self.is_encoding {
            return form.encode_by_fft(shards, outputs);
        }
        let (mut sources, mut sorted) = (List::<&[u8]>::new(), List::new());
        sources.resize(shards.len(), &[]);
        for (&shard, &place) in shards.iter().zip(&self.sources.places) {
            sources[usize::from(place)] = shard;
        }
        sorted.resize_with(outputs.len(), <&mut [u8]>::default);
        for (output, &place) in outputs.iter_mut().zip(&self.outputs.places) {
            sorted[usize::from(place)] = output;
        }
        let (from, to) = (&self.sources.points, &self.outputs.points);
        Ok(form.fft.cauchy(from, &sources, to, &mut sorted)?)
    }

    /// The factor of one of the shards that are read in one of those that are wanted.
    pub fn factor(&self, form: &Interpolation, output: usize, read: usize) -> u16 {
        let (to, from, logs) = (
            self.outputs.point(output),
            self.sources.point(read),
            &form.logs,
        );
        let log = |element: u16| logs.log(element.into());
        logs.exp(log(to.weight) + log(from.weight) + logs.period() - log(to.point ^ from.point))
    }
}

impl Interpolation {
    /// Whether the data is read and all parity wanted, in a family that has a transform for that.
    pub fn is_encoding(&self, reads: &[usize], wanted: &[usize]) -> bool {
        !matches!(self.family, Family::Cauchy)
            && reads[self.k - 1] < self.k
            && wanted.iter().copied().eq(self.k..self.n)
    }

    /// For any family but Cauchy's.
    pub fn encode_by_fft(&self, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<(), Error> {
        Ok(match self.point(self.k).checked_sub(self.k) {
            Some(zeros) => self.fft.extend(data, zeros, parity),
            None => self.fft.extend_transposed(data, parity),
        }?)
    }
}
