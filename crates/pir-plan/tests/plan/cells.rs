//! Active cells, the staircase, and plans that are too large to be exact.

use std::collections::BTreeSet;

use gf_codes::{Code, Field, Matrix};
use pir_plan::Scheme::{Best, Paper};
use pir_plan::{Cell, Error, Plan};
use pir_wire::StoreShape;
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::check::checked_plan;
use crate::{code, options};

#[test]
fn an_mds_code_has_a_staircase_of_cells() {
    for (name, collude, without, (subqueries, stripes)) in [
        ("rs:14,10", 1, &[][..], (5, 2)),
        ("rs:14,10", 1, &[3], (10, 3)),
        ("cauchy:14,10", 2, &[], (10, 3)),
        ("rs:255,223", 1, &[], (223, 32)),
        ("rs:1000,501", 1, &[], (501, 499)),
        ("rs:1440,720", 1, &[0], (720, 719)),
        ("rep:1000", 1, &[], (1, 999)),
    ] {
        let plan = Plan::new(&code(name), &options(Best, collude, without)).unwrap();
        assert_eq!((plan.subqueries(), plan.stripes()), (subqueries, stripes));
        assert_eq!(
            plan.active_cells().len(),
            subqueries + stripes - 1,
            "{name}"
        );
        assert!(plan.is_exact());
    }
}

/// The same code, with its checks in a form that is not known to be MDS.
fn disguised(code: &Code) -> Code {
    let checks = code.parity_check();
    let rows: Vec<_> = (0..checks.rows())
        .chain([0])
        .map(|row| checks.row(row))
        .collect();
    Code::from_parity_check(Matrix::from_rows(code.field(), &rows).unwrap()).unwrap()
}

#[test]
fn closed_forms_are_valid_and_agree_with_the_search() {
    for name in [
        "rs:5,2",
        "rs:8,4",
        "rs:9,6",
        "rs:11,3",
        "cauchy:10,7",
        "rep:5",
        "rs:6,5",
    ] {
        let (code, mut compared) = (code(name), 0);
        let other = disguised(&code);
        assert!(code.is_known_mds());
        assert!(!other.is_known_mds() || code.k() == 1 || code.n() == code.k() + 1);
        for without in [&[][..], &[1], &[0, 4], &[0, 2, 3], &[0, 1, 2, 3]] {
            for (scheme, collude) in [(Best, 1), (Best, 2), (Best, 3), (Paper, 1), (Paper, 2)] {
                let [closed, searched] = [&code, &other].map(|code| {
                    let plan = checked_plan(code, &options(scheme, collude, without));
                    let shape = |plan: Plan| (plan.stripes(), plan.subqueries(), plan.cpop());
                    plan.map(shape).map_err(|error| error.to_string())
                });
                assert_eq!(closed, searched, "{name} {without:?} {scheme} {collude}");
                compared += usize::from(closed.is_ok());
            }
        }
        assert!(compared >= 2);
    }
}

#[test]
fn active_cells_are_those_of_the_picks_and_queries_list_them_for_each_record() {
    for name in ["rs:14,10", "paper:c2", "paper:c6", "paper:c7", "xorbas"] {
        let plan = checked_plan(&code(name), &options(Best, 1, &[])).unwrap();
        let picks = plan.nodes().iter().flat_map(|&node| plan.picks(node));
        let cells: BTreeSet<_> = picks.map(|pick| (pick.stripe, pick.subquery)).collect();
        let pair = |cell: &Cell| (cell.stripe, cell.row);
        assert!(
            plan.active_cells()
                .iter()
                .map(pair)
                .eq(cells.iter().copied())
        );
        assert!(cells.len() < plan.stripes() * plan.subqueries(), "{name}");

        let store = StoreShape::new([0; 32], Field::GF8, 1000, 64);
        let header = plan.active_header(store, 3).unwrap();
        assert_eq!(header.coefficient_bytes(), 3 * cells.len() * 125);
        let rng = &mut StdRng::seed_from_u64(0);
        let query = plan.queries(header, &[1, 2, 999], rng).unwrap().for_node(0);
        let in_batch = |cell: &Cell| (cell.stripe, cell.row % plan.subqueries());
        assert_eq!(
            BTreeSet::from_iter(query.unwrap().cells().iter().map(in_batch)),
            cells
        );

        let paper = Plan::new(plan.code(), &options(Paper, 1, &[])).unwrap();
        assert_eq!(paper.active_header(store, 1).unwrap().cells(), None);
    }
}

#[test]
fn a_plan_that_is_too_large_gives_way_to_a_dearer_one() {
    // Sparse checks beside an identity; 1601 and 801 share no factor.
    let (n, checks, rng) = (1601, 800, &mut StdRng::seed_from_u64(3));
    let mut entries = vec![0; checks * n];
    for position in 0..n {
        entries[position % checks * n + position] = 1;
        for _ in 0..if position < checks { 0 } else { 2 } {
            entries[rng.random_range(0..checks) * n + position] = 1;
        }
    }
    let code = Code::from_parity_check(Matrix::new(Field::GF8, checks, n, entries).unwrap());
    let code = code.unwrap();
    let plan = Plan::new(&code, &options(Best, 1, &[])).unwrap();
    assert!(!plan.is_exact() && plan.dense_set().is_none());
    assert!(plan.stripes() + plan.subqueries() < 40);
    assert!(plan.bound() < plan.cpop() && plan.cpop().to_f64() < 1.1 * plan.bound().to_f64());
    let mut sets = plan.subquery_sets().iter().chain(plan.stripe_sets());
    assert!(sets.all(|set| code.is_correctable(set)));
    for position in 0..n {
        crate::check::check_picks(&plan, position);
    }
    let paper = Plan::new(&code, &options(Paper, 1, &[]));
    assert!(matches!(paper, Err(Error::TooLarge { .. })));
}
