//! A binary matrix written as one list of columns for each check, such as `1 2 4`.

use alloc::{collections::BTreeSet, vec::Vec};

use super::lexer::{Document, Row};
use super::{Grid, ParseError, refuse, rows};

/// A list without the zeros that pad it to the length of the others.
#[inline]
fn unpadded<'a>(row: &'a Row) -> &'a [u32] {
    let end = row.values.iter().rposition(|&value| value != 0);
    match row.values.split_at(end.map_or(1, |end| end + 1)) {
        // One zero behind an unsorted list may be column 0.
        (list, [0]) if !list.is_sorted() => &row.values,
        (list, _) => list,
    }
}

/// Drops a first line that has the numbers of lists and of columns.
#[inline]
fn without_sizes<'a, 'b>(rows: &'a [Row<'b>]) -> &'a [Row<'b>] {
    let [first, rest @ ..] = rows else {
        return rows;
    };
    let all = || rest.iter().flat_map(unpadded);
    let columns = all()
        .max()
        .map(|&last| last.saturating_add(u32::from(all().any(|&it| it == 0))));
    let sizes = [rest.len() as u32, columns.unwrap_or(0)];
    let is_sizes = first.values == sizes || first.values == [sizes[1], sizes[0]];
    let stands_out = rest.iter().all(|row| row.values.len() != 2);
    if is_sizes && stands_out { rest } else { rows }
}

/// Columns count from 0 if any list has that one, and otherwise from 1.
#[inline]
pub(super) fn read(document: Document) -> Result<Grid, ParseError> {
    let rows = rows::join_wrapped(document.rows);
    let rows = without_sizes(&rows);
    let all = || {
        rows.iter()
            .flat_map(unpadded)
            .map(|&column| column as usize)
    };
    let (Some(least), Some(last)) = (all().min(), all().max()) else {
        refuse!(None, "there are no rows of numbers in the file");
    };
    let shortest = rows.iter().map(|row| row.values.len()).min().unwrap_or(0);
    for &(line, title) in &document.titles {
        rows::check_title(line, title, shortest)?;
    }
    let has_gap = |row: &&Row| row.empty_cell || row.group.is_none() && row.indent > 0;
    if let Some(row) = rows.iter().find(has_gap) {
        refuse!(row.line, "there is an empty cell in this list");
    }
    let first = least.min(1);
    let mut grid = Grid::new(rows.len(), (last - first).saturating_add(1), rows[0].line)?;
    for (index, row) in rows.iter().enumerate() {
        for &column in unpadded(row) {
            if grid.get(index, column as usize - first) != 0 {
                refuse!(row.line, "this list has column {column} twice");
            }
            grid.set(index, column as usize - first, 1, row.line)?;
        }
    }
    Ok(grid)
}

/// Refuses rows that are far more likely to be such lists than field elements: no list has a number
/// twice, and between them they have every number up to the largest.
#[inline]
pub(super) fn check_absent(rows: &[Row]) -> Result<(), ParseError> {
    let lists: Vec<_> = without_sizes(rows).iter().map(unpadded).collect();
    let width = lists.iter().map(|list| list.len()).max().unwrap_or(0);
    let has_no_repeat = |list: &&[u32]| BTreeSet::from_iter(*list).len() == list.len();
    let is_even = lists.iter().all(|list| list.len() == width);
    // A wide matrix over a large field can have all that by chance, but not in ascending order.
    let are_lists = match is_even && lists.len() < width {
        true => lists.iter().all(|list| list.is_sorted_by(|a, b| a < b)),
        false => lists.iter().all(has_no_repeat),
    };
    let ascend = |upper: &&[u32], lower: &&[u32]| upper.iter().zip(*lower).all(|(a, b)| a < b);
    let are_transposed = is_even && lists.len() > 2 && lists.is_sorted_by(ascend);
    if lists.len() < 2 || width < 2 || !(are_lists || are_transposed) {
        return Ok(());
    }
    let all = BTreeSet::from_iter(lists.iter().flat_map(|list| *list).filter(|&&it| it != 0));
    let is_cover = all.last().is_some_and(|&&last| last as usize == all.len());
    if is_cover && are_lists && all.len() > width {
        refuse!(
            rows[0].line,
            "each row looks like a list of the columns that one check covers; pass --column-lists \
             to read it so, or add the line `# GF(256)` if the numbers are field elements"
        );
    } else if is_cover && are_transposed && all.len() > lists.len() {
        refuse!(
            rows[0].line,
            "each column looks like a list of the positions that one check covers; write each list \
             on a line and pass --column-lists, or add the line `# GF(256)` if the numbers are field \
             elements"
        );
    }
    Ok(())
}
