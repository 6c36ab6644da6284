//! Writers touch only what is theirs: stores with links, copies, renamed folders and modes.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;

use crate::harness::{Sandbox, noise};

/// The store `v` of the folder `a`, and the files `b` and `c` to add.
fn stored(code: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (seed, name) in ["a/first", "a/second", "b", "c"].iter().enumerate() {
        sandbox.write(name, noise(seed as u64, 3000));
    }
    sandbox.pir(&format!("store a --out v --code {code}")).ok();
    sandbox
}

#[track_caller]
fn assert_holds(sandbox: &Sandbox, store: &str, file: &str) {
    sandbox.pir(&format!("verify {store}")).ok();
    let fetched = sandbox.pir(&format!("get {store} {file} -o -")).ok();
    assert_eq!(fetched.bytes, sandbox.read(file));
}

/// Ways to make `snap` a copy of `v` that shares its chunks.
const SNAPSHOTS: [&str; 3] = [
    "cp -al v snap",
    "cp -a v snap; for f in v/*/chunks v/*/hashes; do ln -sf $PWD/$f snap/${f#v/}; done",
    "mkdir disk; for n in 0 1 2 3; do mv v/node-0$n/chunks disk/$n; \
     ln -s $PWD/disk/$n v/node-0$n/chunks; done; cp -a v snap",
];

#[test]
fn a_snapshot_and_its_store_do_not_change_each_other() {
    for snapshot in SNAPSHOTS {
        let sandbox = stored("rs:4,2");
        sandbox.sh(&format!("{snapshot}; pir add v b")).ok();
        let added = sandbox.tree("v");
        sandbox.sh("pir repair snap; pir add snap c").ok();
        assert!(sandbox.tree("v") == added, "{snapshot}");
        assert_holds(&sandbox, "v", "b");
        assert_holds(&sandbox, "snap", "c");
    }
}

/// The state that a release which appended to shared files has left behind.
#[test]
fn a_shared_file_keeps_the_bytes_that_only_another_store_names() {
    for link in ["ln -f", "ln -sf"] {
        let sandbox = stored("rs:4,2");
        let share =
            format!("for f in v/*/chunks v/*/hashes; do {link} $PWD/$f snap/${{f#v/}}; done");
        sandbox
            .sh(&format!("cp -a v snap; pir add v b; {share}"))
            .ok();
        for command in ["repair snap", "add snap c"] {
            sandbox.pir(command).ok();
            assert_holds(&sandbox, "v", "b");
        }
        assert_holds(&sandbox, "snap", "c");
    }
}

#[test]
fn repair_does_not_overwrite_a_fork_through_a_link() {
    let sandbox = stored("rs:4,2");
    let fork = "cp -a v fork; pir add v b; pir add fork c; ln -f fork/node-00/chunks v/node-00";
    sandbox.sh(&format!("{fork}; pir repair v")).ok();
    assert_holds(&sandbox, "v", "b");
    assert_holds(&sandbox, "fork", "c");
}

#[test]
fn leftovers_are_removed_only_if_they_are_ours() {
    let sandbox = stored("rs:4,2");
    sandbox.write("precious", "mine");
    let links = "ln precious v/catalog.new; ln -s $PWD/precious v/node-01/position.new";
    sandbox
        .sh(&format!(
            "{links}; rm v/catalog v/node-01/position; pir repair v"
        ))
        .ok();
    assert_eq!(sandbox.read("precious"), b"mine");

    for folder in ["v/rebuilding-2", "v/node-00/catalog.new"] {
        sandbox.write(format!("{folder}/notes"), "mine");
        sandbox.pir("repair v").fails(1, folder);
        sandbox
            .sh(&format!("rm {folder}/notes; rmdir {folder}"))
            .ok();
    }

    let marker = "printf '%032d\\n' 0 >w/pir-store-unfinished";
    for content in ["mkdir -p w/node-00; cp precious w/node-00", "cp -a v w"] {
        sandbox.sh(&format!("rm -rf w; {content}; {marker}")).ok();
        let before = sandbox.tree("w");
        sandbox.pir("store a --out w").fails(1, "not empty");
        assert!(sandbox.tree("w") == before);
    }
}

