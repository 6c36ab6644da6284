//! Writes every report of a run into one folder.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::{charts, dashboard, formats, markdown};
use crate::results::Run;

/// Writes the reports into `folder`. `history` names earlier result files, or folders of them.
pub fn write(run: &Run, history: &[PathBuf], folder: &Path) -> Result<()> {
    let mut earlier = Vec::new();
    for path in history {
        if path.is_dir() {
            for name in names(path, ".json")? {
                earlier.push(Run::load(&path.join(name))?);
            }
        } else {
            earlier.push(Run::load(path)?);
        }
    }
    let flame_graphs = match folder.join(dashboard::FLAME_FOLDER) {
        flames if flames.is_dir() => names(&flames, ".svg")?,
        _ => Vec::new(),
    };

    let github = formats::github_action_benchmark(run);
    let mut files = vec![
        ("index.html", dashboard::page(run, &earlier, &flame_graphs)?),
        ("summary.md", markdown::summary(run)),
        ("github-action-benchmark.json", format!("{github:#}\n")),
        ("bencher.json", format!("{:#}\n", formats::bencher(run))),
    ];
    files.extend(charts::headline(run)?.map(|svg| ("chart.svg", svg)));
    fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    for (name, content) in files {
        let path = folder.join(name);
        fs::write(&path, content).with_context(|| path.display().to_string())?;
    }
    Ok(())
}

/// The sorted names in a folder that have this ending.
fn names(folder: &Path, ending: &str) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).with_context(|| folder.display().to_string())? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.ends_with(ending) {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}
