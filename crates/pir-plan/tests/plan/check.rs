//! The conditions on a plan, checked with arithmetic that shares nothing with the planner.

use gf_codes::{Code, Field};
use gf_reference::Reference;
use pir_plan::{Error, Plan, PlanOptions, Scheme};

fn reference(code: &Code) -> Reference {
    match code.field() {
        field if field == Field::GF16_TOWER => Reference::Tower,
        field if field.bits() == 8 => Reference::Gf8(field.polynomial().unwrap() as u16),
        field => Reference::Gf16(field.polynomial().unwrap()),
    }
}

/// The rank of some columns of `rows`, by elimination without division.
fn rank<'a>(field: Reference, rows: impl Iterator<Item = &'a [u16]>, columns: &[usize]) -> usize {
    let pick = |row: &[u16]| columns.iter().map(|&column| row[column]).collect();
    let mut rows: Vec<Vec<u16>> = rows.map(pick).collect();
    let mul = |a, b| if a == 1 { b } else { field.mul(a, b) };
    let mut rank = 0;
    for column in 0..columns.len() {
        let Some(pivot) = rows.iter().position(|row| row[column] != 0) else {
            continue;
        };
        let pivot = rows.swap_remove(pivot);
        for row in rows.iter_mut().filter(|row| row[column] != 0) {
            let factor = row[column];
            for at in column..columns.len() {
                row[at] = mul(pivot[column], row[at]) ^ mul(factor, pivot[at]);
            }
        }
        rank += 1;
    }
    rank
}

/// The size of the largest part of `set` that can be erased, besides `missing`, from a word of
/// the star product with the Reed-Solomon code of dimension `collude`. That is the code, for 1.
pub fn erasable(code: &Code, collude: usize, missing: &[usize], set: &[usize]) -> usize {
    let field = reference(code);
    if collude == 1 {
        let checks = code.parity_check();
        let rank = |set| rank(field, (0..checks.rows()).map(|row| checks.row(row)), set);
        return rank(&[missing, set].concat()) - rank(missing);
    }
    let generator = code.generator();
    let mut words: Vec<Vec<u16>> = (0..code.k())
        .map(|row| generator.row(row).to_vec())
        .collect();
    for word in 0..code.k() * (collude - 1) {
        let points = words[word].iter().zip(0..);
        words.push(
            points
                .map(|(&value, point)| field.mul(value, point))
                .collect(),
        );
    }
    let live: Vec<usize> = (0..code.n()).filter(|p| !missing.contains(p)).collect();
    let rest: Vec<usize> = live.iter().copied().filter(|p| !set.contains(p)).collect();
    let rank = |set| rank(field, words.iter().map(Vec::as_slice), set);
    set.len() + rank(&rest) - rank(&live)
}

/// [`Plan::new`], with every condition checked on the result.
pub fn checked_plan(code: &Code, options: &PlanOptions) -> Result<Plan, Error> {
    let plan = Plan::new(code, options)?;
    let missing = &options.without;
    let live: Vec<usize> = (0..code.n()).filter(|p| !missing.contains(p)).collect();
    assert_eq!(plan.nodes(), live);
    for set in plan.subquery_sets() {
        assert_eq!(erasable(code, options.collude, missing, set), set.len());
    }
    let mut stripe_sets = plan.stripe_sets().to_vec();
    stripe_sets.dedup();
    for set in &stripe_sets {
        let absent = [&missing[..], set].concat();
        assert_eq!(erasable(code, 1, &[], &absent), absent.len());
    }
    for &position in &live {
        check_picks(&plan, position);
    }
    if options.scheme == Scheme::Paper {
        check_regular(&plan);
    }
    assert_eq!(plan.dense_set().is_none(), plan.cpop() == plan.bound());
    check_proof(&plan);
    Ok(plan)
}

/// Each subquery that holds the position fetches one stripe, and each stripe is fetched once or
/// does without it.
pub fn check_picks(plan: &Plan, position: usize) {
    let holding = |sets: &[Vec<usize>], held| -> Vec<usize> {
        let indices = 0..sets.len();
        indices
            .filter(|&i| sets[i].contains(&position) == held)
            .collect()
    };
    let picks = plan.picks(position).iter();
    let (mut subqueries, mut stripes): (Vec<_>, Vec<_>) =
        picks.map(|pick| (pick.subquery, pick.stripe)).unzip();
    subqueries.sort_unstable();
    stripes.sort_unstable();
    assert_eq!(subqueries, holding(plan.subquery_sets(), true));
    assert_eq!(stripes, holding(plan.stripe_sets(), false));
}

/// E is k by k and regular, and is on the data positions as far as they are there.
fn check_regular(plan: &Plan) {
    let (code, stripes) = (plan.code(), plan.stripes());
    assert_eq!(plan.subqueries(), code.k());
    assert!(plan.subquery_sets().iter().all(|set| set.len() == stripes));
    let is_full = |position: &&usize| plan.picks(**position).len() == stripes;
    assert_eq!(plan.nodes().iter().filter(is_full).count(), code.k());
    for position in code.data_positions() {
        assert!(is_full(&position) || plan.missing().contains(position));
    }
}

/// The dense set rules out anything cheaper.
fn check_proof(plan: &Plan) {
    let Some(dense) = plan.dense_set() else {
        return;
    };
    let rank = |collude| erasable(plan.code(), collude, plan.missing(), &dense.positions);
    assert_eq!(
        (dense.rank, dense.code_rank),
        (rank(plan.collude()), rank(1))
    );
    let (size, can_fetch) = (dense.positions.len(), plan.subqueries() * dense.rank);
    match plan.scheme() {
        Scheme::Paper => assert!((plan.stripes() + 1) * size > can_fetch),
        _ => assert_eq!(plan.stripes() * (size - dense.code_rank), can_fetch),
    }
}
