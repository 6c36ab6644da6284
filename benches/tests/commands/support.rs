//! A real result file, ways to vary it, and a way to run `report`.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use pir_bench::results::{Case, Measurement, Run};
use pir_bench::rounds::Summary;

/// Markup of every kind that a report must show as text.
pub const HOSTILE: &str = "<img src=x>|</text>*\u{1b}[2J";

/// One run of the race on tiny inputs.
pub static TINY: LazyLock<Run> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("results.json");
    let mut race = Command::new(env!("CARGO_BIN_EXE_race"));
    let output = race.args(["--scale", "tiny", "--json"]).arg(&file).output();
    assert!(output.unwrap().status.success());
    Run::load(&file).unwrap()
});

/// That run with made-up speeds: `speed(case, contestant, round)` for seven rounds.
pub fn with_speeds(mut speed: impl FnMut(&Case, &Measurement, usize) -> f64) -> Run {
    let mut run = TINY.clone();
    for (case, original) in run.cases.iter_mut().zip(&TINY.cases) {
        for m in &mut case.measurements {
            m.speed = Summary::new((0..7).map(|round| speed(original, m, round)).collect());
        }
    }
    run
}

pub fn save(run: &Run, folder: &Path, name: &str) -> PathBuf {
    let path = folder.join(name);
    std::fs::write(&path, serde_json::to_vec(run).unwrap()).unwrap();
    path
}

/// Runs `report`, and returns its exit code with all that it printed.
pub fn report(arguments: &[&dyn AsRef<OsStr>]) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_report"));
    let output = command.args(arguments).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat());
    (output.status.code().unwrap(), text.unwrap())
}

/// Writes the reports of `run` into `out`, with two earlier runs and one from another machine.
pub fn write_with_history(run: &Run, out: &Path) {
    let history = tempfile::tempdir().unwrap();
    for (time, cpu) in [(1, run.cpu.as_str()), (2, &run.cpu), (3, "another")] {
        let mut earlier = run.clone();
        (earlier.time, earlier.cpu) = (time, cpu.to_owned());
        earlier.commit = format!("{time}{time}{time}abcd");
        save(&earlier, history.path(), &format!("{time}.json"));
    }
    let results = save(run, history.path(), "now.json");
    let outcome = report(&[
        &"write",
        &results,
        &"--out",
        &out,
        &"--history",
        &history.path(),
    ]);
    assert_eq!(outcome, (0, String::new()));
}
