//! Running `pir` with `faults.c` between it and the disk.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::harness::{Run, Sandbox};

pub static FAULTS: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("faults.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/faults.c");
    // Built under a name of its own, in case another test process is using the library.
    let fresh = library.with_extension(std::process::id().to_string());
    let flags = [
        "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", source, "-ldl", "-o",
    ];
    Run::of(Command::new("cc").args(flags).arg(&fresh)).ok();
    fs::rename(fresh, &library).unwrap();
    library
});

pub fn run(sandbox: &Sandbox, line: &str, variables: &[(&str, &str)]) -> Run {
    Run::of(
        sandbox
            .command(line)
            .env("LD_PRELOAD", &*FAULTS)
            .envs(variables.iter().copied()),
    )
}
