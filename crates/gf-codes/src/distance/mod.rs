//! The minimum distance of a code, exactly if time allows and otherwise as proven bounds.

mod enumerate;
mod mds;
mod search;

use alloc::vec::Vec;
use core::fmt;

use crate::Matrix;
use enumerate::Enumeration;
use search::Search;

/// Proven bounds on a minimum distance. It displays as `7`, or as `5..9` while they differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Distance {
    /// No non-zero codeword is lighter than this.
    pub lower: usize,
    /// The weight of a codeword that was found.
    pub upper: usize,
}

impl Distance {
    /// The distance, if the bounds meet.
    #[inline]
    pub fn exact(self) -> Option<usize> {
        (self.lower == self.upper).then_some(self.upper)
    }
}

impl fmt::Display for Distance {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.exact() {
            Some(distance) => write!(f, "{distance}"),
            None => write!(f, "{}..{}", self.lower, self.upper),
        }
    }
}

/// The caller's budget ran out.
struct Stopped;

/// Asks the caller, every few milliseconds of work, whether to go on.
struct Budget<'a> {
    go_on: &'a mut dyn FnMut() -> bool,
    unreported: u64,
}

impl Budget<'_> {
    /// Counts work, in units of about a nanosecond.
    #[inline]
    fn spend(&mut self, work: u64) -> Result<(), Stopped> {
        self.unreported += work;
        if self.unreported >= 1 << 21 {
            self.unreported = 0;
            if !(self.go_on)() {
                return Err(Stopped);
            }
        }
        Ok(())
    }
}

/// Column orders tried, for light codewords and for disjoint information sets.
const SHUFFLES: usize = 24;

impl Matrix {
    /// The minimum distance of the code that has this parity-check matrix: the least number of
    /// dependent columns. `None` if all columns are independent.
    ///
    /// The problem is NP-hard, so `go_on` is called every few milliseconds; once it returns
    /// `false`, the bounds proven so far are returned.
    ///
    /// ```
    /// use std::time::Instant;
    /// let code = gf_codes::Code::xorbas(gf_codes::Field::GF8)?;
    /// let start = Instant::now();
    /// let distance = code.parity_check().minimum_distance(|| start.elapsed().as_secs() < 60);
    /// assert_eq!(distance.and_then(|distance| distance.exact()), Some(5));
    /// # Ok::<(), gf_codes::Error>(())
    /// ```
    #[inline]
    pub fn minimum_distance(&self, mut go_on: impl FnMut() -> bool) -> Option<Distance> {
        let generator = self.null_space();
        let mut distance = Distance {
            lower: 1,
            upper: lightest_row(&generator)?,
        };
        if mds::is_reed_solomon(self) {
            distance.lower = distance.upper;
        }
        // Being stopped leaves the bounds valid.
        let _ = narrow(
            self,
            &generator,
            &mut distance,
            &mut Budget {
                go_on: &mut go_on,
                unreported: 0,
            },
        );
        distance.lower = distance.lower.min(distance.upper);
        Some(distance)
    }
}

/// Raises the lower bound one weight at a time, by whichever of two methods is quicker.
#[inline]
fn narrow(
    checks: &Matrix,
    generator: &Matrix,
    distance: &mut Distance,
    budget: &mut Budget,
) -> Result<(), Stopped> {
    let binary = generator.is_binary();
    let even =
        binary && (0..generator.rows()).all(|row| weight(generator.row(row)).is_multiple_of(2));
    let mut enumeration: Option<Enumeration> = None;
    let mut order: Vec<usize> = (0..checks.columns()).collect();
    let mut seed = 0;
    for _ in 0..SHUFFLES {
        if distance.lower >= distance.upper {
            return Ok(());
        }
        budget.spend(8 * (checks.columns() * checks.columns()) as u64)?;
        shuffle(&mut order, &mut seed);
        let basis = checks.select_columns(&order).null_space();
        distance.upper =
            lightest_row(&basis).map_or(distance.upper, |light| light.min(distance.upper));
        if binary && !enumeration.as_ref().is_some_and(Enumeration::is_ideal) {
            let candidate = Enumeration::new(&basis, budget)?;
            enumeration = enumeration
                .into_iter()
                .chain([candidate])
                .max_by_key(Enumeration::ranks);
        }
    }

    let mut search = Search::new(checks);
    loop {
        distance.lower += usize::from(even && distance.lower % 2 == 1);
        let weight = distance.lower;
        if weight >= distance.upper {
            return Ok(());
        }
        // The search's cost is unknown, so it gets a small share of what enumeration would take.
        let allowance = enumeration
            .as_ref()
            .map_or(u64::MAX, |it| it.cost_to_pass(weight) / 4);
        match (
            search.has_word(weight, allowance, budget)?,
            &mut enumeration,
        ) {
            (Some(true), _) => distance.upper = weight,
            (Some(false), _) => distance.lower += 1,
            (None, Some(enumeration)) => enumeration.pass(distance, budget)?,
            (None, None) => return Err(Stopped),
        }
    }
}

#[inline]
fn weight(word: &[u16]) -> usize {
    word.iter().filter(|&&entry| entry != 0).count()
}

#[inline]
fn lightest_row(matrix: &Matrix) -> Option<usize> {
    (0..matrix.rows()).map(|row| weight(matrix.row(row))).min()
}

/// A fixed sequence of shuffles, so that results repeat.
#[inline]
fn shuffle(order: &mut [usize], seed: &mut u64) {
    for last in 1..order.len() {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        order.swap(last, (*seed >> 33) as usize % (last + 1));
    }
}
