//! What stands above the entries: a title, a header, both or neither.

use crate::cells::Row;
use crate::labels::{Likeness, likeness};
use crate::{Options, columns};

/// The most rows of a title, comments aside.
const MAX_TITLE_ROWS: usize = 10;

#[derive(Clone, Copy, Default)]
pub struct Heading {
    /// The number of rows of the title.
    pub title: usize,
    /// Whether the row after them names the columns.
    pub has_header: bool,
    pub may_have_header: bool,
}

impl Heading {
    pub fn of(rows: &[Row], options: &Options) -> Self {
        if options.header == Some(false) || rows.is_empty() {
            return Self::default();
        }
        let (width, candidates) = (usual_width(rows), 0..rows.len().min(MAX_TITLE_ROWS + 1));
        let likeness = |row: usize| likeness(&rows[row], &rows[row + 1..]);
        let is_short = |row: &Row| row.used() < width;
        let is_prose = |row: &Row| row.cells[0].contains(' ');
        let could_end_title =
            |&row: &usize| rows[..row].iter().all(|row| is_short(row) || is_prose(row));

        let name = options
            .key
            .as_deref()
            .filter(|key| columns::number(key).is_none());
        let names_key = |&row: &usize| {
            name.is_some_and(|name| !columns::named(&rows[row].cells, name).is_empty())
        };
        let is_header = |&row: &usize| likeness(row) == Likeness::Header;
        let is_full = |&row: &usize| !is_short(&rows[row]);
        let full = candidates.clone().find(is_full).unwrap_or(0);
        let mut possible = candidates.filter(could_end_title);
        let header = (possible.clone().filter(is_full).find(names_key))
            .or_else(|| possible.clone().filter(is_full).find(is_header))
            .or_else(|| possible.find(|row| names_key(row) || is_header(row)))
            .or((options.header == Some(true) || name.is_some()).then_some(full))
            .or((full > 0 && likeness(full) == Likeness::Contrast).then_some(full));
        if let Some(title) = header {
            return Self {
                title,
                has_header: true,
                may_have_header: false,
            };
        }

        // With no header to show where the entries start, a short row may be an entry that is cut.
        let (above, entries) = rows.split_at(full);
        let is_title = above.last().is_some_and(|last| {
            let is_apart = last.line + 1 < entries[0].line;
            above
                .iter()
                .all(|row| row.cells.len() < width && (is_apart || is_prose(row)))
                && (is_apart || !entries.iter().any(is_prose))
        });
        let title = if is_title { full } else { 0 };
        Self {
            title,
            has_header: false,
            may_have_header: likeness(title) > Likeness::Entry,
        }
    }
}

/// The most common number of cells in a row, and of two such the larger, without the columns on
/// the right that are always empty.
fn usual_width(rows: &[Row]) -> usize {
    let used = rows.iter().map(Row::used).max().unwrap_or(1);
    let mut widths: Vec<_> = rows.iter().map(|row| row.cells.len().min(used)).collect();
    widths.sort_unstable();
    let runs = widths.chunk_by(|a, b| a == b);
    runs.max_by_key(|run| run.len()).map_or(1, |run| run[0])
}
