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
