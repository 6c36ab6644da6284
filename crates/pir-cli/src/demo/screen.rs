//! The demo's one screen: 80 columns by 24 lines, with the default code.

use std::io::{Result, Write};
use std::path::Path;
use std::time::Duration;

use pir_client::Report;
use pir_store::{Catalog, FileEntry};
use pir_wire::{Header, Query};

use crate::ui::size::format as size;
use crate::ui::text::{count, safe};

/// How much of the queries is shown.
const MAX_NODES: usize = 15;
const MAX_ROWS: usize = 5;
const NODES_PER_LINE: usize = 3;

/// Below this, a node answers in microseconds.
const SMALL_NODE_BYTES: u64 = 1 << 20;

pub struct Screen<'a> {
    /// The user's folder, if the files are not samples.
    pub source: Option<&'a Path>,
    pub code: &'a str,
    pub catalog: &'a Catalog,
    pub file: FileEntry<'a>,
    pub queries: &'a [(usize, Query)],
    pub report: &'a Report,
    /// The time of one node's answer.
    pub answering: Duration,
    pub is_networked: bool,
}

impl Screen<'_> {
    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        self.write_story(out)?;
        writeln!(out)?;
        self.write_views(out)?;
        writeln!(out)?;
        self.write_costs(out)?;
        writeln!(out)?;
        write_caveat(out, self.is_networked)
    }

    fn write_story(&self, out: &mut dyn Write) -> Result<()> {
        let catalog = self.catalog;
        let files = match self.source {
            Some(source) => {
                let files = count(catalog.files().len(), "file");
                format!("{files} from {}", safe(&source.to_string_lossy()))
            }
            None => count(catalog.files().len(), "sample file"),
        };
        let bytes = size(catalog.files().map(|file| file.len).sum());
        let records = count(catalog.records() as usize, "record");
        let record = size(catalog.record_bytes());
        writeln!(
            out,
            "Stored     {files} ({bytes}) as {records} of {record},"
        )?;
        write_code(out, self.code, catalog, self.is_networked)?;
        let (name, bytes) = (safe(self.file.name), size(self.file.len));
        let time = self.report.elapsed.as_secs_f64() * 1e3;
        writeln!(
            out,
            "Fetched    {name} ({bytes}) in {time:.0} ms, identical to the original"
        )
    }

    fn write_views(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(
            out,
            "What each node saw (its query, at the wanted record's place in each row):"
        )?;
        let shown = &self.queries[..self.queries.len().min(MAX_NODES)];
        let view = |(position, query): &(usize, Query)| {
            let bytes = excerpt(query, self.file.record as usize);
            format!("node {position:<2}  {}", bytes.join(" "))
        };
        let lines = shown.len().div_ceil(NODES_PER_LINE);
        for line in 0..lines {
            let cells: Vec<_> = shown.iter().skip(line).step_by(lines).map(view).collect();
            writeln!(out, "  {}", cells.join("   "))?;
        }
        if let more @ 1.. = self.queries.len() - shown.len() {
            writeln!(out, "  and {}", count(more, "more node"))?;
        }
        writeln!(
            out,
            "Each query alone is uniformly random, whichever file is wanted. Only the bits\n\
             in which two of them differ give the file away."
        )
    }

    fn write_costs(&self, out: &mut dyn Write) -> Result<()> {
        let Self { report, .. } = self;
        writeln!(out, "Upload     {}", size(report.uploaded_bytes))?;
        writeln!(
            out,
            "Download   {}, {:.2} x the record; the bound n/(n-k) is {:.2}",
            size(report.downloaded_bytes + self.catalog.as_bytes().len() as u64),
            report.downloaded_bytes as f64 / report.record_bytes as f64,
            report.plan.bound().to_f64(),
        )?;
        let catalog = size(self.catalog.as_bytes().len() as u64);
        writeln!(
            out,
            "Catalog    {catalog} of that; it lists the files, and is then cached"
        )?;
        writeln!(out, "Back end   {}", report.backend.name())?;
        let stored = self.catalog.node_bytes();
        writeln!(
            out,
            "Answering  {} (one node, timed alone, over its {})",
            speed(stored, self.answering),
            size(stored),
        )?;
        let decoding = speed(report.downloaded_bytes, report.decoding);
        writeln!(out, "Decoding   {decoding} (of answers)")?;
        if stored < SMALL_NODE_BYTES {
            writeln!(
                out,
                "           On so little data, these speeds are mostly start-up time."
            )?;
        }
        Ok(())
    }
}

/// The second line of a screen.
pub fn write_code(
    out: &mut dyn Write,
    code: &str,
    catalog: &Catalog,
    is_networked: bool,
) -> Result<()> {
    let nodes = if is_networked {
        "server processes, over TLS"
    } else {
        "in-process nodes"
    };
    writeln!(
        out,
        "           coded with {code} onto {} {nodes}",
        catalog.code().n()
    )
}

/// The last lines of a screen.
pub fn write_caveat(out: &mut dyn Write, is_networked: bool) -> Result<()> {
    let nodes = if is_networked {
        "Servers on one machine"
    } else {
        "In-process nodes"
    };
    writeln!(
        out,
        "{nodes} only demonstrate the protocol. Privacy needs separate\n\
         operators, each running `pir serve` on one node's folder."
    )
}

/// From each of the first rows or cells, the byte that holds the record's first coefficient.
fn excerpt(query: &Query, record: usize) -> Vec<String> {
    let header = query.header();
    let column = header.cells().map_or(header.column(record, 0), |_| record);
    let at = match header.encoding() {
        pir_wire::Encoding::Binary => column / 8,
        _ => column * header.store().field.element_bytes(),
    };
    let bytes = query.to_bytes();
    let rows = bytes[Header::BYTES..][..header.coefficient_bytes()].chunks(header.row_bytes());
    let byte = |row: &[u8]| format!("{:02x}", row[at]);
    rows.take(MAX_ROWS).map(byte).collect()
}

fn speed(bytes: u64, time: Duration) -> String {
    let speed = bytes as f64 / time.as_nanos().max(1) as f64;
    let digits = if speed < 1.0 { 3 } else { 1 };
    format!("{speed:.digits$} GB/s")
}
