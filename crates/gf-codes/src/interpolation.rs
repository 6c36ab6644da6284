//! The Reed–Solomon and Cauchy codes in closed form: any shard from any k others, with no elimination.
//!
//! Position i of a Reed–Solomon codeword is f(i), for a polynomial f of degree below k. By
//! Lagrange's formula, the shard read at s has the factor D(w) / (D(s) · (w − s)) in the shard wanted
//! at w, where D(i) is the product of i − j over all the other positions j that are read.
//!
//! D is kept for the data positions, and corrected for each one that is missing and each parity
//! position that stands in for it. So a plan costs k times the number of losses. A Cauchy code is
//! the same code with position i divided by that kept D(i), which therefore just drops out.

use alloc::{sync::Arc, vec, vec::Vec};

use gf_simd::Field;

use crate::logs::Logs;
use crate::shards::List;
use crate::{Error, Matrix};

#[derive(Clone, Copy)]
pub(crate) enum Family {
    ReedSolomon,
    Cauchy,
}

#[derive(Clone)]
pub(crate) struct Interpolation {
    logs: Arc<Logs>,
    pub k: usize,
    /// By position, the logarithm of D when the data positions are read.
    scales: Vec<u16>,
}

impl Interpolation {
    /// The caller has checked that 0 < k < n.
    pub fn new(family: Family, field: Field, n: usize, k: usize) -> Result<Self, Error> {
        if n > field.order() as usize {
            return Err(Error::FieldTooSmall { needed: n });
        }
        let logs = Logs::of(field);
        let scales = match family {
            Family::ReedSolomon => products_of_differences(&logs, n, k),
            Family::Cauchy => vec![0; n],
        };
        Ok(Self { logs, k, scales })
    }

    /// The closed form of the code with these checks and data positions, if it is of either family.
    pub fn recognise(checks: &Matrix, data: &[usize]) -> Option<Self> {
        let (n, k) = (checks.columns(), data.len());
        let is_likely = (1..n).contains(&k)
            && checks.rows() == n - k
            && data[k - 1] == k - 1
            && !checks.row(0)[..k].contains(&0);
        let matches = |form: &Self| {
            let (basis, mut row) = (form.basis(data), vec![0; n]);
            (k..n).all(|parity| {
                row.fill(0);
                basis.check(parity, &mut row);
                row == checks.row(parity - k)
            })
        };
        let families = [Family::ReedSolomon, Family::Cauchy].into_iter();
        (families.filter(|_| is_likely))
            .filter_map(|family| Self::new(family, checks.field(), n, k).ok())
            .find(matches)
    }

    pub fn n(&self) -> usize {
        self.scales.len()
    }

    /// The parity-check matrix (P | I).
    pub fn checks(&self, field: Field) -> Matrix {
        let (n, data) = (self.n(), Vec::from_iter(0..self.k));
        let (basis, mut entries) = (self.basis(&data), vec![0; (n - self.k) * n]);
        for (row, parity) in entries.chunks_mut(n).zip(self.k..) {
            basis.check(parity, row);
        }
        Matrix::from_entries(field, n - self.k, n, entries)
    }

    /// The factor of one data position in one parity position.
    pub fn factor(&self, parity: usize, data: usize) -> u16 {
        let (logs, scale) = (&*self.logs, |position: usize| {
            u32::from(self.scales[position])
        });
        logs.exp(scale(parity) + 2 * logs.period() - scale(data) - logs.log(parity ^ data))
    }

    /// Prepares to express other positions by `reads`, which are k ascending positions.
    #[inline]
    pub fn basis<'a>(&'a self, reads: &'a [usize]) -> Basis<'a> {
        let (kept, standing_in) = reads.split_at(reads.partition_point(|&read| read < self.k));
        let mut basis = Basis {
            form: self,
            reads,
            standing_in,
            missing: List::new(),
            divisors: List::new(),
        };
        let mut next = 0;
        for &read in kept.iter().chain([&self.k]) {
            (next..read).for_each(|position| basis.missing.push(position as u16));
            next = read + 1;
        }
        basis.divisors.resize(reads.len(), 0);
        for (index, &read) in reads.iter().enumerate() {
            basis.divisors[index] = (self.logs.period() - basis.scale(read)) as u16;
        }
        basis
    }
}

/// The logarithm of the product of i − j over all other j below k, for each i below n.
///
/// Subtracting i maps an aligned run of 2^b numbers onto another such run, and the numbers below k
/// are a few of those runs. So running sums of the logarithms give each product in a few steps.
fn products_of_differences(logs: &Logs, n: usize, k: usize) -> Vec<u16> {
    let mut sums = vec![0; n.next_power_of_two() + 1];
    for element in 1..sums.len() {
        sums[element] = sums[element - 1] + logs.log(element - 1);
    }
    let product = |position: usize| {
        let (mut sum, mut end) = (0, k);
        while end > 0 {
            let size = 1 << end.trailing_zeros();
            end -= size;
            let start = (position ^ end) & !(size - 1);
            sum += sums[start + size] - sums[start];
        }
        logs.reduce(sum) as u16
    };
    (0..n).map(product).collect()
}

/// Some k positions, ready to give the factors by which they make any other.
pub(crate) struct Basis<'a> {
    form: &'a Interpolation,
    reads: &'a [usize],
    /// The parity positions that are read, and the data positions that are not.
    standing_in: &'a [usize],
    missing: List<u16>,
    /// The logarithm of 1 / D at each position that is read.
    divisors: List<u16>,
}

impl Basis<'_> {
    /// The logarithm of D.
    #[inline]
    fn scale(&self, position: usize) -> u32 {
        let logs = &*self.form.logs;
        let mut sum = u32::from(self.form.scales[position]);
        for (&added, &removed) in self.standing_in.iter().zip(&self.missing) {
            sum += logs.log(position ^ added)
                + (logs.period() - logs.log(position ^ usize::from(removed)));
        }
        logs.reduce(sum)
    }

    /// Writes the factor of each read in the position `wanted`, which is not one of them.
    #[inline]
    pub fn row(&self, wanted: usize, row: &mut [u16]) {
        let logs = &*self.form.logs;
        let scale = self.scale(wanted) + logs.period();
        for (factor, (&read, &divisor)) in row.iter_mut().zip(self.reads.iter().zip(&self.divisors))
        {
            *factor = logs.exp(scale + u32::from(divisor) - logs.log(wanted ^ read));
        }
    }

    /// Turns a row of zeros into the check of one parity position. The reads are the data.
    fn check(&self, parity: usize, row: &mut [u16]) {
        self.row(parity, row);
        row[parity] = 1;
    }
}
