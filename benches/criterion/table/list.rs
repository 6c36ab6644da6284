//! A made-up breach list: on each line 40 hexadecimal digits, a colon and a count.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The key and the value of a row. The counts have one to four digits.
pub fn row(number: u64) -> (String, String) {
    let key = blake3::hash(&number.to_le_bytes()).to_hex()[..40].to_uppercase();
    (key, (1 + number * 7919 % 5000).to_string())
}

pub fn write(path: &Path, rows: u64) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for (key, count) in (0..rows).map(row) {
        writeln!(file, "{key}:{count}")?;
    }
    file.flush()
}
