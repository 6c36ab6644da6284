//! One HTML page with everything in it: no script, and nothing to fetch.

use anyhow::Result;

use super::plot::Lines;
use super::table::{self, Table};
use super::{charts, printable, text};
use crate::results::{Case, Group, Run};

/// The folder beside the page that holds the flame graphs.
pub const FLAME_FOLDER: &str = "flame";

/// The page for `run`, with its history over `earlier` runs and links to the named flame graphs.
pub fn page(run: &Run, earlier: &[Run], flame_graphs: &[String]) -> Result<String> {
    let targets = format!(
        "<p>{}.</p>\n{}",
        text::tally(run),
        render(&table::targets(run))
    );
    let sections = [
        ("overview", "Overview", render(&table::overview(run))),
        ("peers", "Against the peers", peers(run)?),
        ("size", "Against size", sizes(run)?),
        ("history", "History", history(run, earlier)?),
        ("targets", "Targets", targets),
        ("flame", "Flame graphs", flame_links(flame_graphs)),
    ];
    let (mut navigation, mut body) = (String::new(), String::new());
    for (id, title, content) in sections {
        navigation += &format!("<a href=\"#{id}\">{title}</a>\n");
        body += &format!("<section id=\"{id}\">\n<h2>{title}</h2>\n{content}</section>\n");
    }
    Ok(format!(
        include_str!("dashboard.html"),
        style = include_str!("dashboard.css"),
        introduction = escape(&table::introduction(run)),
        navigation = navigation,
        body = body,
    ))
}

fn peers(run: &Run) -> Result<String> {
    let mut html = "<p>GB/s. The ceiling is the lower of a read-only pass and of multiply-adds in \
                    the level-1 cache.</p>\n"
        .to_owned();
    for group in Group::ALL.into_iter().filter(|&g| g != Group::Outputs) {
        let cards = run.group(group).map(|case| {
            let chart = charts::contestants(case)?;
            Ok(card(&case.name, &(chart + &details(case))))
        });
        let cards = cards.collect::<Result<String>>()?;
        if !cards.is_empty() {
            html += &format!("<h3>{}</h3>\n{}", group.title(), grid(&cards));
        }
    }
    Ok(html)
}

fn sizes(run: &Run) -> Result<String> {
    let mut cards = String::new();
    for group in [Group::MulAdd, Group::Encode] {
        let caption = format!("{}: GB/s by bytes a row", group.name());
        cards += &line_card(&caption, &charts::by_size(run, group), "")?;
    }
    for case in run.group(Group::Outputs) {
        let caption = format!("{}: GB/s by outputs", case.name);
        cards += &line_card(&caption, &charts::by_outputs(case), &details(case))?;
    }
    Ok(grid(&cards))
}

fn history(run: &Run, earlier: &[Run]) -> Result<String> {
    let (mut runs, others): (Vec<&Run>, Vec<&Run>) = earlier
        .iter()
        .filter(|other| *other != run)
        .partition(|other| other.difference(run).is_none());
    let mut html = format!("<p>Earlier runs: {}.", runs.len());
    if !others.is_empty() {
        html += &format!(
            " Left out for another CPU, back end or scale: {}.",
            others.len()
        );
    }
    html += " Each point is a geometric mean of ratios within one run.</p>\n";
    runs.push(run);
    runs.sort_by_key(|run| run.time);
    let lead = charts::history(&runs, |case| case.best_peer(""));
    let share = charts::history(&runs, Case::ceiling);
    let cards = line_card("Lead over the best peer, by commit", &lead, "")?
        + &line_card("Share of the ceiling, by commit", &share, "")?;
    Ok(html + &grid(&cards))
}

fn flame_links(files: &[String]) -> String {
    if files.is_empty() {
        return "<p>None yet: <code>ci/bench flame</code> makes them.</p>\n".to_owned();
    }
    let link = |file: &String| {
        let encode = |byte: u8| match byte {
            b'-' | b'.' | b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).into(),
            _ => format!("%{byte:02X}"),
        };
        let address: String = file.bytes().map(encode).collect();
        let name = escape(file.trim_end_matches(".svg"));
        format!("<li><a href=\"{FLAME_FOLDER}/{address}\">{name}</a></li>\n")
    };
    format!(
        "<ul>\n{}</ul>\n",
        files.iter().map(link).collect::<String>()
    )
}

fn grid(cards: &str) -> String {
    format!("<div class=\"grid\">\n{cards}</div>\n")
}

fn card(caption: &str, content: &str) -> String {
    let caption = escape(caption);
    format!("<figure>\n<figcaption>{caption}</figcaption>\n{content}</figure>\n")
}

fn line_card(caption: &str, lines: &Lines, footer: &str) -> Result<String> {
    if lines.series.is_empty() {
        return Ok(String::new());
    }
    Ok(card(caption, &(lines.svg()? + footer)))
}

fn details(case: &Case) -> String {
    let table = render(&table::contestants(case));
    format!("<details><summary>Figures and settings</summary>\n{table}</details>\n")
}

fn render(table: &Table) -> String {
    let cell = |tag: &str, text: &str, numbers: bool| {
        let class = match text {
            _ if numbers => " class=\"number\"",
            text::MISSED => " class=\"missed\"",
            _ => "",
        };
        format!("<{tag}{class}>{}</{tag}>", escape(text))
    };
    let head: String = table.columns.iter().map(|c| cell("th", c.0, c.1)).collect();
    let mut rows = format!("<tr>{head}</tr>\n");
    for row in &table.rows {
        let cells = row.iter().zip(table.columns);
        let cells: String = cells.map(|(text, c)| cell("td", text, c.1)).collect();
        rows += &format!("<tr>{cells}</tr>\n");
    }
    format!("<div class=\"scroll\"><table>\n{rows}</table></div>\n")
}

/// Text for an element's content; none goes into an attribute.
fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}
