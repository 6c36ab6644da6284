//! What a fetch brought and what it cost.

use pir_client::{LeftOut, Report};
use serde_json::{Value, json};

use super::destination::Written;
use crate::retrieval;
use crate::ui::{size, text};

pub fn line(files: &[Written], report: &Report) -> String {
    let what = match files {
        [file] => file.name.to_owned(),
        _ => text::count(files.len(), "file"),
    };
    format!(
        "fetched {what} ({}) {}, for {} of {}",
        size::format(total_bytes(files)),
        retrieval::cost_line(report),
        text::count(report.records as usize, "record"),
        size::format(report.record_bytes),
    )
}

pub fn json(files: &[Written], report: &Report, left_out: &[LeftOut]) -> Value {
    let file = |file: &Written| {
        let path = file.path.as_ref().map(|path| path.to_string_lossy());
        json!({"name": file.name, "bytes": file.bytes, "path": path})
    };
    let mut object = retrieval::cost_json(report, left_out);
    object["files"] = files.iter().map(file).collect();
    object["bytes"] = total_bytes(files).into();
    object
}

fn total_bytes(files: &[Written]) -> u64 {
    files.iter().map(|file| file.bytes).sum()
}
