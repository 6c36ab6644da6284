//! From lines to rows of cells.
//!
//! The `csv` crate would read a quote that never closes as one cell to the end of the file, which
//! loses entries without a word. Nor does it say which cells were quoted and so must not be trimmed.

use crate::lines::Line;
use crate::{Error, Format, MAX_ROW_BYTES, Result};

pub struct Row {
    /// The line on which it starts.
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row {
    /// The number of cells up to the last that is not empty.
    pub fn used(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }
}

/// The next row that has anything in it. A line of JSON is one cell.
pub fn next_row(
    lines: &mut impl Iterator<Item = Result<Line>>,
    format: Format,
) -> Result<Option<Row>> {
    while let Some(line) = lines.next().transpose()? {
        let (number, text) = (line.number, line.trimmed());
        let cells = match (format, text.split_once(':')) {
            (Format::Separated(separator), _) => separated(line, lines, separator)?,
            (Format::Pairs, Some((key, value))) => {
                vec![key.trim().to_owned(), value.trim().to_owned()]
            }
            _ => vec![text.to_owned()],
        };
        let row = Row {
            line: number,
            cells,
        };
        if row.used() > 0 {
            return Ok(Some(row));
        }
    }
    Ok(None)
}

/// The rows of a sample, without those that cannot be read in this format.
pub fn sample_rows(sample: &[Line], format: Format) -> Vec<Row> {
    let mut lines = sample.iter().cloned().map(Ok);
    let rows = std::iter::from_fn(|| next_row(&mut lines, format).transpose());
    rows.flatten().collect()
}

fn separated(
    mut line: Line,
    lines: &mut impl Iterator<Item = Result<Line>>,
    separator: char,
) -> Result<Vec<String>> {
    let is_padding = |c: char| c.is_whitespace() && c != separator;
    let (first, mut bytes) = (line.number, line.text.len());
    let (mut cells, mut at) = (Vec::new(), line.text.len() - line.unmarked().len());
    loop {
        at = line.text.len() - line.text[at..].trim_start_matches(is_padding).len();
        let (start, opened) = (at, line.number);
        let mut quoted = None;
        if line.text[at..].starts_with('"') {
            let mut cell = String::new();
            at += 1;
            let rest = loop {
                if let Some(rest) = unquote(&line.text[at..], &mut cell) {
                    break rest.trim_start_matches(is_padding);
                }
                cell += line.end;
                line = lines.next().ok_or(Error::Quote { line: opened })??;
                (at, bytes) = (0, bytes + 1 + line.text.len());
                if bytes > MAX_ROW_BYTES {
                    return Err(Error::LongRow { line: first });
                }
            };
            if rest.is_empty() || rest.starts_with(separator) {
                (at, quoted) = (line.text.len() - rest.len(), Some(cell));
            } else if separator == '\t' && line.number == opened {
                // Most TSV has no quoting, so a cell may well start with a quoted word.
                at = start;
            } else {
                return Err(Error::Quote { line: opened });
            }
        }
        let rest = &line.text[at..];
        let end = rest.find(separator);
        cells.push(
            quoted.unwrap_or_else(|| rest[..end.unwrap_or(rest.len())].trim_end().to_owned()),
        );
        match end {
            Some(end) => at += end + separator.len_utf8(),
            None => return Ok(cells),
        }
    }
}

/// Copies quoted text to `cell`, and returns what follows the closing quote if there is one.
fn unquote<'a>(mut text: &'a str, cell: &mut String) -> Option<&'a str> {
    while let Some((before, after)) = text.split_once('"') {
        cell.push_str(before);
        match after.strip_prefix('"') {
            Some(rest) => text = rest,
            None => return Some(after),
        }
        cell.push('"');
    }
    cell.push_str(text);
    None
}
