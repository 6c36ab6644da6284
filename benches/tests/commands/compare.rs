//! `report compare`, on made-up speeds and on bad files.

use pir_bench::results::{Case, Group, Role, Run};
use serde_json::{Value, json};

use crate::support::{HOSTILE, TINY, report, save, with_speeds};

fn compare(old: &Run, new: &Run) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (
        save(old, folder.path(), "old"),
        save(new, folder.path(), "new"),
    );
    report(&[&"compare", &old, &new])
}

/// A machine of some `pace` that swings by 40% between rounds and by 6% between turns, on which
/// gf-simd keeps the share `kept(case)` of its speed.
fn noisy(seed: u64, pace: f64, kept: impl Fn(&Case) -> f64) -> Run {
    let mut rng = fastrand::Rng::with_seed(seed);
    let swings: Vec<f64> = (0..7).map(|_| 1.0 - 0.4 * rng.f64()).collect();
    with_speeds(|case, m, round| {
        let share = if m.role == Role::Ours {
            kept(case)
        } else {
            1.0
        };
        pace * share * swings[round] * (1.0 - 0.06 * rng.f64())
    })
}

fn regressions(text: &str) -> Vec<&str> {
    let lines = text.lines().filter(|line| line.ends_with("REGRESSION"));
    lines.map(|line| line[..30].trim()).collect()
}

#[test]
fn a_slower_and_noisy_machine_raises_no_alarm() {
    let (code, text) = compare(&noisy(1, 10.0, |_| 1.0), &noisy(2, 5.0, |_| 1.0));
    assert_eq!((code, text.lines().last()), (0, Some("no regression")));
}

#[test]
fn one_slow_case_is_caught_on_a_faster_machine() {
    let slow = &TINY.cases[1].name;
    let new = noisy(2, 20.0, |case| if case.name == *slow { 0.7 } else { 1.0 });
    let (code, text) = compare(&noisy(1, 10.0, |_| 1.0), &new);
    assert_eq!((code, regressions(&text)), (1, vec![slow.as_str()]));
}

#[test]
fn a_fifth_more_time_is_caught_across_a_group() {
    let new = noisy(2, 10.0, |case| {
        if case.group == Group::Pir {
            1.0 / 1.2
        } else {
            1.0
        }
    });
    let (code, text) = compare(&noisy(1, 10.0, |_| 1.0), &new);
    assert_eq!((code, regressions(&text)), (1, vec!["pir, median case"]));
}

#[test]
fn one_unlucky_small_case_is_pointed_out_but_raises_no_alarm() {
    let kept = |case: &Case| if case.name == "mul-add/64" { 0.4 } else { 1.0 };
    let (code, text) = compare(&noisy(1, 10.0, |_| 1.0), &noisy(2, 10.0, kept));
    assert_eq!((code, text.matches("measure it again").count()), (0, 1));
}

#[test]
fn runs_that_cannot_be_compared_are_refused() {
    let mut foreign = TINY.clone();
    foreign.cpu = HOSTILE.to_owned();
    let (code, text) = compare(&TINY, &foreign);
    assert!(
        code == 2 && text.contains("the CPU is") && !text.contains('\u{1b}'),
        "{text}"
    );

    let mut renamed = TINY.clone();
    renamed.cases.iter_mut().for_each(|case| case.name += "x");
    let (code, text) = compare(&TINY, &renamed);
    assert!(code == 2 && text.contains("too few cases"), "{text}");
}

fn compare_with_bytes(bytes: &[u8]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    let other = folder.path().join("other.json");
    std::fs::write(&other, bytes).unwrap();
    report(&[&"compare", &save(&TINY, folder.path(), "good.json"), &other])
}

#[test]
fn a_damaged_or_foreign_file_gets_one_line_with_its_name_and_the_cause() {
    let good = serde_json::to_value(&*TINY).unwrap();
    let with = |pointer: &str, value: Value| {
        let mut file = good.clone();
        *file.pointer_mut(pointer).unwrap() = value;
        file.to_string()
    };
    let ours = |key: &str, value| with(&format!("/cases/0/measurements/0/{key}"), value);
    let files = [
        (String::new(), "not a JSON file"),
        (good.to_string()[..1000].to_owned(), "damaged"),
        ("[".repeat(100_000), "not a JSON file"),
        (
            r#"[{"name":"x","unit":"GB/s","value":1}]"#.to_owned(),
            "not a result file",
        ),
        (with("/version", json!(2)), "format 2 is unknown"),
        (with("/cases", json!([])), "no cases"),
        (with("/cpu", json!(7)), "expected a string"),
        (with("/cases/0/measurements", json!([])), "no samples"),
        (ours("samples", json!([1.0])), "lacks some rounds"),
        (ours("samples/0", json!(0.0)), "impossible speed"),
        (ours("median", json!(99.0)), "its samples do not give"),
    ];
    for (content, cause) in files {
        let (code, text) = compare_with_bytes(content.as_bytes());
        assert_eq!((code, text.lines().count()), (2, 1), "{text}");
        assert!(
            text.contains("other.json") && text.contains(cause),
            "{text}"
        );
    }
}

#[test]
fn a_file_saved_on_windows_reads_like_a_clean_one() {
    let clean = serde_json::to_string_pretty(&*TINY).unwrap();
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = compare_with_bytes(clean.as_bytes());
    assert_eq!(expected.0, 0);
    assert_eq!(compare_with_bytes(marked.as_bytes()), expected);
    assert_eq!(compare_with_bytes(&wide), expected);
}
