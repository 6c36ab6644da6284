//! NIST's MatrixMarket format, as `scipy.io.mmwrite` writes it.

use alloc::{vec, vec::Vec};

use super::lexer::{self, Row};
use super::{Grid, ParseError, refuse};

/// The number of the `%%MatrixMarket` line, and that line from its first word on.
#[inline]
pub(super) fn banner(text: &str) -> Option<(usize, &str)> {
    (1..)
        .zip(text.lines().take(100))
        .find_map(|(number, line)| {
            let start = line.to_ascii_lowercase().find("%matrixmarket")?;
            Some((number, &line[start..]))
        })
}

#[inline]
pub(super) fn read((line, banner): (usize, &str), rows: &[Row]) -> Result<Grid, ParseError> {
    let banner = banner.to_ascii_lowercase();
    let words: Vec<&str> = lexer::tokens(&banner).skip(1).collect();
    let [
        "matrix",
        layout @ ("coordinate" | "array"),
        kind @ ("integer" | "unsigned-integer" | "real" | "double" | "pattern"),
        symmetry @ ("general" | "symmetric"),
    ] = words[..]
    else {
        refuse!(
            line,
            "expected matrix, coordinate or array, integer or real or pattern, and general or symmetric"
        );
    };
    let Some((size, entries)) = rows.split_first() else {
        refuse!(line, "the MatrixMarket file has no line with its size");
    };
    let (m, n, count) = match (layout, &size.values[..]) {
        ("array", &[m, n]) => (m, n, None),
        ("coordinate", &[m, n, count]) => (m, n, Some(count as usize)),
        ("array", _) => refuse!(size.line, "expected the numbers of rows and columns"),
        _ => refuse!(
            size.line,
            "expected the numbers of rows, columns and entries"
        ),
    };
    let symmetric = symmetry == "symmetric";
    if symmetric && m != n {
        refuse!(
            size.line,
            "a symmetric matrix must be square, but this is {m} by {n}"
        );
    }
    let mut grid = Grid::new(m as usize, n as usize, size.line)?;
    let (m, n) = (grid.rows, grid.columns);
    let (expected, found) = match count {
        Some(count) => (count, entries.len()),
        None => (
            if symmetric { n * (n + 1) / 2 } else { m * n },
            entries.iter().map(|row| row.values.len()).sum(),
        ),
    };
    if found != expected {
        refuse!(
            size.line,
            "this line promises {expected} entries, but the file has {found}"
        );
    }

    let mut filled = vec![false; m * n];
    let mut set = |row: usize, column: usize, value: u32, line: usize| {
        if filled[row * n + column] {
            refuse!(
                line,
                "the entry in row {}, column {} is given twice",
                row + 1,
                column + 1
            );
        }
        for (row, column) in [(row, column), (column, row)]
            .into_iter()
            .take(1 + usize::from(symmetric))
        {
            filled[row * n + column] = true;
            grid.set(row, column, value, line)?;
        }
        Ok(())
    };
    if count.is_none() {
        let places = (0..n).flat_map(|column| {
            (if symmetric { column } else { 0 }..m).map(move |row| (row, column))
        });
        let values = entries
            .iter()
            .flat_map(|row| row.values.iter().map(|&value| (value, row.line)));
        places
            .zip(values)
            .try_for_each(|((row, column), (value, line))| set(row, column, value, line))?;
        return Ok(grid);
    }
    for entry in entries {
        let (row, column, value) = match (kind == "pattern", &entry.values[..]) {
            (true, &[row, column]) => (row as usize, column as usize, 1),
            (false, &[row, column, value]) => (row as usize, column as usize, value),
            (true, _) => refuse!(entry.line, "expected a row and a column"),
            (false, _) => refuse!(entry.line, "expected a row, a column and a value"),
        };
        if !(1..=m).contains(&row) || !(1..=n).contains(&column) {
            refuse!(
                entry.line,
                "row {row}, column {column} is outside the {m} by {n} matrix, which counts from 1"
            );
        }
        set(row - 1, column - 1, value, entry.line)?;
    }
    Ok(grid)
}
