//! Table I of the paper, computed.

use std::time::Duration;

use anyhow::Result;
use gf_codes::CodeSpec;
use pir_plan::{Plan, PlanOptions, Scheme};
use serde_json::{Value, json};

use super::distances::{Distances, brief, show};
use super::report;
use crate::ui;

struct Row {
    name: String,
    paper: Plan,
    best: Plan,
    distances: Distances,
}

pub fn run(budget: Duration, json: bool) -> Result<()> {
    let rows = (1..=7).map(|number| Row::compute(format!("paper:c{number}"), budget));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    if json {
        return ui::json(&json!({"codes": rows.iter().map(Row::json).collect::<Vec<_>>()}));
    }
    let heads = [
        "code",
        "n, k",
        "d_min",
        "d̃_min",
        "θ non-opt",
        "θ paper",
        "θ best",
        "bound",
    ];
    let lines: Vec<[String; 8]> = [heads.map(String::from)]
        .into_iter()
        .chain(rows.iter().map(Row::cells))
        .collect();
    // The tilde takes no column of its own.
    let width = |cell: &String| cell.chars().filter(|&c| c != '\u{303}').count();
    ui::print(|out| {
        for line in &lines {
            let padded = line.iter().enumerate().map(|(column, cell)| {
                let widest = lines
                    .iter()
                    .map(|line| width(&line[column]))
                    .max()
                    .unwrap_or(0);
                cell.clone() + &" ".repeat(widest + 2 - width(cell))
            });
            writeln!(out, "{}", padded.collect::<String>().trim_end())?;
        }
        report::explain_bounds(out, rows.iter().all(|row| row.distances.are_exact()))
    })
}

impl Row {
    fn compute(name: String, budget: Duration) -> Result<Self> {
        let code = name.parse::<CodeSpec>()?.build(None)?;
        let plan = |scheme| {
            let mut options = PlanOptions::default();
            options.scheme = scheme;
            Plan::new(&code, &options)
        };
        Ok(Self {
            name,
            paper: plan(Scheme::Paper)?,
            best: plan(Scheme::Best)?,
            distances: Distances::of(&code, budget),
        })
    }

    fn cells(&self) -> [String; 8] {
        let code = self.best.code();
        [
            self.name.clone(),
            format!("{}, {}", code.n(), code.k()),
            show(self.distances.code),
            show(self.distances.data),
            self.distances.unoptimised().brief(),
            brief(self.paper.cpop()),
            brief(self.best.cpop()),
            self.best.bound().to_string(),
        ]
    }

    fn json(&self) -> Value {
        let mut object = json!({
            "code": self.name,
            "n": self.best.code().n(),
            "k": self.best.code().k(),
            "bound": self.best.bound().to_string(),
        });
        for plan in [&self.paper, &self.best] {
            object[plan.scheme().to_string()] = json!({
                "stripes": plan.stripes(),
                "subqueries": plan.subqueries(),
                "cpop": plan.cpop().to_string(),
            });
        }
        for (key, value) in self.distances.json() {
            object[key] = value;
        }
        object
    }
}
