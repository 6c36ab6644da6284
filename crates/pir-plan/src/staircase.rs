//! Plans in closed form for MDS codes, in which any k positions determine the rest.
//!
//! Such a code is Reed–Solomon on the points that the queries' polynomial uses, or has a single check.
//! So its answers are MDS as well, and each further colluder takes one check from them.

use gf_codes::Code;

use crate::pairing;
use crate::scheme::Solution;
use crate::{DenseSet, Error, Fraction, Pick, PlanOptions, Scheme};

pub(crate) fn solve(
    code: &Code,
    live: &[usize],
    missing: &[usize],
    options: &PlanOptions,
) -> Result<Solution, Error> {
    let (n, k, collude) = (code.n(), code.k(), options.collude);
    let missing = missing.to_vec();
    let Some(checks) = live.len().checked_sub(k) else {
        return Err(Error::DataLost { missing });
    };
    if checks == 0 {
        let positions = live.to_vec();
        return Err(Error::Unchecked { positions, missing });
    }
    let order = code.field().order();
    if collude > 1 && n > order as usize {
        return Err(Error::FieldTooSmall { n, order });
    }
    if collude > checks {
        return Err(Error::TooManyColluders {
            collude,
            most: checks,
            star_is_full: true,
        });
    }
    let per_subquery = checks + 1 - collude;
    Ok(match options.scheme {
        Scheme::Best => best(code, live, per_subquery),
        Scheme::Paper => paper(code, live, per_subquery),
    })
}

/// Deals the fetched symbols to the live positions in turn. Each subquery takes the next
/// `per_subquery` of them and each stripe the next k, so the active cells form a staircase.
fn best(code: &Code, live: &[usize], per_subquery: usize) -> Solution {
    let k = code.k();
    let ratio = Fraction::new(k, per_subquery);
    let (subqueries, stripes) = (ratio.numerator(), ratio.denominator());
    let mut picks = vec![Vec::new(); code.n()];
    for symbol in 0..stripes * k {
        let (subquery, stripe) = (symbol / per_subquery, symbol / k);
        picks[live[symbol % live.len()]].push(Pick { subquery, stripe });
    }
    let unfetched = live.len() - k;
    Solution {
        subquery_sets: (0..subqueries)
            .map(|subquery| run(live, subquery * per_subquery, per_subquery))
            .collect(),
        stripe_sets: (1..=stripes)
            .map(|next| run(live, next * k, unfetched))
            .collect(),
        picks,
        densest: Some(DenseSet {
            positions: live.to_vec(),
            rank: per_subquery,
            code_rank: unfetched,
        }),
    }
}

/// The paper's circulant E. The last parity positions stand in for missing data positions.
fn paper(code: &Code, live: &[usize], per_subquery: usize) -> Solution {
    let k = code.k();
    let mut systematic = live.to_vec();
    systematic.sort_by_key(|position| code.data_positions().binary_search(position).is_ok());
    let parity: Vec<_> = systematic.drain(..live.len() - k).collect();
    systematic.sort_unstable();
    let stripes = per_subquery.min(k);
    let subquery_sets: Vec<_> = (0..k).map(|row| run(&systematic, row, stripes)).collect();
    let (code_rank, stripe_sets) = (parity.len().min(k), vec![parity; stripes]);
    Solution {
        picks: pairing::diagonally(code.n(), &subquery_sets, &stripe_sets),
        subquery_sets,
        stripe_sets,
        densest: Some(DenseSet {
            positions: systematic,
            rank: stripes,
            code_rank,
        }),
    }
}

/// `count` of the ascending `positions` from the index `start` on, wrapping round, in order.
fn run(positions: &[usize], start: usize, count: usize) -> Vec<usize> {
    let start = start % positions.len();
    let wrapped = (start + count).saturating_sub(positions.len());
    [
        &positions[..wrapped],
        &positions[start..start + count - wrapped],
    ]
    .concat()
}
