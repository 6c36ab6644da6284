//! The Brouwer–Zimmermann algorithm for binary codes.
//!
//! Take generator matrices that are systematic on disjoint sets of positions. A codeword that is no
//! sum of at most w rows of one of them has more than w ones on that matrix's information set, and
//! these counts add up to a lower bound on every codeword not yet seen.

use alloc::{vec, vec::Vec};

use super::{Budget, Distance, Stopped};
use crate::Matrix;
use crate::matrix::{BitMatrix, complement};

pub(super) struct Enumeration {
    k: usize,
    n: usize,
    generators: Vec<Generator>,
}

struct Generator {
    /// The rows without their identity part, `stride` words each.
    rows: Vec<u64>,
    stride: usize,
    /// How many of its information positions belong to no earlier generator.
    rank: usize,
    /// All sums of this many rows or fewer have been seen.
    level: usize,
}

impl Enumeration {
    #[inline]
    pub(super) fn new(basis: &Matrix, budget: &mut Budget) -> Result<Self, Stopped> {
        let (k, n) = (basis.rows(), basis.columns());
        let (mut generators, mut used) = (Vec::new(), Vec::new());
        while used.len() < n {
            budget.spend(8 * (k * n) as u64)?;
            let order = [complement(n, &used), used.clone()].concat();
            let (reduced, pivots) = basis.select_columns(&order).row_reduce();
            let rank = pivots.partition_point(|&pivot| pivot < n - used.len());
            if rank == 0 {
                break;
            }
            used.extend(pivots[..rank].iter().map(|&pivot| order[pivot]));
            let rest = BitMatrix::from(&reduced.select_columns(&complement(n, &pivots)));
            let rows: Vec<u64> = (0..k).flat_map(|row| rest.row(row)).copied().collect();
            generators.push(Generator {
                stride: rows.len() / k,
                rows,
                rank,
                level: 0,
            });
        }
        Ok(Self { k, n, generators })
    }

    /// The larger these are, in lexicographic order, the faster the lower bound rises.
    #[inline]
    pub(super) fn ranks(&self) -> Vec<usize> {
        self.generators
            .iter()
            .map(|generator| generator.rank)
            .collect()
    }

    #[inline]
    pub(super) fn is_ideal(&self) -> bool {
        self.ranks().iter().filter(|&&rank| rank == self.k).count() == self.n / self.k
    }

    /// The work that [`Self::pass`] needs to rule out codewords of this weight.
    #[inline]
    pub(super) fn cost_to_pass(&self, weight: usize) -> u64 {
        let mut levels = self.levels();
        let mut cost = 0.0;
        while self.bound(&levels) <= weight {
            let next = self.next_generator(&levels);
            levels[next] += 1;
            let sums: f64 = (0..levels[next])
                .map(|taken| (self.k - taken) as f64 / (taken + 1) as f64)
                .product();
            cost += sums * self.generators[next].stride as f64;
        }
        cost as u64
    }

    /// Enumerates until the lower bound has risen, or has met the upper one.
    pub(super) fn pass(
        &mut self,
        distance: &mut Distance,
        budget: &mut Budget,
    ) -> Result<(), Stopped> {
        while self.bound(&self.levels()) <= distance.lower && distance.lower < distance.upper {
            let next = self.next_generator(&self.levels());
            let generator = &mut self.generators[next];
            let level = generator.level + 1;
            let mut sums = vec![0; level * generator.stride];
            generator.visit(
                0,
                level,
                &mut sums,
                &mut |rest| distance.upper = distance.upper.min(level + rest),
                budget,
            )?;
            generator.level = level;
        }
        distance.lower = self
            .bound(&self.levels())
            .clamp(distance.lower, distance.upper);
        Ok(())
    }

    #[inline]
    fn levels(&self) -> Vec<usize> {
        self.generators
            .iter()
            .map(|generator| generator.level)
            .collect()
    }

    /// The least weight of a codeword that has not been seen at these levels.
    #[inline]
    fn bound(&self, levels: &[usize]) -> usize {
        if levels.contains(&self.k) {
            return usize::MAX;
        }
        let ones = |(generator, level): (&Generator, &usize)| {
            (level + 1).saturating_sub(self.k - generator.rank)
        };
        self.generators.iter().zip(levels).map(ones).sum()
    }

    /// The generator that raises the bound at the lowest level.
    #[inline]
    fn next_generator(&self, levels: &[usize]) -> usize {
        let useful_at =
            |&index: &usize| (levels[index] + 1).max(self.k - self.generators[index].rank);
        (0..levels.len()).min_by_key(useful_at).unwrap_or(0)
    }
}

impl Generator {
    /// Reports the least weight among the sums of `sums[..stride]` and `count` rows from `first` on.
    /// The rest of `sums` is room for the deeper calls.
    fn visit(
        &self,
        first: usize,
        count: usize,
        sums: &mut [u64],
        report: &mut impl FnMut(usize),
        budget: &mut Budget,
    ) -> Result<(), Stopped> {
        let (sum, deeper) = sums.split_at_mut(self.stride);
        let rows = &self.rows[first * self.stride..];
        if count == 1 {
            let lightest = match *sum {
                [word] => rows.iter().map(|row| (row ^ word).count_ones()).min(),
                _ => rows
                    .chunks_exact(self.stride)
                    .map(|row| {
                        row.iter()
                            .zip(&*sum)
                            .map(|(a, b)| (a ^ b).count_ones())
                            .sum()
                    })
                    .min(),
            };
            lightest
                .into_iter()
                .for_each(|weight| report(weight as usize));
            return budget.spend(rows.len() as u64 + 4);
        }
        let choices = rows.len() / self.stride + 1 - count;
        for (offset, row) in rows.chunks_exact(self.stride).take(choices).enumerate() {
            for ((next, a), b) in deeper.iter_mut().zip(&*sum).zip(row) {
                *next = a ^ b;
            }
            self.visit(first + offset + 1, count - 1, deeper, report, budget)?;
        }
        Ok(())
    }
}
