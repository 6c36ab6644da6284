//! MacKay's alist format: `n m`, the largest weights, the column weights, the row weights, then the
//! rows of each column and the columns of each row, from 1 and perhaps padded with zeros.

use alloc::vec::Vec;

use super::lexer::Row;
use super::{Grid, ParseError, field, refuse};

const MAYBE_EXPONENTS: &str = "this alist is not binary, and its values might be exponents or \
                               integers; write the matrix as rows of integers or as MatrixMarket";

#[inline]
pub(super) fn is_alist(rows: &[Row]) -> bool {
    let [size, second, third, ..] = rows else {
        return false;
    };
    let (width, next) = (size.values.len(), second.values.len());
    let uneven = rows.iter().any(|row| row.values.len() != width);
    let header = match size.values[..] {
        [n, _] => n >= 2 && next == 2,
        // One non-binary dialect leaves out the largest weights.
        [n, m, _] => n > 3 && (next == 2 || next == n as usize && third.values.len() == m as usize),
        _ => false,
    };
    header && uneven && size.group.is_none()
}

#[inline]
pub(super) fn read(rows: &[Row]) -> Result<Grid, ParseError> {
    let size = &rows[0];
    if let Some(&order) = size.values.get(2) {
        field::subfield_bits(order.into(), size.line)?;
        refuse!(size.line, "{MAYBE_EXPONENTS}");
    }
    let (n, m) = (size.values[0] as usize, size.values[1] as usize);
    let mut grid = Grid::new(m, n, size.line)?;
    let mut lines = Lines {
        rest: &rows[2..],
        last: rows[1].line,
    };
    let column_weights = lines.weights(n, "column")?;
    let row_weights = lines.weights(m, "row")?;

    let mut column_lines = Vec::new();
    for (column, &weight) in column_weights.iter().enumerate() {
        for row in lines.list("column", column, weight, m)? {
            grid.set(row, column, 1, lines.last)?;
        }
        column_lines.push(lines.last);
    }
    for (row, &weight) in row_weights.iter().enumerate() {
        let listed = lines.list("row", row, weight, n)?;
        let differs =
            |&column: &usize| (grid.get(row, column) == 1) != listed.binary_search(&column).is_ok();
        if let Some(column) = (0..n).find(differs) {
            let (in_row, in_column) = if grid.get(row, column) == 1 {
                ("omits", "lists")
            } else {
                ("lists", "omits")
            };
            refuse!(
                lines.last,
                "the halves of the alist disagree: row {} {in_row} column {}, which on line {} {in_column} that row",
                row + 1,
                column + 1,
                column_lines[column],
            );
        }
    }
    if let Some(extra) = lines.next_list() {
        refuse!(
            extra.line,
            "there are more lists than the {n} columns and {m} rows of the alist"
        );
    }
    Ok(grid)
}

struct Lines<'a> {
    rest: &'a [Row<'a>],
    /// The number of the last line taken.
    last: usize,
}

impl<'a> Lines<'a> {
    #[inline]
    fn next(&mut self) -> Option<&'a Row<'a>> {
        let (row, rest) = self.rest.split_first()?;
        self.rest = rest;
        self.last = row.line;
        Some(row)
    }

    /// A list of weight 0 is a blank line or only padding, so both are passed over.
    #[inline]
    fn next_list(&mut self) -> Option<&'a Row<'a>> {
        core::iter::from_fn(|| self.next()).find(|row| row.values.iter().any(|&value| value != 0))
    }

    /// `count` weights, which some programs wrap over several lines.
    #[inline]
    fn weights(&mut self, count: usize, kind: &str) -> Result<Vec<u32>, ParseError> {
        let mut weights = Vec::new();
        let line = self.rest.first().map_or(self.last, |row| row.line);
        while weights.len() < count {
            let Some(row) = self.next() else { break };
            weights.extend(&row.values);
        }
        if weights.len() != count {
            refuse!(line, "the alist should have {count} {kind} weights here");
        }
        Ok(weights)
    }

    /// The ascending indices, from 0 and below `limit`, that one column or row lists.
    #[inline]
    fn list(
        &mut self,
        kind: &str,
        index: usize,
        weight: u32,
        limit: usize,
    ) -> Result<Vec<usize>, ParseError> {
        let (number, weight) = (index + 1, weight as usize);
        if weight == 0 {
            return Ok(Vec::new());
        }
        let Some(Row { line, values, .. }) = self.next_list() else {
            refuse!(
                self.last,
                "the alist ends before the list of {kind} {number}"
            );
        };
        let mut listed: Vec<usize> = values
            .iter()
            .filter_map(|&value| (value as usize).checked_sub(1))
            .collect();
        let paired = values.len() >= 2 * weight
            && values.len() % 2 == 0
            && values
                .iter()
                .step_by(2)
                .filter(|&&value| value != 0)
                .count()
                == weight;
        if listed.len() > weight && paired && kind == "column" {
            refuse!(*line, "{MAYBE_EXPONENTS}");
        }
        if listed.len() != weight {
            refuse!(
                *line,
                "{kind} {number} has weight {weight}, but its list has {} entries from 1 up",
                listed.len()
            );
        }
        listed.sort_unstable();
        if let Some(pair) = listed.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!(*line, "{kind} {number} lists {} twice", pair[0] + 1);
        }
        if let Some(large) = listed.iter().find(|&&entry| entry >= limit) {
            refuse!(
                *line,
                "{kind} {number} lists {}, but the last is {limit}",
                large + 1
            );
        }
        Ok(listed)
    }
}
