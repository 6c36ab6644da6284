//! The dashboard as Chromium lays it out.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{TINY, write_with_history};

/// Shows the dashboard in a frame of this width, and returns what `layout.js` finds.
fn inspect(folder: &Path, width: u32) -> Value {
    let page = folder.join("frame.html");
    let script = include_str!("layout.js");
    let frame = format!("<iframe src=index.html width={width} height=800></iframe>");
    fs::write(
        &page,
        format!("<!doctype html>{frame}<script>{script}</script>"),
    )
    .unwrap();

    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium
        .args([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
        ])
        .args([
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ])
        .args(["--allow-file-access-from-files", "--dump-dom"])
        .arg(format!(
            "--user-data-dir={}/profile-{width}",
            folder.display()
        ));
    // Chromium does not start as root with its sandbox on.
    if fs::metadata(&page).unwrap().uid() == 0 {
        chromium.arg("--no-sandbox");
    }
    let output = chromium.arg(&page).output().expect("chromium is installed");
    let dom = String::from_utf8(output.stdout).unwrap();
    let findings = dom
        .split_once("<body>")
        .and_then(|(_, rest)| rest.split_once("</body>"));
    let findings = findings.and_then(|(text, _)| serde_json::from_str(text).ok());
    findings.unwrap_or_else(|| panic!("{dom}\n{}", String::from_utf8_lossy(&output.stderr)))
}

#[test]
#[ignore = "needs Chromium: ci/dashboard runs it"]
fn the_dashboard_is_readable_wide_and_narrow() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    fs::create_dir(out.join("flame")).unwrap();
    fs::write(out.join("flame/rs:14,10 #1.svg"), "<svg/>").unwrap();
    let mut run = TINY.clone();
    // The longest name of a full race.
    let peer = run.cases[0].measurements.last_mut().unwrap();
    peer.contestant = "reed-solomon-erasure, batched".to_owned();
    write_with_history(&run, out);

    for (width, columns) in [(1400, 3), (360, 1)] {
        let expected = json!({
            "problems": [],
            // One for each case, two against size and two of history.
            "charts": run.cases.len() + 4,
            "columns": columns,
            "links": ["flame/rs:14,10 #1.svg"],
        });
        assert_eq!(inspect(out, width), expected, "{width} pixels wide");
    }
}
