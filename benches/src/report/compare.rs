//! Judges whether gf-simd became slower between two runs.
//!
//! Speeds themselves say little, since a shared machine's pace drifts by tens of percent. What is
//! compared is gf-simd's speed over that of contestants whose code did not change, round by round.

use anyhow::{Result, bail, ensure};

use super::printable;
use crate::results::{Case, Group, Measurement, Role, Run, SUBJECT};
use crate::rounds::Summary;

/// A group has regressed when its median case keeps less than this share of its speed.
const GROUP_FLOOR: f64 = 0.875;
/// The median of fewer cases is little steadier than one case.
const GROUP_CASES: usize = 4;
/// One case is much noisier than the median of several.
const CASE_FLOOR: f64 = 0.75;
/// A case with fewer sources counts only within its group. Where its few buffers happen to lie can
/// halve its speed in every round of a run.
const CASE_SOURCES: usize = 16;

/// How a case, or a group of them, changed.
pub struct Change {
    name: String,
    /// New over old.
    ratio: f64,
    /// Whether that is a regression.
    pub regressed: bool,
}

/// The changes of every case that both runs have, each group's followed by their median.
pub fn changes(old: &Run, new: &Run) -> Result<Vec<Change>> {
    if let Some(difference) = old.difference(new) {
        bail!("the runs cannot be compared: {difference}; make both alike on one machine");
    }
    let mut changes = Vec::new();
    let mut judged = false;
    for group in Group::ALL {
        let mut ratios = Vec::new();
        for case in new.group(group) {
            if let Some(change) = old.case(&case.name).and_then(|old| of_case(old, case)) {
                judged |= case.sources >= CASE_SOURCES;
                ratios.push(change.ratio);
                changes.push(change);
            }
        }
        if ratios.len() >= GROUP_CASES {
            let ratio = Summary::new(ratios).median;
            judged = true;
            changes.push(Change {
                name: format!("{}, median case", group.name()),
                ratio,
                regressed: ratio < GROUP_FLOOR,
            });
        }
    }
    ensure!(
        judged,
        "the runs share too few cases to judge; run whole groups in both"
    );
    Ok(changes)
}

/// gf-simd's speed over a baseline's, in each round.
fn paired(case: &Case, baseline: &Measurement) -> Option<Summary> {
    let rounds = case.get(SUBJECT)?.speed.samples.iter();
    let ratios = rounds.zip(&baseline.speed.samples).map(|(a, b)| a / b);
    Some(Summary::new(ratios.collect()))
}

fn of_case(old: &Case, new: &Case) -> Option<Change> {
    let against = |baseline: &Measurement| {
        Some((
            paired(old, old.get(&baseline.contestant)?)?,
            paired(new, baseline)?,
        ))
    };
    let baselines = new.measurements.iter().filter(|m| m.role != Role::Ours);
    let pairs: Vec<_> = baselines.filter_map(against).collect();
    // A baseline has its own luck, so the middle one decides; of two, the kinder.
    let mut ratios: Vec<f64> = pairs
        .iter()
        .map(|(old, new)| new.median / old.median)
        .collect();
    ratios.sort_by(f64::total_cmp);
    let ratio = *ratios.get(ratios.len() / 2)?;
    let beyond_spread = pairs.iter().all(|(old, new)| new.high < old.low);
    Some(Change {
        name: new.name.clone(),
        ratio,
        regressed: new.sources >= CASE_SOURCES && ratio < CASE_FLOOR && beyond_spread,
    })
}

/// A line for each change, and the verdict.
pub fn table(changes: &[Change]) -> String {
    let line = |change: &Change| {
        let (name, percent) = (printable(&change.name), 100.0 * (change.ratio - 1.0));
        let mark = match change.regressed {
            true => "  REGRESSION",
            false if change.ratio < CASE_FLOOR => "  may be noise: measure it again",
            false => "",
        };
        format!("{name:<30}{percent:>+7.1}%{mark}\n")
    };
    let lines: String = changes.iter().map(line).collect();
    let verdict = match changes.iter().filter(|change| change.regressed).count() {
        0 => "no regression".to_owned(),
        count => format!("regressions: {count}"),
    };
    format!("gf-simd's speed over the baselines of its run, new against old\n{lines}{verdict}\n")
}
