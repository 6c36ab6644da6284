//! The two schemes, each as a search for the cheapest cover that exists.
//!
//! Both start from the price that all positions together allow. A cover that fails names a denser
//! set, which sets the next price to try, so the last such set proves the result optimal.

use std::iter::repeat_n;

use gf_codes::Code;
use gf_simd::Engine;

use crate::cover::{MAX_WORK, Outcome, cover, work};
use crate::matroid::Matroid;
use crate::star::star_product;
use crate::{DenseSet, Error, Fraction, Pick, PlanOptions, Scheme, pairing};

/// The work to spend on a plan that stands in for one that is too large: a few seconds.
const STAND_IN_WORK: u64 = 1 << 34;

pub(crate) struct Solution {
    pub subquery_sets: Vec<Vec<usize>>,
    pub stripe_sets: Vec<Vec<usize>>,
    /// By position.
    pub picks: Vec<Vec<Pick>>,
    /// The set that fixes the price; `None` if the plan costs more than that.
    pub densest: Option<DenseSet>,
}

/// The plan for any code.
pub(crate) fn search(
    code: &Code,
    live: &[usize],
    missing: &[usize],
    options: &PlanOptions,
) -> Result<Solution, Error> {
    let engine = Engine::new(code.field())?;
    let (whole, missing) = (Matroid::new(&engine, code.parity_check()), missing.to_vec());
    if whole.rank_of(&missing) < missing.len() {
        return Err(Error::DataLost { missing });
    }
    let stored = whole.punctured(&missing);
    let positions = stored.unchecked(live);
    if !positions.is_empty() {
        return Err(Error::Unchecked { positions, missing });
    }
    let alone = Setting {
        live,
        data: code.data_positions(),
        code: &stored,
        answers: &stored,
    };
    let star = match options.collude {
        1 => None,
        _ => Some(resist_collusion(code, &alone, &missing, options)?),
    };
    let answers = star.as_ref().unwrap_or(&stored);
    let setting = Setting { answers, ..alone };
    match options.scheme {
        Scheme::Best => setting.best(),
        Scheme::Paper => setting.paper(),
    }
}

/// The checks that remain on the answers when queries must resist collusion, if they suffice.
fn resist_collusion(
    code: &Code,
    alone: &Setting,
    missing: &[usize],
    options: &PlanOptions,
) -> Result<Matroid, Error> {
    let checks = |collude: usize| {
        star_product(alone.code.engine(), code, collude - 1).map(|star| star.punctured(missing))
    };
    let suffice = |answers: &Matroid| Setting { answers, ..*alone }.is_solvable(options.scheme);
    let answers = checks(options.collude)?;
    if suffice(&answers) {
        return Ok(answers);
    }
    // Each further colluder only takes checks away, so the numbers that work come first.
    let fewer: Vec<usize> = (2..options.collude.min(code.n())).collect();
    let working = fewer.partition_point(|&fewer| checks(fewer).is_ok_and(|star| suffice(&star)));
    Err(Error::TooManyColluders {
        collude: options.collude,
        most: 1 + working,
        star_is_full: answers.rank() == 0,
    })
}

/// The live nodes and the checks that hold among them.
struct Setting<'a> {
    live: &'a [usize],
    /// The code's data positions, missing ones included.
    data: &'a [usize],
    /// The checks on stored symbols.
    code: &'a Matroid,
    /// The checks on answers: fewer than the code's when nodes may collude.
    answers: &'a Matroid,
}

impl Setting<'_> {
    /// Whether the scheme has a plan at any price.
    fn is_solvable(&self, scheme: Scheme) -> bool {
        // No subquery can fetch from an unchecked position, so every stripe must do without it.
        let unchecked = self.answers.unchecked(self.live);
        match scheme {
            Scheme::Best => self.code.rank_of(&unchecked) == unchecked.len(),
            Scheme::Paper => self.answers.unchecked(&self.systematic().0).is_empty(),
        }
    }

    /// A cover exists when β·|S| ≤ d·rank_answers(S) + β·rank_code(S) for every set S. So if it takes
    /// too much work, any larger d/β will do in its place.
    fn best(&self) -> Result<Solution, Error> {
        let mut densest = self.dense_set(self.live.to_vec());
        loop {
            let exact = Fraction::new(densest.positions.len() - densest.code_rank, densest.rank);
            let ratio = match self.work(exact) > MAX_WORK {
                true => self.stand_in(exact),
                false => exact,
            };
            let (subqueries, stripes) = (ratio.numerator(), ratio.denominator());
            let matroids: Vec<_> = repeat_n(self.answers, subqueries)
                .chain(repeat_n(self.code, stripes))
                .collect();
            match cover(&matroids, self.live, stripes, None)? {
                Outcome::Dense(denser) => densest = self.dense_set(denser),
                Outcome::Covered(mut subquery_sets) => {
                    let stripe_sets = subquery_sets.split_off(subqueries);
                    return Ok(Solution {
                        picks: pairing::thriftily(self.code.len(), &subquery_sets, &stripe_sets),
                        subquery_sets,
                        stripe_sets,
                        densest: (ratio == exact).then_some(densest),
                    });
                }
            }
        }
    }

    /// The work of a cover with so many subqueries to so many stripes.
    fn work(&self, ratio: Fraction) -> u64 {
        ratio.numerator() as u64 * work(self.answers) + ratio.denominator() as u64 * work(self.code)
    }

    /// The least ratio from `exact` up that is quick to plan, or else the one of least work.
    fn stand_in(&self, exact: Fraction) -> Fraction {
        let (subqueries, stripes) = (exact.numerator(), exact.denominator());
        let with = |fewer: usize| Fraction::new((fewer * subqueries).div_ceil(stripes), fewer);
        let affordable = (1..stripes)
            .map(with)
            .filter(|&it| self.work(it) <= STAND_IN_WORK);
        affordable.min().unwrap_or(with(1))
    }

    fn dense_set(&self, positions: Vec<usize>) -> DenseSet {
        DenseSet {
            rank: self.answers.rank_of(&positions),
            code_rank: self.code.rank_of(&positions),
            positions,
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
                    let stripe_sets = vec![parity; stripes];
                    return Ok(Solution {
                        picks: pairing::diagonally(self.code.len(), &subquery_sets, &stripe_sets),
                        subquery_sets,
                        stripe_sets,
                        densest: Some(self.dense_set(densest)),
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
