//! Why a list cannot be read.

use std::io;

use crate::{Format, MAX_ROW_BYTES};

/// Why a list cannot be read. Lines are numbered from 1.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum Error {
    #[error("cannot read it: {0}")]
    Io(#[from] io::Error),

    #[error("it is {kind}; {advice}")]
    NotAList {
        kind: &'static str,
        advice: &'static str,
    },

    #[error("there is no encoding named {0:?}; try windows-1252, shift_jis or utf-16le")]
    UnknownEncoding(String),

    #[error("line {line} is not {encoding} text; name its encoding, as in --encoding windows-1252")]
    Encoding { line: u64, encoding: &'static str },

    #[error("the row on line {line} is longer than the limit of {} MiB", MAX_ROW_BYTES >> 20)]
    LongRow { line: u64 },

    #[error(
        "a quote opens on line {line} and no quote ends its cell; write a quote inside a cell as \"\""
    )]
    Quote { line: u64 },

    #[error("it could be read as {0} or as {1}; choose with --format or --separator")]
    Ambiguous(Format, Format),

    #[error(
        "line {line} has {found} column{}, but line {first} has {expected}; mend the row, or pass \
         --header if a title stands above the header, or --format keys if whole lines are the keys",
        if *.found == 1 { "" } else { "s" }
    )]
    Ragged {
        line: u64,
        found: usize,
        first: u64,
        expected: usize,
    },

    #[error("line {line} has no colon; mend it, or pass --format keys if whole lines are the keys")]
    NoColon { line: u64 },

    #[error("there is no column {key:?}; give a number from 1 to {}, or one of {names:?}", names.len())]
    NoColumn { key: String, names: Vec<String> },

    #[error("two columns on line {line} are named {key:?}; give --key a number")]
    TwoColumns { line: u64, key: String },

    #[error("line {line} is not one JSON object: {cause}")]
    Json { line: u64, cause: String },

    #[error(
        "line {line} needs exactly one field {key:?}, with a string or a number; --key names another"
    )]
    JsonKey { line: u64, key: String },
}
