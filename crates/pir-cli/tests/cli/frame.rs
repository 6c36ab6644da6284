//! What holds for every subcommand: exit codes, one-line errors, closed pipes.

use crate::harness::{Run, Sandbox};

#[test]
fn wrong_usage_is_one_line_and_exits_with_2() {
    let sandbox = Sandbox::new();
    let run = sandbox.pir("info --jsno").fails(2, "'--json'");
    assert_eq!(run.stderr.lines().count(), 1);
    sandbox.pir("inof").fails(2, "'info'");
    sandbox.pir("").fails(2, "commands");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    for line in ["info", "info --json", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(Sandbox::new().command(line).stdout(writer)).ok();
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn info_names_the_back_end_that_is_forced() {
    let sandbox = Sandbox::new();
    let forced = |name| Run::of(sandbox.command("info --json").env("GF_SIMD_BACKEND", name));
    let info = sandbox.pir("info --json").ok().json();
    let backends = info["backends"].as_array().unwrap();
    assert!(backends.contains(&info["backend"]));
    for name in backends {
        assert_eq!(&forced(name.as_str().unwrap()).ok().json()["backend"], name);
    }
    forced("abacus").fails(1, "portable");
}
