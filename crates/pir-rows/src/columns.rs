//! From a row of cells to a key and a value.

use pir_store::TableEntry;

use crate::cells::Row;
use crate::{Error, Format, Result};

/// The index that `--key 3` means.
pub fn number(key: &str) -> Option<usize> {
    key.parse::<usize>().ok()?.checked_sub(1)
}

/// The columns with this name, or failing that, with this name in another case.
pub fn named(names: &[String], name: &str) -> Vec<usize> {
    let all =
        |is_it: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&at| is_it(&names[at])).collect();
    let (exact, lower): (Vec<_>, _) = (all(&|other| other == name), name.to_lowercase());
    if exact.is_empty() {
        all(&|other| other.to_lowercase() == lower)
    } else {
        exact
    }
}

/// The column that `key` means, among those of the row on `line`.
pub fn find(names: &[String], key: &str, line: u64) -> Result<usize> {
    match (number(key), &named(names, key)[..]) {
        (Some(index), _) if index < names.len() => Ok(index),
        (_, &[only]) => Ok(only),
        (_, []) => Err(Error::NoColumn {
            key: key.to_owned(),
            names: names
                .iter()
                .take(50)
                .map(|name| name.chars().take(40).collect())
                .collect(),
        }),
        _ => Err(Error::TwoColumns {
            line,
            key: key.to_owned(),
        }),
    }
}

pub struct Columns {
    format: Format,
    pub key: usize,
    /// The line of the first row, and its number of cells.
    first: u64,
    width: usize,
    /// The same without the empty columns that spreadsheets leave on the right.
    used: usize,
}

impl Columns {
    /// `rows` start with the header or the first entry.
    pub fn new(rows: &[Row], format: Format, key: Option<&str>) -> Result<Self> {
        let (first, width) = rows
            .first()
            .map_or((0, 1), |row| (row.line, row.cells.len()));
        let key = match (key, rows.first()) {
            (Some(key), Some(row)) => find(&row.cells, key, first)?,
            _ => 0,
        };
        let used = rows
            .iter()
            .map(Row::used)
            .fold(key + 1, usize::max)
            .min(width);
        Ok(Self {
            format,
            key,
            first,
            width,
            used,
        })
    }

    pub fn entry(&self, mut row: Row) -> Result<TableEntry> {
        let (line, found, used) = (row.line, row.cells.len(), row.used());
        if self.format == Format::Pairs {
            if found < 2 {
                return Err(Error::NoColon { line });
            }
        } else if found < self.used || used > self.width {
            return Err(Error::Ragged {
                line,
                found,
                first: self.first,
                expected: self.width,
            });
        }
        row.cells.truncate(self.used.max(used));
        let key = row.cells.remove(self.key);
        let value = match &mut row.cells[..] {
            [only] => std::mem::take(only),
            cells => joined(cells),
        };
        Ok(TableEntry::new(key, value, line))
    }
}

/// Several cells make a line of CSV with commas, so that a value does not depend on how it was saved.
fn joined(cells: &mut [String]) -> String {
    for cell in &mut *cells {
        if cell.contains([',', '"', '\n', '\r']) || cell.trim().len() < cell.len() {
            *cell = format!("\"{}\"", cell.replace('"', "\"\""));
        }
    }
    cells.join(",")
}
