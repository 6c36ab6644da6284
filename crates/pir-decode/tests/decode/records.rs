//! Answers decode to the records that were asked for.

use gf_codes::{Code, Field, Matrix, Strategy};
use pir_decode::{Decoder, Error};
use pir_plan::Scheme::{Best, Paper};
use pir_plan::{Plan, PlanOptions};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::{Stored, code, plan};

fn round_trip(plan: Plan, width: usize, batch: &[u64]) {
    let rng = &mut StdRng::seed_from_u64(width as u64);
    let records = batch.iter().max().unwrap() + 1;
    let stored = Stored::new(plan, records as usize, width, rng);
    let queries = stored.plan.queries(stored.header(batch.len()), batch, rng);
    let answers = stored.answers(&queries.unwrap());
    let wanted = batch
        .iter()
        .map(|&record| &stored.records[record as usize][..]);
    let wanted = wanted.collect::<Vec<_>>().concat();
    for strategy in [Strategy::Cheapest, Strategy::Dense] {
        let decoder = Decoder::with_strategy(&stored.plan, strategy).unwrap();
        let mut out = vec![0xa5; wanted.len()];
        decoder.decode(width, &answers, &mut out).unwrap();
        assert!(out == wanted, "{:?}", stored.plan);
    }
}

#[test]
fn the_papers_codes_decode_under_both_schemes() {
    for index in 1..=7 {
        let code = code(&format!("paper:c{index}"), None);
        for scheme in [Best, Paper] {
            round_trip(plan(&code, scheme, 1, &[]), 3, &[1]);
        }
    }
}

#[test]
fn batches_decode_in_every_field_with_colluders_and_missing_nodes() {
    for field in [Field::GF8, Field::GF16, Field::GF16_TOWER] {
        let code = code("rs:9,4", Some(field));
        for scheme in [Best, Paper] {
            for (collude, without) in [(1, &[][..]), (1, &[0, 8]), (3, &[]), (2, &[1, 2, 6])] {
                round_trip(plan(&code, scheme, collude, without), 70, &[2, 0, 2]);
            }
        }
    }
}

#[test]
fn strips_wider_than_a_tile_decode() {
    let code = code("pyramid:8,2,1,2", None);
    for width in [32_767, 32_768, 50_001] {
        round_trip(plan(&code, Best, 1, &[]), width, &[1, 0]);
    }
}

#[test]
fn random_codes_decode_wherever_their_data_lies() {
    let mut rng = StdRng::seed_from_u64(4);
    let mut decoded = 0;
    for _ in 0..300 {
        let n = rng.random_range(3..14);
        let rows = rng.random_range(1..n);
        let entries = (0..rows * n).map(|_| [0, 0, 0, 1, 1, 7][rng.random_range(0..6)]);
        let checks = Matrix::new(Field::GF8, rows, n, entries.collect()).unwrap();
        let mut options = PlanOptions::default();
        options.scheme = [Best, Paper][rng.random_range(0..2)];
        options.collude = rng.random_range(1..=2);
        options.without = (0..n).filter(|_| rng.random_bool(0.1)).collect();
        if let Ok(code) = Code::from_parity_check(checks)
            && let Ok(plan) = Plan::new(&code, &options)
        {
            round_trip(plan, 5, &[1, 0]);
            decoded += 1;
        }
    }
    assert!(decoded >= 80, "{decoded}");
}

#[test]
fn wrong_shapes_are_errors_that_leave_the_output_alone() {
    let plan = plan(&code("rs:3,2", Some(Field::GF16)), Best, 1, &[]);
    let decoder = Decoder::new(&plan).unwrap();
    let mut out = [9; 4];
    let mut refusal = |width, lengths: &[usize]| {
        let answers: Vec<_> = lengths.iter().map(|&length| vec![0; length]).collect();
        decoder.decode(width, &answers, &mut out).unwrap_err()
    };
    assert!(matches!(refusal(2, &[4, 4]), Error::AnswerCount { .. }));
    assert!(matches!(refusal(2, &[4, 4, 8]), Error::AnswerLength));
    assert!(matches!(refusal(2, &[6, 6, 6]), Error::AnswerLength));
    assert!(matches!(refusal(1, &[4, 4, 4]), Error::AnswerLength));
    assert!(matches!(refusal(0, &[4, 4, 4]), Error::AnswerLength));
    assert!(matches!(refusal(2, &[8, 8, 8]), Error::OutputLength { .. }));
    assert_eq!(out, [9; 4]);
}
