//! Audits name the wrong nodes, and never an honest one within the code's reach.

use gf_codes::Field;
use pir_decode::{Audit, Verdict};
use pir_plan::Plan;
use pir_plan::Scheme::Best;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::{Stored, code, plan};

#[derive(Clone, Copy)]
enum Errors {
    /// Each node is wrong in another place.
    Unrelated,
    /// All are wrong in one place, which makes a single syndrome.
    Aligned,
}

/// The verdicts for `rounds` random sets of `count` wrong nodes, each beside its set.
fn verdicts(plan: Plan, count: usize, errors: Errors, rounds: usize) -> Vec<(Verdict, Vec<usize>)> {
    let rng = &mut StdRng::seed_from_u64(count as u64);
    let stored = Stored::new(plan, 2, 64, rng);
    let plan = &stored.plan;
    let honest = stored.answers(&plan.audit(stored.header(1), rng).unwrap());
    let round = |_| {
        let mut wrong: Vec<usize> = plan.nodes().sample(rng, count).copied().collect();
        wrong.sort_unstable();
        let mut answers = honest.clone();
        for (index, node) in wrong.iter().enumerate() {
            let at = match errors {
                Errors::Unrelated => 2 * index + 29,
                Errors::Aligned => 37,
            };
            answers[plan.nodes().binary_search(node).unwrap()][at] ^= rng.random_range(1..=255);
        }
        let mut audit = Audit::new(plan).unwrap();
        for part in [0..32, 32..honest[0].len()] {
            let parts: Vec<_> = answers.iter().map(|answer| &answer[part.clone()]).collect();
            audit.absorb(&parts).unwrap();
        }
        (audit.verdict(), wrong)
    };
    (0..rounds).map(round).collect()
}

fn assert_named(plan: &Plan, count: usize, errors: Errors, rounds: usize) {
    for (verdict, wrong) in verdicts(plan.clone(), count, errors, rounds) {
        assert_eq!(verdict, Verdict::Wrong(wrong));
    }
}

#[test]
fn honest_answers_are_consistent() {
    for collude in 1..=3 {
        let plan = plan(&code("rs:14,10", None), Best, collude, &[4]);
        assert_eq!(
            verdicts(plan, 0, Errors::Aligned, 1)[0].0,
            Verdict::Consistent
        );
    }
}

#[test]
fn half_the_distance_is_named_whatever_the_errors() {
    for (name, field, distance) in [
        ("rs:14,10", Field::GF8, 5),
        ("rs:14,10", Field::GF16, 5),
        ("rs:14,10", Field::GF16_TOWER, 5),
        ("rep:3", Field::GF8, 3),
        ("paper:c2", Field::GF8, 4),
        ("xorbas", Field::GF8, 5),
        ("paper:c7", Field::GF8, 7),
    ] {
        let plan = plan(&code(name, Some(field)), Best, 1, &[]);
        let rounds = if plan.nodes().len() > 100 { 2 } else { 20 };
        for count in 1..=(distance - 1) / 2 {
            assert_named(&plan, count, Errors::Aligned, rounds);
        }
        assert_named(&plan, distance - 2, Errors::Unrelated, rounds);
    }
}

#[test]
fn long_reed_solomon_codes_name_more_than_a_search_could() {
    let plan = plan(&code("rs:60,40", None), Best, 1, &[7, 8]);
    assert_named(&plan, 9, Errors::Aligned, 1);
}

#[test]
fn missing_and_colluding_nodes_leave_fewer_checks() {
    let code = code("rs:14,10", None);
    for (collude, without) in [(1, &[0, 5][..]), (2, &[13]), (3, &[])] {
        assert_named(&plan(&code, Best, collude, without), 1, Errors::Aligned, 20);
    }
}

#[test]
fn nobody_is_named_when_the_code_cannot_tell() {
    for (name, count, errors) in [
        ("rep:2", 1, Errors::Aligned),
        ("rs:5,4", 1, Errors::Aligned),
        ("rs:14,10", 4, Errors::Unrelated),
    ] {
        let plan = plan(&code(name, None), Best, 1, &[]);
        for (verdict, _) in verdicts(plan, count, errors, 10) {
            assert_eq!(verdict, Verdict::Unclear, "{name}");
        }
    }
}
