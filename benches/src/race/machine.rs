//! What a result file says about where and when it was made.

use std::process::Command;
use std::time::UNIX_EPOCH;

const UNKNOWN: &str = "unknown";

pub fn now() -> u64 {
    UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

/// The checkout's commit, marked if tracked files differ from it.
pub fn commit() -> String {
    let describe = ["describe", "--always", "--dirty", "--exclude=*"];
    let mut git = Command::new("git");
    output(git.args(describe).current_dir(env!("CARGO_MANIFEST_DIR")))
}

/// The processor's name. A virtual machine often hides the model, so its numbers are added.
pub fn cpu() -> String {
    let Ok(info) = std::fs::read_to_string("/proc/cpuinfo") else {
        return output(Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]));
    };
    let value = |key: &str| {
        let mut pairs = info.lines().filter_map(|line| line.split_once(':'));
        Some(pairs.find(|(name, _)| name.trim() == key)?.1.trim())
    };
    match ["model name", "cpu family", "model", "CPU part"].map(value) {
        [Some(name), Some(family), Some(model), _] => {
            format!("{name} (family {family}, model {model})")
        }
        [.., Some(part)] => format!("Arm part {part}"),
        [name, ..] => name.unwrap_or(UNKNOWN).to_owned(),
    }
}

fn output(command: &mut Command) -> String {
    match command.output() {
        Ok(output) if output.status.success() => {
            String::from_utf8_lossy(&output.stdout).trim().to_owned()
        }
        _ => UNKNOWN.to_owned(),
    }
}
