//! The demo's temporary folder, which holds a whole store and so must not be left behind.

use std::{fs, process, thread};

use anyhow::{Context, Result};
use tempfile::TempDir;
use tokio::signal::unix::{SignalKind, signal};

/// A folder that is removed on drop, and also on SIGINT or SIGTERM.
pub fn create() -> Result<TempDir> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    let _context = runtime.enter();
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;

    let folder = TempDir::with_prefix("pir-demo-");
    let folder = folder.context("cannot make a temporary folder; set TMPDIR to another place")?;
    let path = folder.path().to_owned();
    thread::spawn(move || {
        let kind = runtime.block_on(async {
            tokio::select! {
                _ = interrupt.recv() => SignalKind::interrupt(),
                _ = terminate.recv() => SignalKind::terminate(),
            }
        });
        // The main thread may still be adding files, so one pass may not do.
        (0..10).find(|_| fs::remove_dir_all(&path).is_ok());
        process::exit(128 + kind.as_raw_value());
    });
    Ok(folder)
}
