//! Telling the format from the first lines.

use std::net::Ipv6Addr;

use crate::cells::{Row, sample_rows};
use crate::heading::Heading;
use crate::lines::Line;
use crate::{Error, Format, Options, Result};

const SEPARATORS: [char; 4] = ['\t', ',', ';', '|'];

/// The separator that a line such as `sep=;` declares, as Excel reads it.
pub fn declared(line: &Line) -> Option<char> {
    line.unmarked()
        .trim_matches('"')
        .strip_prefix("sep=")?
        .parse()
        .ok()
}

pub fn format(sample: &[Line], options: &Options) -> Result<Format> {
    let is_named = |names: &[&str]| {
        let extension = options.extension.as_deref().unwrap_or_default();
        names
            .iter()
            .any(|name| name.eq_ignore_ascii_case(extension))
    };
    let texts: Vec<_> = sample
        .iter()
        .map(Line::trimmed)
        .filter(|text| !text.is_empty())
        .collect();
    if is_json_document(&texts) {
        return Err(Error::NotAList {
            kind: "one JSON document",
            advice: "put one object on each line, as `jq -c '.[]'` does",
        });
    }
    let objects = texts.iter().filter(|text| starts_object(text)).count();
    if 2 * objects >= texts.len().max(1) || is_named(&["jsonl", "ndjson"]) {
        return Ok(Format::JsonLines);
    }

    let is_quoted = !texts.is_empty() && texts.iter().all(|text| text.starts_with('"'));
    let colon = if is_quoted {
        Format::Separated(':')
    } else {
        Format::Pairs
    };
    let formats = SEPARATORS.map(Format::Separated).into_iter().chain([colon]);
    let fits: Vec<_> = formats
        .filter_map(|format| Some((format, fit(sample, format, options)?)))
        .collect();
    let best = fits.iter().map(|&(_, fit)| fit).max();
    let best: Vec<_> = fits
        .iter()
        .filter(|it| Some(it.1) == best)
        .map(|it| it.0)
        .collect();
    match best[..] {
        // A spreadsheet of one column has no separators, but it may have quotes.
        [] if is_quoted || is_named(&["csv"]) => Ok(Format::Separated(',')),
        [] => Ok(Format::Keys),
        [only] | [only @ Format::Separated('\t'), ..] => Ok(only),
        [first, Format::Pairs] | [first @ Format::Separated(','), Format::Separated('|')]
            if is_named(&["csv"]) =>
        {
            Ok(first)
        }
        [first, second, ..] => Err(Error::Ambiguous(first, second)),
    }
}

fn starts_object(text: &str) -> bool {
    text.strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with('"'))
}

fn is_json_document(texts: &[&str]) -> bool {
    match texts {
        ["[" | "{", next, ..] => next.starts_with(['{', '"', '[']),
        [first, ..] => first
            .strip_prefix('[')
            .is_some_and(|rest| starts_object(rest.trim_start())),
        [] => false,
    }
}

/// How well a format suits the sample: whether it finds a header, and how many lines it splits
/// alike. It does not suit at all with no header and fewer than half of the rows split.
fn fit(sample: &[Line], format: Format, options: &Options) -> Option<(bool, usize)> {
    let rows = sample_rows(sample, format);
    let splits = |row: &&Row| {
        let text = sample[(row.line - sample[0].number) as usize].trimmed();
        row.cells.len() > 1
            && match format {
                Format::Pairs => is_pair(text),
                Format::Separated(',') => !has_only_decimal_commas(text),
                _ => true,
            }
    };
    let mut widths: Vec<_> = rows
        .iter()
        .filter(splits)
        .map(|row| row.cells.len())
        .collect();
    widths.sort_unstable();
    let alike = widths.chunk_by(|a, b| a == b).map(<[_]>::len).max()?;

    // Options would make a header of any first row, whatever the format.
    let heading = Heading::of(&rows, &Options::default());
    let has_header =
        options.header != Some(false) && heading.has_header && rows[heading.title].used() > 1;
    (has_header || 2 * widths.len() >= rows.len() - heading.title).then_some((has_header, alike))
}

/// Whether the first colon ends a key, and is not part of a URL, an address or a later cell.
fn is_pair(text: &str) -> bool {
    let address = text
        .split(['/', '\t', ',', ';', '|'])
        .next()
        .unwrap_or(text);
    let is_byte = |part: &str| part.len() == 2 && u8::from_str_radix(part, 16).is_ok();
    let is_mac = address.len() == 17 && address.split(':').all(is_byte);
    text.split_once(':')
        .is_some_and(|(key, value)| !key.contains(SEPARATORS) && !value.starts_with("//"))
        && !is_mac
        && address.parse::<Ipv6Addr>().is_err()
}

/// As in `tea;1,50` or `key:1,000`, where something else ends the first cell.
fn has_only_decimal_commas(text: &str) -> bool {
    let is_in_number = |(at, _)| {
        text[..at].ends_with(|c: char| c.is_ascii_digit())
            && text[at + 1..].starts_with(|c: char| c.is_ascii_digit())
    };
    let first = text.split(',').next().unwrap_or(text);
    let is_split_before = first.contains([';', '|'])
        || (is_pair(text) && text.rsplit(',').next().is_some_and(|last| last.len() == 3));
    is_split_before && text.match_indices(',').all(is_in_number)
}
