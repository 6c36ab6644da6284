//! Whether a row names the columns.
//!
//! A header that is taken for an entry does no harm, but an entry that is taken for a header is
//! lost. So a header needs two signs.

use crate::cells::Row;

const COMMON_NAMES: &str = "account action address age amount category city code comment company \
    count country created data date description domain email entry first frequency hash host hostname \
    id ip key label last login mail md5 mobile name note notes ntlm number occurrences owner password \
    phone price reason score seen sha1 sha256 source status surname tel telephone text threat time \
    timestamp title type updated url user username val value";

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Likeness {
    /// Some cell is no name: it starts with a digit, say, or is an address.
    Entry,
    /// Every cell could be a name.
    Names,
    /// So it is, and a column has digits in every row but this one.
    Contrast,
    Header,
}

pub fn likeness(row: &Row, below: &[Row]) -> Likeness {
    let cells = &row.cells[..row.used()];
    if !cells.iter().all(|cell| could_be_name(cell)) {
        return Likeness::Entry;
    }
    let common = cells.iter().filter(|cell| is_common_name(cell)).count();
    let has_digit = |cell: &String| cell.contains(|c: char| c.is_ascii_digit());
    let differs = |&(column, cell): &(usize, &String)| {
        (is_common_name(cell) || !(cell.is_empty() || has_digit(cell)))
            && !below.is_empty()
            && below
                .iter()
                .all(|row| row.cells.get(column).is_some_and(has_digit))
    };
    let contrasts = cells.iter().enumerate().filter(differs).count();
    match contrasts {
        // The first line of a list of passwords is often "password".
        _ if cells.len() < 2 && common == 0 => Likeness::Entry,
        _ if cells.len() < 2 => Likeness::Names,
        _ if 2 * common > cells.len() => Likeness::Header,
        0 => Likeness::Names,
        _ if common > 0 || (contrasts == cells.len() && below.len() > 1) => Likeness::Header,
        _ => Likeness::Contrast,
    }
}

fn could_be_name(cell: &str) -> bool {
    cell.len() <= 64
        && !cell.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c))
        && !cell.contains(['@', ':', ',', ';', '|', '\t'])
        && cell.chars().filter(char::is_ascii_digit).count() <= 4
}

/// Such as "E-Mail", "phone number" or "user_id".
fn is_common_name(cell: &str) -> bool {
    let is_common = |word: &str| {
        COMMON_NAMES
            .split(' ')
            .any(|name| name.eq_ignore_ascii_case(word))
    };
    let gaps = [' ', '_', '-'];
    is_common(&cell.replace(gaps, "")) || cell.split(gaps).all(is_common)
}
