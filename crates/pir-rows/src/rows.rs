//! The reader: it settles the layout from a sample, and then streams the entries.

use std::io::Read;

use pir_store::TableEntry;

use crate::cells::{next_row, sample_rows};
use crate::columns::Columns;
use crate::decode::Text;
use crate::heading::Heading;
use crate::json::Fields;
use crate::lines::{Line, Lines};
use crate::{Format, Layout, Options, Result, guess};

/// The entries of a list, in the order of its lines. The first error is the last item.
pub struct Rows<R> {
    lines: Lines<R>,
    layout: Layout,
    parts: Parts,
    has_failed: bool,
}

enum Parts {
    Columns(Columns),
    Fields(Fields),
}

impl<R: Read> Rows<R> {
    /// Reads the first lines of `input`, which needs no buffer, and settles how to read the rest.
    pub fn new(input: R, options: &Options) -> Result<Self> {
        let mut lines = Lines::new(Text::new(input, options.encoding.as_deref())?);
        let (layout, parts) = settle(lines.sample()?, options)?;
        lines.skip_through(layout.title.last().copied().unwrap_or(0));
        if layout.header.is_some() {
            next_row(&mut lines, layout.format)?;
        }
        Ok(Self {
            lines,
            layout,
            parts,
            has_failed: false,
        })
    }

    /// How the list is being read. Show it to the user, who can tell a wrong guess.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }
}

impl<R: Read> Iterator for Rows<R> {
    type Item = Result<TableEntry>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let row = next_row(&mut self.lines, self.layout.format).transpose()?;
        let entry = row.and_then(|row| match &self.parts {
            Parts::Columns(columns) => columns.entry(row),
            Parts::Fields(fields) => fields.entry(&row),
        });
        self.has_failed = entry.is_err();
        Some(entry)
    }
}

fn settle(sample: &[Line], options: &Options) -> Result<(Layout, Parts)> {
    let is_literal = options.header == Some(false) || options.format == Some(Format::Keys);
    let is_remark =
        |line: &&Line| line.is_blank() || guess::declared(line).is_some() || is_comment(line);
    let (remarks, sample) = sample.split_at(if is_literal {
        0
    } else {
        sample.iter().take_while(is_remark).count()
    });
    let declared = remarks
        .iter()
        .find_map(guess::declared)
        .map(Format::Separated);
    let format = match options.format.or(declared) {
        Some(format) => format,
        None => guess::format(sample, options)?,
    };

    let rows = sample_rows(sample, format);
    let heading = match format {
        Format::JsonLines => {
            let is_prose = |text: &str| !is_literal && !text.contains(['{', '}', '[', '"']);
            let title = rows
                .iter()
                .take_while(|row| is_prose(&row.cells[0]))
                .count();
            Heading {
                title: if title < rows.len() { title } else { 0 },
                ..Heading::default()
            }
        }
        _ => Heading::of(&rows, options),
    };
    let (title, rows) = rows.split_at(heading.title);
    // The title takes in any of its lines that are no row at all, such as one with a stray quote.
    let has_heading = heading.has_header || !title.is_empty();
    let start = rows
        .first()
        .filter(|_| has_heading)
        .map_or(0, |row| row.line);
    let title = remarks
        .iter()
        .chain(sample.iter().take_while(|line| line.number < start));

    let (key, parts) = match (format, rows.first()) {
        (Format::JsonLines, Some(first)) => {
            let fields = Fields::new(first, options.key.as_deref())?;
            (Some(fields.key.clone()), Parts::Fields(fields))
        }
        (_, first) => {
            let columns = Columns::new(rows, format, options.key.as_deref())?;
            let header = first.filter(|_| heading.has_header);
            (
                header.map(|row| row.cells[columns.key].clone()),
                Parts::Columns(columns),
            )
        }
    };
    let layout = Layout {
        format,
        title: title
            .filter(|line| !line.is_blank())
            .map(|line| line.number)
            .collect(),
        header: heading.has_header.then_some(start),
        key,
        may_have_header: heading.may_have_header,
    };
    Ok((layout, parts))
}

/// Such as "# Blocked hosts" or "#####", but not the password "#1fan".
fn is_comment(line: &Line) -> bool {
    let text = line.trimmed();
    let rest = text.trim_start_matches('#');
    rest.len() < text.len() && (rest.is_empty() || rest.starts_with(' '))
}
