//! The two schemes, each as a search for the cheapest cover that exists.
//!
//! Both start from the price that all positions together allow. A cover that fails names a denser
//! set, which sets the next price to try, so the last such set proves the result optimal.

use std::iter::repeat_n;

use crate::cover::{Outcome, cover};
use crate::matroid::Matroid;
use crate::{Error, Fraction, Scheme};

/// The live nodes and the checks that hold among them.
pub(crate) struct Setting<'a> {
    pub live: &'a [usize],
    /// The code's data positions, missing ones included.
    pub data: &'a [usize],
    /// The checks on stored symbols.
    pub code: &'a Matroid,
    /// The checks on answers: fewer than the code's when nodes may collude.
    pub answers: &'a Matroid,
}

pub(crate) struct Solution {
    pub subquery_sets: Vec<Vec<usize>>,
    pub stripe_sets: Vec<Vec<usize>>,
    pub densest: Vec<usize>,
}

impl Setting<'_> {
    /// Whether the scheme has a plan at any price.
    pub fn is_solvable(&self, scheme: Scheme) -> bool {
        // No subquery can fetch from an unchecked position, so every stripe must do without it.
        let unchecked = self.answers.unchecked(self.live);
        match scheme {
            Scheme::Best => self.code.rank_of(&unchecked) == unchecked.len(),
            Scheme::Paper => self.answers.unchecked(&self.systematic().0).is_empty(),
        }
    }

    /// The cheapest plan of a scheme that [is solvable](Self::is_solvable).
    pub fn solve(&self, scheme: Scheme) -> Result<Solution, Error> {
        match scheme {
            Scheme::Best => self.best(),
            Scheme::Paper => self.paper(),
        }
    }

    /// A cover exists when β·|S| ≤ d·rank_answers(S) + β·rank_code(S) for every set S.
    fn best(&self) -> Result<Solution, Error> {
        let mut densest = self.live.to_vec();
        loop {
            let ratio = Fraction::new(
                densest.len() - self.code.rank_of(&densest),
                self.answers.rank_of(&densest),
            );
            let (subqueries, stripes) = (ratio.numerator(), ratio.denominator());
            let matroids: Vec<_> = repeat_n(self.answers, subqueries)
                .chain(repeat_n(self.code, stripes))
                .collect();
            match cover(&matroids, self.live, stripes, None)? {
                Outcome::Dense(denser) => densest = denser,
                Outcome::Covered(mut sets) => {
                    return Ok(Solution {
                        stripe_sets: sets.split_off(subqueries),
                        subquery_sets: sets,
                        densest,
                    });
                }
            }
        }
    }

    /// A β-regular E exists when β·|S| ≤ k·rank(S) for every set S of systematic positions.
    fn paper(&self) -> Result<Solution, Error> {
        let (systematic, parity) = self.systematic();
        let matroids = vec![self.answers; systematic.len()];
        let mut densest = systematic.clone();
        loop {
            let stripes = systematic.len() * self.answers.rank_of(&densest) / densest.len();
            match cover(&matroids, &systematic, stripes, Some(stripes))? {
                Outcome::Dense(denser) => densest = denser,
                Outcome::Covered(subquery_sets) => {
                    return Ok(Solution {
                        subquery_sets,
                        stripe_sets: vec![parity; stripes],
                        densest,
                    });
                }
            }
        }
    }

    /// Splits the live positions into k that determine the data, and the rest. The k are the data
    /// positions, with a parity position standing in for each that is missing.
    fn systematic(&self) -> (Vec<usize>, Vec<usize>) {
        let mut order = self.live.to_vec();
        order.sort_by_cached_key(|position| self.data.contains(position));
        let mut basis = self.code.basis(&[]);
        let (mut parity, mut systematic): (Vec<_>, Vec<_>) = order
            .into_iter()
            .partition(|&position| basis.insert(position, self.code.column(position)));
        systematic.sort_unstable();
        parity.sort_unstable();
        (systematic, parity)
    }
}
