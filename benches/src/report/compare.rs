//! Judges whether gf-simd became slower between two runs.
//!
//! Speeds themselves say little, since a shared machine's pace drifts by tens of percent. What is
//! compared is gf-simd's speed over that of contestants whose code did not change, round by round.

use anyhow::{Result, bail, ensure};

use super::printable;
use crate::results::{Case, Group, Measurement, Role, Run, SUBJECT};
use crate::rounds::{Summary, geometric_mean};

/// A group of cases has regressed when it keeps less than this share of its speed.
const GROUP_FLOOR: f64 = 0.90;
/// One case is noisier than a mean of several.
const CASE_FLOOR: f64 = 0.85;

/// How a case, or a group of them, changed.
pub struct Change {
    name: String,
    /// New over old.
    ratio: f64,
    /// Whether that is a regression.
    pub regressed: bool,
}

/// The changes of every case that both runs have, each group's followed by its mean.
pub fn changes(old: &Run, new: &Run) -> Result<Vec<Change>> {
    if let Some(difference) = old.difference(new) {
        bail!(
            "the runs cannot be compared: {difference}; make both in the same way on one machine"
        );
    }
    let mut changes = Vec::new();
    for group in Group::ALL {
        let cases = new.group(group);
        let cases: Vec<_> = cases
            .filter_map(|c| of_case(old.case(&c.name)?, c))
            .collect();
        let ratios: Vec<f64> = cases.iter().map(|change| change.ratio).collect();
        changes.extend(cases);
        if let Some(ratio) = geometric_mean(&ratios).filter(|_| ratios.len() >= 3) {
            changes.push(Change {
                name: format!("{}, geometric mean", group.name()),
                ratio,
                regressed: ratio < GROUP_FLOOR,
            });
        }
    }
    ensure!(
        !changes.is_empty(),
        "the runs share no case with gf-simd and a baseline"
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
    if pairs.is_empty() {
        return None;
    }
    // A baseline has its own bad luck, so the middle one decides.
    let ratios = pairs.iter().map(|(old, new)| new.median / old.median);
    let ratio = Summary::new(ratios.collect()).median;
    let beyond_spread = pairs.iter().all(|(old, new)| new.high < old.low);
    Some(Change {
        name: new.name.clone(),
        ratio,
        regressed: ratio < CASE_FLOOR && beyond_spread,
    })
}

/// A line for each change, and the verdict.
pub fn table(changes: &[Change]) -> String {
    let line = |change: &Change| {
        let (name, percent) = (printable(&change.name), 100.0 * (change.ratio - 1.0));
        let mark = if change.regressed { "  REGRESSION" } else { "" };
        format!("{name:<30}{percent:>+7.1}%{mark}\n")
    };
    let lines: String = changes.iter().map(line).collect();
    let verdict = match changes.iter().filter(|change| change.regressed).count() {
        0 => "no regression".to_owned(),
        count => format!("regressions: {count}"),
    };
    format!("gf-simd's speed over the baselines of its run, new against old\n{lines}{verdict}\n")
}
