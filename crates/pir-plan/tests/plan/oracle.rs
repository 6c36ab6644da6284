//! The planner against exhaustive searches, on small random codes.

use std::collections::HashSet;

use gf_codes::{Code, Field, Matrix};
use pir_plan::Fraction;
use pir_plan::Scheme::{Best, Paper};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::check::{checked_plan, erasable};
use crate::options;

/// Few values and many zeros, so that the codes are far from MDS.
fn random_matrix(rng: &mut StdRng, rows: usize, columns: usize) -> Matrix {
    let (density, largest) = (rng.random_range(0.3..0.8), rng.random_range(1..4));
    let entry = |_| u16::from(rng.random_bool(density)) * rng.random_range(1..=largest);
    let entries = (0..rows * columns).map(entry).collect();
    Matrix::new(Field::GF8, rows, columns, entries).unwrap()
}

fn subsets(of: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    (1..1u32 << of.len()).map(|mask| {
        let chosen = (0..of.len()).filter(|bit| mask >> bit & 1 == 1);
        chosen.map(|bit| of[bit]).collect()
    })
}

/// The paper's Algorithm 1: from one less than the distance of P upwards, list the correctable
/// patterns of weight β and search them for a regular E.
///
/// Unlike the paper's integer program, the search may take a pattern twice, which the paper's
/// three conditions allow and which β = k needs.
fn algorithm_1(code: &Code) -> usize {
    let k = code.k();
    let data: Vec<usize> = (0..k).collect();
    let (patterns, dependent): (Vec<_>, Vec<_>) =
        subsets(&data).partition(|set| erasable(code, 1, &[], set) == set.len());
    let distance = dependent.iter().map(Vec::len).min().unwrap_or(k + 1);
    let has_regular_matrix = |&weight: &usize| {
        let list: Vec<_> = patterns.iter().filter(|set| set.len() == weight).collect();
        fill_columns(&list, vec![weight; k], &mut HashSet::new())
    };
    let weights = distance - 1..=erasable(code, 1, &[], &data);
    weights.take_while(has_regular_matrix).last().unwrap()
}

/// Whether rows from `list` can give each column exactly the ones that it still lacks.
fn fill_columns(
    list: &[&Vec<usize>],
    lacking: Vec<usize>,
    tried: &mut HashSet<Vec<usize>>,
) -> bool {
    let Some(first) = lacking.iter().position(|&ones| ones > 0) else {
        return true;
    };
    let fits = |row: &[usize]| row.contains(&first) && row.iter().all(|&at| lacking[at] > 0);
    tried.insert(lacking.clone())
        && list.iter().filter(|row| fits(row)).any(|row| {
            let mut rest = lacking.clone();
            row.iter().for_each(|&column| rest[column] -= 1);
            fill_columns(list, rest, tried)
        })
}

#[test]
fn the_paper_scheme_agrees_with_algorithm_1() {
    let mut rng = StdRng::seed_from_u64(1);
    let (mut planned, mut below_rank) = (0, 0);
    for _ in 0..600 {
        let (checks, k) = (rng.random_range(2..=5), rng.random_range(3..=7));
        let code = Code::systematic(&random_matrix(&mut rng, checks, k)).unwrap();
        let plan = checked_plan(&code, &options(Paper, 1, &[]));
        let stripes = plan.map_or(0, |plan| plan.stripes());
        assert_eq!(stripes, algorithm_1(&code), "{:?}", code.parity_check());
        planned += usize::from(stripes > 0);
        below_rank +=
            usize::from((1..erasable(&code, 1, &[], code.data_positions())).contains(&stripes));
    }
    assert!(planned >= 300 && below_rank >= 20, "{planned} {below_rank}");
}

/// The largest number of subqueries per stripe that any set of positions demands.
fn densest_ratio(code: &Code, collude: usize, missing: &[usize]) -> Option<Fraction> {
    let live: Vec<usize> = (0..code.n()).filter(|p| !missing.contains(p)).collect();
    let mut densest = Fraction::new(0, 1);
    for set in subsets(&live) {
        let needed = set.len() - erasable(code, 1, missing, &set);
        match erasable(code, collude, missing, &set) {
            0 if needed > 0 => return None,
            0 => {}
            rank => densest = densest.max(Fraction::new(needed, rank)),
        }
    }
    code.is_correctable(missing).then_some(densest)
}

#[test]
fn best_matches_the_densest_of_all_sets() {
    let mut rng = StdRng::seed_from_u64(2);
    let (mut above_bound, mut colluding) = (0, 0);
    for round in 0..400 {
        let n = rng.random_range(4..=8);
        let rows = rng.random_range(2..n);
        let Ok(code) = Code::from_parity_check(random_matrix(&mut rng, rows, n)) else {
            continue;
        };
        let collude = if round % 3 == 0 { 2 } else { 1 };
        let missing: Vec<usize> = (0..n).filter(|_| rng.random_bool(0.08)).collect();
        let plan = checked_plan(&code, &options(Best, collude, &missing)).ok();
        let ratio = |plan: &pir_plan::Plan| Fraction::new(plan.subqueries(), plan.stripes());
        let expected = densest_ratio(&code, collude, &missing);
        assert_eq!(plan.as_ref().map(ratio), expected, "{code:?} {missing:?}");
        if let Some(plan) = plan {
            above_bound += usize::from(collude == 1 && plan.dense_set().is_some());
            colluding += usize::from(collude > 1);
            if let Ok(paper) = checked_plan(&code, &options(Paper, collude, &missing)) {
                assert!(plan.cpop() <= paper.cpop());
            }
        }
    }
    assert!(
        above_bound >= 20 && colluding >= 20,
        "{above_bound} {colluding}"
    );
}

/// Too long for the oracles, but a valid cover with its dense set is a proof by itself.
#[test]
fn longer_uneven_codes_get_plans_that_prove_themselves() {
    let mut rng = StdRng::seed_from_u64(3);
    for _ in 0..30 {
        let (checks, k) = (rng.random_range(8..16), rng.random_range(15..40));
        let mut entries = vec![0; checks * k];
        for column in 0..k {
            let reach = rng.random_range(1..=checks);
            for _ in 0..2 {
                entries[rng.random_range(0..reach) * k + column] = 1;
            }
        }
        let code = Code::systematic(&Matrix::new(Field::GF8, checks, k, entries).unwrap()).unwrap();
        for scheme in [Best, Paper] {
            checked_plan(&code, &options(scheme, 1, &[])).unwrap();
        }
    }
}
