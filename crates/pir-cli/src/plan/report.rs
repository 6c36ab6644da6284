//! One code's figures, as text and as JSON.

use std::io::{Result, Write};

use pir_plan::{DenseSet, Fraction, Plan, Scheme};
use serde_json::{Value, json};

use super::distances::{Distances, decimal, show};

pub fn json(
    name: &str,
    (plan, cheaper): (&Plan, Option<&Plan>),
    with_sets: bool,
    distances: Option<&Distances>,
) -> Value {
    let code = plan.code();
    let dense_set = |set: &DenseSet| json!({"positions": set.positions, "rank": set.rank, "code_rank": set.code_rank});
    let mut object = json!({
        "code": name,
        "field": code.field().bits(),
        "n": code.n(),
        "k": code.k(),
        "rate": Fraction::new(code.k(), code.n()).to_string(),
        "data_positions": code.data_positions(),
        "scheme": plan.scheme().to_string(),
        "collude": plan.collude(),
        "without": plan.missing(),
        "stripes": plan.stripes(),
        "subqueries": plan.subqueries(),
        "active_cells": plan.active_cells().len(),
        "exact": plan.is_exact(),
        "cpop": plan.cpop().to_string(),
        "bound": plan.bound().to_string(),
        "dense_set": plan.dense_set().map(dense_set),
        "cheaper": cheaper.map(|it| json!({"without": it.missing(), "cpop": it.cpop().to_string()})),
    });
    if with_sets {
        object["subquery_sets"] = json!(plan.subquery_sets());
        object["stripe_sets"] = json!(plan.stripe_sets());
    }
    for (key, value) in distances.map(Distances::json).unwrap_or_default() {
        object[key] = value;
    }
    object
}

/// The code, and the first row of the table of schemes.
pub fn chosen(out: &mut dyn Write, name: &str, plan: &Plan) -> Result<()> {
    let code = plan.code();
    writeln!(out, "code      {name} over GF(2^{})", code.field().bits())?;
    writeln!(out, "n, k      {}, {}", code.n(), code.k())?;
    writeln!(
        out,
        "rate      {}",
        decimal(Fraction::new(code.k(), code.n()))
    )?;
    if !code.data_positions().iter().copied().eq(0..code.k()) {
        writeln!(out, "{}", fact("data at", code.data_positions()))?;
    }
    if plan.collude() > 1 {
        writeln!(out, "collude   any {} nodes", plan.collude())?;
    }
    if !plan.missing().is_empty() {
        writeln!(out, "{}", fact("without", plan.missing()))?;
    }

    writeln!(out, "\nscheme    stripes β   subqueries d   price θ")?;
    row(out, plan)
}

fn row(out: &mut dyn Write, plan: &Plan) -> Result<()> {
    let (scheme, price) = (plan.scheme(), decimal(plan.cpop()));
    writeln!(
        out,
        "{scheme:<9} {:<11} {:<14} {price}",
        plan.stripes(),
        plan.subqueries()
    )
}

/// The rest of that table, and its notes.
pub fn comparison(
    out: &mut dyn Write,
    plan: &Plan,
    other: std::result::Result<&Plan, &pir_plan::Error>,
) -> Result<()> {
    if let Ok(other) = other {
        row(out, other)?;
    }
    writeln!(out, "{:<36} {}", "bound", decimal(plan.bound()))?;
    writeln!(out, "A fetch downloads θ times the size of one record.")?;

    let mut notes: Vec<String> = [plan]
        .into_iter()
        .chain(other.ok())
        .filter_map(proof)
        .collect();
    notes.extend(
        other
            .err()
            .map(|error| format!("In the other scheme, {error}.")),
    );
    for note in notes {
        let options = textwrap::Options::new(78).subsequent_indent("  ");
        writeln!(out, "\n{}", textwrap::fill(&note, options))?;
    }
    Ok(())
}

/// Why a plan misses the bound.
fn proof(plan: &Plan) -> Option<String> {
    if !plan.is_exact() {
        let note = "The cheapest plan of best is too large to compute, so this one downloads a little more.";
        return Some(note.to_owned());
    }
    let DenseSet {
        positions,
        rank,
        code_rank,
        ..
    } = plan.dense_set()?;
    let needed = positions.len()
        - if plan.scheme() == Scheme::Paper {
            0
        } else {
            *code_rank
        };
    Some(format!(
        "{} misses the bound on the dense set {}:\n\
         These nodes have too little redundancy. Each stripe needs {needed} of its symbols from them, and \
         a subquery can fetch at most {rank}. No plan of this scheme that uses the same {} nodes is cheaper.",
        plan.scheme(),
        set(positions),
        plan.nodes().len(),
    ))
}

pub fn distances(out: &mut dyn Write, plan: &Plan, distances: &Distances) -> Result<()> {
    writeln!(
        out,
        "\nd_min is the fewest nodes whose loss can lose data. The rest are the paper's."
    )?;
    writeln!(out, "d_min     {}", show(distances.code))?;
    writeln!(out, "d̃_min     {}", show(distances.data))?;
    // Both formulas are for nodes that do not collude, on the whole code.
    if plan.collude() == 1 && plan.missing().is_empty() {
        writeln!(
            out,
            "θ without optimisation, n/(d̃_min − 1)      {}",
            distances.unoptimised()
        )?;
        writeln!(
            out,
            "θ of Freij-Hollanti et al., n/(d_min − 1)  {}",
            distances.quoted()
        )?;
    }
    explain_bounds(out, distances.are_exact())
}

pub fn explain_bounds(out: &mut dyn Write, all_exact: bool) -> Result<()> {
    if all_exact {
        return Ok(());
    }
    writeln!(
        out,
        "a..b are proven bounds, both included; a larger --budget may narrow them."
    )
}

fn fact(label: &str, positions: &[usize]) -> String {
    let options = textwrap::Options::new(80).subsequent_indent("           ");
    textwrap::fill(&format!("{label:<10}{}", set(positions)), options)
}

/// Ascending positions as `{0, 3, 6}`; in a long set, runs are shortened to `8-120`.
fn set(positions: &[usize]) -> String {
    let shorten = positions.len() > 12;
    let runs = positions
        .chunk_by(|a, b| shorten && a + 1 == *b)
        .map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
    format!("{{{}}}", runs.collect::<Vec<_>>().join(", "))
}
