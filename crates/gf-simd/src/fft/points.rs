//! The points at which the caller's rows stand.

use core::ops::Range;

use crate::Error;

/// Where a row stands in [`Fft::cauchy`](crate::Fft::cauchy), and what it is multiplied by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WeightedPoint {
    /// An element of the field.
    pub point: u16,
    /// Another.
    pub weight: u16,
}

/// Some neighbouring rows of a list, whose points ascend. The kernels' soundness rests on that.
#[derive(Clone)]
pub(super) struct Points<'a> {
    pub rows: Range<usize>,
    /// Those of the whole list, unless they follow each other and have no weights.
    pub listed: &'a [WeightedPoint],
    /// In that case, the point of the list's first row.
    first: usize,
}

impl<'a> Points<'a> {
    /// For `count` rows at the points from `first` on.
    pub fn run(first: usize, count: usize) -> Self {
        Self {
            rows: 0..count,
            listed: &[],
            first,
        }
    }

    pub fn listed(listed: &'a [WeightedPoint]) -> Result<Self, Error> {
        if !listed.is_sorted_by(|a, b| a.point < b.point) {
            return Err(Error::PointOrder);
        }
        Ok(Self {
            listed,
            ..Self::run(0, listed.len())
        })
    }

    /// Only one row, at the point 0.
    #[inline]
    pub fn single(row: usize) -> Self {
        Self {
            rows: row..row + 1,
            listed: &[],
            first: row.wrapping_neg(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// From the first point to just after the last. There must be one.
    #[inline]
    pub fn span(&self) -> Range<usize> {
        let at = |row: usize| match self.listed.get(row) {
            Some(listed) => listed.point.into(),
            None => self.first.wrapping_add(row),
        };
        at(self.rows.start)..at(self.rows.end - 1) + 1
    }

    /// Those below a point, and the rest.
    #[inline]
    pub fn split(&self, point: usize) -> [Self; 2] {
        let Range { start, end } = self.rows;
        let middle = match self.listed.get(start..end) {
            Some(listed) => start + listed.partition_point(|at| usize::from(at.point) < point),
            None => point.saturating_sub(self.first).clamp(start, end),
        };
        [start..middle, middle..end].map(|rows| Self { rows, ..*self })
    }
}

/// Checks that two ascending lists share no point.
pub(super) fn check_apart(one: &[WeightedPoint], other: &[WeightedPoint]) -> Result<(), Error> {
    let (mut i, mut j, mut is_shared) = (0, 0, false);
    while i < one.len() && j < other.len() {
        let (a, b) = (one[i].point, other[j].point);
        (i, j) = (i + usize::from(a <= b), j + usize::from(b <= a));
        is_shared |= a == b;
    }
    if is_shared {
        Err(Error::PointOrder)
    } else {
        Ok(())
    }
}
