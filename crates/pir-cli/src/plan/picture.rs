//! A picture of which subquery fetches from which node: the matrix that the paper calls E.

use std::io::{Result, Write};
use std::ops::Range;

use pir_plan::Plan;

/// The most columns that still fit a terminal with a space between them, and without.
const MAX_SPACED: usize = 36;
const MAX_COLUMNS: usize = 70;

pub fn draw(out: &mut dyn Write, plan: &Plan) -> Result<()> {
    let (n, scheme) = (plan.code().n(), plan.scheme());
    writeln!(
        out,
        "\nIn {scheme}, # marks where a subquery (row) fetches from a node (column):"
    )?;
    for first in (0..n).step_by(MAX_COLUMNS) {
        if first > 0 {
            writeln!(out)?;
        }
        draw_columns(out, plan, first..n.min(first + MAX_COLUMNS))?;
    }
    Ok(())
}

fn draw_columns(out: &mut dyn Write, plan: &Plan, positions: Range<usize>) -> Result<()> {
    let n = plan.code().n();
    let mut line = |label: &str, cell: &dyn Fn(usize) -> char| {
        let gap = (n <= MAX_SPACED).then_some(' ');
        let cells: String = positions
            .clone()
            .flat_map(|position| [cell(position)].into_iter().chain(gap))
            .collect();
        writeln!(out, "{label:>4}  {}", cells.trim_end())
    };
    // Positions are written downwards, a digit to a line.
    for place in (0..=(n - 1).ilog10()).rev().map(|power| 10usize.pow(power)) {
        let digit = |position: usize| match position / place {
            0 if place > 1 => ' ',
            digits => char::from(b'0' + (digits % 10) as u8),
        };
        line("", &digit)?;
    }
    for (subquery, fetched) in plan.subquery_sets().iter().enumerate() {
        let is_in = |set: &[usize], position| set.binary_search(&position).is_ok();
        line(&subquery.to_string(), &|position| match position {
            _ if is_in(fetched, position) => '#',
            _ if is_in(plan.missing(), position) => 'x',
            _ => '.',
        })?;
    }
    Ok(())
}