#[test]
fn a_link_to_a_disk_that_is_absent_or_wrong_stops_every_writer() {
    let sandbox = stored("rs:4,2");
    sandbox.pir("store b --out other --code rs:4,2").ok();
    sandbox
        .sh("mv v/node-03 away; ln -s ../mnt/disk v/node-03")
        .ok();
    for command in ["repair v", "add v b"] {
        sandbox
            .pir(command)
            .fails(1, "v/node-03 is a link to ../mnt/disk");
    }
    assert!(
        sandbox
            .pir("verify v")
            .fails(1, "1 problem")
            .stdout
            .contains("mnt/disk")
    );

    sandbox.sh("mkdir mnt; cp -a other/node-03 mnt/disk").ok();
    sandbox.pir("repair v").fails(1, "v/node-03 is a link");
    sandbox.sh("rm mnt/disk/*; pir repair v").ok();
    assert!(sandbox.path("v/node-03").is_symlink());
    assert_eq!(sandbox.tree("mnt/disk"), sandbox.tree("away"));

    sandbox.sh("ln -sf gone v/node-00/chunks").ok();
    sandbox.pir("repair v").fails(1, "chunks is a link to gone");
}

#[test]
fn two_positions_are_never_written_to_one_folder() {
    let sandbox = stored("rs:4,2");
    sandbox
        .sh("rm -r v/node-03 v/node-02/position; ln -s node-02 v/node-03")
        .ok();
    let before = sandbox.tree("v");
    sandbox.pir("repair v").fails(1, "same folder");
    assert!(sandbox.tree("v") == before);
}

#[test]
fn a_writer_is_kept_out_of_nodes_that_another_store_is_writing_to() {
    let sandbox = stored("rs:4,2");
    sandbox
        .sh("mv v/node-03 disk; ln -s ../disk v/node-03; cp -a v twin")
        .ok();
    sandbox
        .sh("cp -a v alias; rm -r alias/node-00; ln -s ../v/node-00 alias")
        .ok();
    for (held, store) in [("disk", "twin"), ("v", "alias")] {
        let writer = File::open(sandbox.path(held)).unwrap();
        writer.lock().unwrap();
        sandbox
            .pir(&format!("add {store} b"))
            .fails(1, "another process");
    }
}

#[test]
fn renamed_folders_are_found_by_their_position_files() {
    for (name, is_moved_back) in [("disk$n", true), ("node-0$n.old", false)] {
        let sandbox = stored("rs:14,10");
        let intact = sandbox.tree("v");
        sandbox
            .sh(&format!(
                "for n in 0 1 2 3 4; do mv v/node-0$n v/{name}; done"
            ))
            .ok();
        sandbox.pir("extract v --out out").ok();
        assert!(sandbox.tree("out") == sandbox.tree("a"));
        let fetched = sandbox.pir("get v first -o got --json").ok().json();
        assert_eq!(fetched["nodes_used"], 14);
        let report = sandbox
            .pir("verify v --json")
            .fails(1, "5 problems; run")
            .json();
        assert_eq!(report["problems"][4]["kind"], "node-renamed");

        sandbox.pir("repair v").ok();
        let mut repaired = sandbox.tree("v");
        assert_eq!(repaired.len() == intact.len(), is_moved_back);
        repaired.retain(|path, _| !path.to_str().unwrap().contains(".old"));
        assert!(repaired == intact);
    }
}

#[test]
fn a_renamed_folder_counts_only_where_its_node_is_missing() {
    let sandbox = stored("rep:3");
    let later = "cp -a v later; pir add later b";
    sandbox
        .sh(&format!("{later}; cp -a later/node-00 v/backup"))
        .ok();
    let before = sandbox.tree("v");
    sandbox.pir("repair v").ok();
    assert!(sandbox.tree("v") == before);

    // Its newer catalog must then hold, or the repair would cut `b` off.
    sandbox.sh("rm -r v/node-00; pir repair v").ok();
    assert_holds(&sandbox, "v", "b");
}

#[test]
fn owners_and_modes_are_kept_under_any_umask() {
    let sandbox = stored("rs:4,2");
    sandbox.write("got", "old");
    // Only root can give files away.
    let give = "chown -R 12:34 v got 2>/dev/null || true";
    sandbox
        .sh(&format!(
            "{give}; chmod -R u=rwX,g=rX,o= v got; cp -al v snap"
        ))
        .ok();
    let access = |path: &std::path::Path| {
        let found = fs::metadata(sandbox.path(path)).unwrap();
        (found.mode(), found.uid(), found.gid())
    };
    let (file, folder) = (access("got".as_ref()), access("v".as_ref()));
    for umask in ["077", "000"] {
        let damage = "rm -r v/node-00 v/node-01/hashes v/node-02/catalog; echo >v/node-03/position";
        let commands = format!("pir add v b --replace; {damage}; pir repair v; pir get v b -o got");
        sandbox.sh(&format!("umask {umask}; {commands}")).ok();
        for name in sandbox.tree("v").keys() {
            assert_eq!(access(&sandbox.path("v").join(name)), file, "{name:?}");
        }
        assert_eq!(
            [access("got".as_ref()), access("v/node-00".as_ref())],
            [file, folder]
        );
    }
}
