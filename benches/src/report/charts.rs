//! What each chart of the race shows.

use anyhow::Result;

use super::plot::{self, Bar, Bars, Lines};
use crate::data::size_name;
use crate::results::{Case, Group, Measurement, Role, Run, SUBJECT};
use crate::rounds::geometric_mean;

/// The library alone, whichever way it was called.
fn library(measurement: &Measurement) -> &str {
    let name = &measurement.contestant;
    name.split_once(',').map_or(name, |(library, _)| library)
}

/// gf-simd as a caller gets it, and the peers.
fn rivals(case: &Case) -> impl Iterator<Item = &Measurement> {
    case.get(SUBJECT)
        .into_iter()
        .chain(case.with_role(Role::Peer))
}

fn bar(label: &str, measurement: &Measurement) -> Bar {
    Bar {
        label: label.to_owned(),
        value: measurement.speed.median,
        marked: measurement.role == Role::Ours,
    }
}

/// Every contestant of a case, fastest first, under the ceiling.
pub fn contestants(case: &Case) -> Result<String> {
    let racers = case
        .measurements
        .iter()
        .filter(|m| !matches!(m.role, Role::Ceiling | Role::Baseline));
    let mut bars = Bars {
        bars: racers.map(|m| bar(&m.contestant, m)).collect(),
        ceiling: case.ceiling().map(|m| m.speed.median),
        label_width: 200,
    };
    bars.bars.sort_by(|a, b| b.value.total_cmp(&a.value));
    plot::svg((plot::WIDTH, bars.height()), |area| bars.draw(area))
}

/// The README's chart: each library at its best on the shapes of a node's answer, if any were run.
pub fn headline(run: &Run) -> Result<Option<String>> {
    const COLUMNS: usize = 3;
    const PANEL_WIDTH: u32 = 320;
    const HEAD: u32 = 78;
    const CAPTION: u32 = 26;
    let panel = |case: &Case| {
        let mut entries: Vec<_> = rivals(case).collect();
        entries.sort_by(|a, b| b.speed.median.total_cmp(&a.speed.median));
        let mut bars: Vec<Bar> = Vec::new();
        for entry in entries {
            if bars.iter().all(|bar| bar.label != library(entry)) {
                bars.push(bar(library(entry), entry));
            }
        }
        let (sources, len) = (case.sources, size_name(case.row_bytes));
        let unit = if len.ends_with(['K', 'M']) {
            "iB"
        } else {
            " bytes"
        };
        let bars = Bars {
            bars,
            ceiling: case.ceiling().map(|m| m.speed.median),
            label_width: 150,
        };
        (
            format!(
                "{sources} rows of {len}{unit} into {} outputs",
                case.outputs
            ),
            bars,
        )
    };
    let panels: Vec<_> = run.group(Group::Pir).map(panel).collect();
    let Some(height) = panels.iter().map(|(_, bars)| bars.height()).max() else {
        return Ok(None);
    };
    let rows = panels.len().div_ceil(COLUMNS);
    let size = (
        PANEL_WIDTH * COLUMNS as u32,
        HEAD + rows as u32 * (CAPTION + height + 8),
    );
    let svg = plot::svg(size, |area| {
        let title = "GF(2^8) matrix product, in GB/s of source bytes";
        let machine = format!("One thread of {}, back end {}.", run.cpu, run.backend);
        let method = "Set-up is included. Each peer is at its best, in one call or in tuned \
                      batches; the slowest run on part of the rows.";
        plot::write(area, title, 23, (14, 20))?;
        plot::write(area, &machine, 16, (14, 46))?;
        plot::write(area, method, 16, (14, 64))?;
        let cells = area.margin(HEAD, 0, 0, 0).split_evenly((rows, COLUMNS));
        for (cell, (caption, bars)) in cells.iter().zip(&panels) {
            plot::write(cell, caption, 18, (14, 16))?;
            bars.draw(&cell.margin(CAPTION, 8, 0, 0))?;
        }
        Ok(())
    });
    svg.map(Some)
}

fn lines(positions: impl Iterator<Item = String>, labels: usize) -> Lines {
    Lines {
        positions: positions.collect(),
        labels,
        series: Vec::new(),
    }
}

/// Each library's best speed against the length of a row.
pub fn by_size(run: &Run, group: Group) -> Lines {
    let mut lines = lines(run.group(group).map(|case| size_name(case.row_bytes)), 8);
    for (position, case) in run.group(group).enumerate() {
        rivals(case).for_each(|m| lines.add(library(m), position, m.speed.median));
    }
    lines
}

/// Multiply-adds a second against the number of outputs, for a case that sweeps it.
pub fn by_outputs(case: &Case) -> Lines {
    let outputs = |m: &Measurement| m.contestant.rsplit(' ').next()?.parse::<u16>().ok();
    let points = || {
        case.measurements
            .iter()
            .filter_map(|m| Some((outputs(m)?, m)))
    };
    let mut lines = lines(points().map(|(outputs, _)| outputs.to_string()), 10);
    for (position, (outputs, m)) in points().enumerate() {
        lines.add("source bytes", position, m.speed.median);
        lines.add(
            "times the outputs",
            position,
            m.speed.median * f64::from(outputs),
        );
    }
    lines
}

/// For each group and run, the geometric mean of gf-simd's speed over that of `baseline`.
pub fn history(runs: &[&Run], baseline: fn(&Case) -> Option<&Measurement>) -> Lines {
    let commit = |run: &&Run| run.commit.chars().take(7).collect();
    let mut lines = lines(runs.iter().map(commit), 5);
    let ratio = |case: &Case| Some(case.get(SUBJECT)?.speed.median / baseline(case)?.speed.median);
    for (position, run) in runs.iter().enumerate() {
        for group in Group::ALL {
            let ratios: Vec<f64> = run.group(group).filter_map(ratio).collect();
            if let Some(mean) = geometric_mean(&ratios) {
                lines.add(group.name(), position, mean);
            }
        }
    }
    lines
}
