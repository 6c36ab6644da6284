//! Prices known from the paper and from an independent solver, and the cases with no plan.

use gf_codes::{Code, CodeSpec, Field};
use pir_plan::Scheme::{Best, Paper};
use pir_plan::{Encoding, Error, Plan};

use crate::check::checked_plan;
use crate::{code, from_checks, options};

fn shape(plan: &Plan) -> (usize, usize, String) {
    (plan.stripes(), plan.subqueries(), plan.cpop().to_string())
}

fn price(name: &str, collude: usize, without: &[usize]) -> Result<String, Error> {
    let plan = checked_plan(&code(name), &options(Best, collude, without))?;
    Ok(plan.cpop().to_string())
}

#[test]
fn best_reaches_the_bound_on_all_of_table_i_and_the_paper_on_three() {
    let mut paper_at_bound = Vec::new();
    for (name, (paper_stripes, paper_price), (stripes, subqueries), bound) in [
        ("paper:c1", (2, "5/2"), (2, 3), "5/2"),
        ("paper:c2", (4, "11/4"), (5, 6), "11/5"),
        ("paper:c3", (4, "3"), (1, 2), "3"),
        ("paper:c4", (5, "16/5"), (3, 5), "8/3"),
        ("paper:c5", (6, "3"), (1, 2), "3"),
        ("paper:c6", (31, "154/31"), (3, 11), "14/3"),
        ("paper:c7", (61, "187/61"), (6, 11), "17/6"),
    ] {
        let code = code(name);
        let paper = checked_plan(&code, &options(Paper, 1, &[])).unwrap();
        let best = checked_plan(&code, &options(Best, 1, &[])).unwrap();
        assert_eq!(shape(&paper), (paper_stripes, code.k(), paper_price.into()));
        assert_eq!(shape(&best), (stripes, subqueries, bound.into()));
        assert_eq!(best.bound().to_string(), bound);
        if paper.cpop() == paper.bound() {
            paper_at_bound.push(name);
        }
    }
    assert_eq!(paper_at_bound, ["paper:c1", "paper:c3", "paper:c5"]);
}

#[test]
fn reed_solomon_has_the_same_plans_in_every_field() {
    for field in [Field::GF8, Field::GF16, Field::GF16_TOWER] {
        let spec: CodeSpec = "rs:14,10".parse().unwrap();
        let code = spec.build(Some(field)).unwrap();
        let plan = |scheme, collude| checked_plan(&code, &options(scheme, collude, &[])).unwrap();
        assert_eq!(shape(&plan(Paper, 1)), (4, 10, "7/2".into()));
        assert_eq!(shape(&plan(Best, 1)), (2, 5, "7/2".into()));
        assert_eq!(shape(&plan(Best, 2)), (3, 10, "14/3".into()));
    }
}

#[test]
fn low_rates_have_plans() {
    assert_eq!(price("rep:2", 1, &[]).unwrap(), "2");
    assert_eq!(price("rs:6,2", 1, &[]).unwrap(), "3/2");
}

#[test]
fn a_lopsided_code_misses_the_bound_and_shows_why() {
    let code = from_checks(&[
        [1, 1, 1, 1, 1, 0, 1, 0, 0],
        [0, 0, 0, 0, 1, 1, 0, 1, 0],
        [0, 0, 0, 0, 0, 1, 0, 0, 1],
    ]);
    let paper = checked_plan(&code, &options(Paper, 1, &[])).unwrap();
    assert_eq!(shape(&paper), (1, 6, "9".into()));
    let best = checked_plan(&code, &options(Best, 1, &[])).unwrap();
    assert_eq!(shape(&best), (1, 4, "6".into()));
    assert_eq!(best.bound().to_string(), "3");
    assert_eq!(best.dense_set().unwrap().positions, [0, 1, 2, 3, 6]);
}

#[test]
fn each_colluder_costs_a_parity_node() {
    for name in ["rs:14,10", "cauchy:14,10"] {
        for (collude, expected) in [(2, "14/3"), (3, "7"), (4, "14")] {
            assert_eq!(price(name, collude, &[]).unwrap(), expected);
        }
    }
    assert_eq!(price("rs:14,10", 2, &[5]).unwrap(), "13/2");
}

#[test]
fn too_many_colluders_are_told_the_most_that_works() {
    for (name, collude, without, expected) in [
        ("rs:14,10", 5, &[][..], 4),
        ("rs:14,10", usize::MAX, &[], 4),
        ("rs:14,10", 4, &[1, 2], 2),
        ("xorbas", 2, &[], 1),
    ] {
        let error = price(name, collude, without).unwrap_err();
        assert!(matches!(error, Error::TooManyColluders { most, .. } if most == expected));
        assert!(error.to_string().contains("fills the space"), "{error}");
    }
    let long = Code::repetition(Field::GF8, 257).unwrap();
    let error = Plan::new(&long, &options(Best, 2, &[])).unwrap_err();
    assert!(error.to_string().contains("--field 16"), "{error}");
}

#[test]
fn missing_nodes_raise_the_price_until_there_is_no_plan() {
    assert_eq!(price("rs:14,10", 1, &[0]).unwrap(), "13/3");
    assert_eq!(price("rs:14,10", 1, &[0, 3, 12]).unwrap(), "11");
    assert_eq!(price("paper:c3", 1, &[0]).unwrap(), "11/3");
    assert_eq!(price("paper:c3", 1, &[0, 1]).unwrap(), "5");
    let error = price("paper:c3", 1, &[0, 1, 2]).unwrap_err();
    assert!(error.to_string().contains("pir extract"), "{error}");

    let code = code("rs:14,10");
    for lost in (0u32..1 << 14).filter(|lost| lost.count_ones() == 4) {
        let without: Vec<usize> = (0..14).filter(|node| lost >> node & 1 == 1).collect();
        let outcome = Plan::new(&code, &options(Best, 1, &without));
        assert!(matches!(outcome, Err(Error::Unchecked { .. })));
    }
    let outcome = price("rs:14,10", 1, &[0, 1, 2, 3, 4]);
    assert!(matches!(outcome, Err(Error::DataLost { .. })));
}

#[test]
fn a_position_in_no_check_is_named() {
    let code = from_checks(&[[1, 0, 1, 1]]);
    for scheme in [Best, Paper] {
        let error = Plan::new(&code, &options(scheme, 1, &[])).unwrap_err();
        assert!(error.to_string().contains("covers position 1,"), "{error}");
    }
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let refusal = |options| Plan::new(&code("rs:6,3"), &options).unwrap_err();
    assert!(matches!(refusal(options(Best, 0, &[])), Error::NoColluders));
    let error = refusal(options(Best, 1, &[6]));
    assert!(matches!(error, Error::NoSuchPosition { position: 6, .. }));
    let mut binary = options(Best, 2, &[]);
    binary.queries = Some(Encoding::Binary);
    assert!(matches!(refusal(binary), Error::BinaryCollusion));
}
