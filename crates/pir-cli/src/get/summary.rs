//! What a fetch brought and what it cost.

use pir_client::{Encoding, LeftOut, Report};
use serde_json::{Value, json};

use super::destination::Written;
use crate::ui::{size, text};

pub fn line(files: &[Written], report: &Report) -> String {
    let what = match files {
        [file] => file.name.to_owned(),
        _ => text::count(files.len(), "file"),
    };
    let rounds = match (report.attempts, report.audits) {
        (1, 0) => String::new(),
        (attempts, 0) => format!(" in {attempts} rounds"),
        (attempts, audits) => format!(" in {attempts} rounds and {}", text::count(audits, "audit")),
    };
    format!(
        "fetched {what} ({}) from {} nodes{rounds}: {} down and {} up for {} of {}; \
         price of privacy {}, bound {}",
        size::format(total_bytes(files)),
        report.plan.nodes().len(),
        size::format(report.downloaded_bytes),
        size::format(report.uploaded_bytes),
        text::count(report.records as usize, "record"),
        size::format(report.record_bytes),
        report.plan.cpop(),
        report.plan.bound(),
    )
}

pub fn json(files: &[Written], report: &Report, left_out: &[LeftOut]) -> Value {
    let file = |file: &Written| {
        let path = file.path.as_ref().map(|path| path.to_string_lossy());
        json!({"name": file.name, "bytes": file.bytes, "path": path})
    };
    let node = |node: &LeftOut| {
        let reason = node.fault.to_string();
        json!({"position": node.position, "address": node.address, "reason": reason})
    };
    let plan = &report.plan;
    json!({
        "files": files.iter().map(file).collect::<Value>(),
        "bytes": total_bytes(files),
        "records": report.records,
        "record_bytes": report.record_bytes,
        "downloaded_bytes": report.downloaded_bytes,
        "uploaded_bytes": report.uploaded_bytes,
        "scheme": plan.scheme().to_string(),
        "collude": plan.collude(),
        "queries": if plan.encoding() == Encoding::Binary { "binary" } else { "field" },
        "stripes": plan.stripes(),
        "subqueries": plan.subqueries(),
        "cpop": plan.cpop().to_string(),
        "bound": plan.bound().to_string(),
        "nodes_used": plan.nodes().len(),
        "left_out": left_out.iter().map(node).collect::<Value>(),
        "attempts": report.attempts,
        "audits": report.audits,
        "seconds": report.elapsed.as_secs_f64(),
        "backend": report.backend.name(),
    })
}

fn total_bytes(files: &[Written]) -> u64 {
    files.iter().map(|file| file.bytes).sum()
}
