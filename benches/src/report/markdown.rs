//! A summary for a pull request or a CI job's page.

use super::table::{self, Table};
use super::{printable, text};
use crate::results::Run;

/// The speeds and the targets.
pub fn summary(run: &Run) -> String {
    format!(
        "## gf-simd against its peers\n\n{}\n\n{}\n### {}\n\n{}",
        escape(&table::introduction(run)),
        render(&table::overview(run)),
        text::tally(run),
        render(&table::targets(run)),
    )
}

fn render(table: &Table) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = |numbers| if numbers { "--:" } else { "---" };
    let mut lines = line(table.columns.iter().map(|c| c.0.to_owned()).collect());
    lines += &line(table.columns.iter().map(|c| rule(c.1).to_owned()).collect());
    for row in &table.rows {
        lines += &line(row.iter().map(|cell| escape(cell)).collect());
    }
    lines
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in printable(text).chars() {
        if r"\`*_[]<>|&#~!$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
