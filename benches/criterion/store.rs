//! Storing against `cp -r` and `sync` of the same output, and verifying against bare BLAKE3.
//!
//! The files go to the temporary folder, which should be on a disk: set `TMPDIR`.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::process::Command;

use gf_codes::{Code, Field};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::rounds::{interleave, speed};
use pir_store::{Inputs, StoreOptions};
use rayon::prelude::*;

fn run(command: &mut Command) {
    assert!(command.status().unwrap().success(), "{command:?}");
}

/// Removes a folder, and waits for the disk so that the next contestant does not.
fn clear(folder: &Path) {
    if folder.exists() {
        fs::remove_dir_all(folder).unwrap();
    }
    run(Command::new("sync").arg("-f").arg(folder.parent().unwrap()));
}

fn report(what: &str, ours: f64, baseline: &str, theirs: f64, target: f64) {
    let ratio = ours / theirs;
    println!(
        "{what}: {ours:.2} GB/s; {baseline}: {theirs:.2} GB/s; ratio {ratio:.2} (target {target})"
    );
}

fn main() {
    let (files, file_bytes, rounds) = sized((256, 4 << 20, 3), (4, 4 << 10, 1));
    let scratch = tempfile::tempdir().unwrap();
    let [input, store, output] = ["input", "store", "output"].map(|name| scratch.path().join(name));
    fs::create_dir(&input).unwrap();
    for file in 0..files {
        fs::write(
            input.join(file.to_string()),
            &*Buffer::random(file_bytes, file),
        )
        .unwrap();
    }
    let code = Code::reed_solomon(Field::GF8, 14, 10).unwrap();
    let create = |folder: &Path| {
        let inputs = Inputs::scan(&[&input], folder).unwrap();
        pir_store::create(&inputs, folder, &code, &StoreOptions::default(), &|_, _| ()).unwrap()
    };
    let bytes = code.n() * create(&store).node_bytes() as usize;

    let writing = interleave(2, rounds, |contestant| {
        clear(&output);
        speed(bytes, || match contestant {
            0 => drop(create(&output)),
            _ => {
                run(Command::new("cp")
                    .args(["-r", "--reflink=never"])
                    .arg(&store)
                    .arg(&output));
                run(Command::new("sync").arg("-f").arg(&output));
            }
        })
    });
    report(
        "store",
        writing[0].median,
        "cp -r and sync",
        writing[1].median,
        0.5,
    );

    // The baseline hashes memory in long pieces, with no file to read, on as many threads.
    let memory = Buffer::random(bytes, 0);
    for threads in [1, rayon::current_num_threads()] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let verify = || {
            let report = pir_store::verify(&store, &|_, _| ()).unwrap();
            assert!(report.problems.is_empty() && report.checked_bytes == bytes as u64);
        };
        let hash = || {
            memory
                .par_chunks(16 << 20)
                .for_each(|piece| _ = black_box(blake3::hash(piece)))
        };
        let hashing = interleave(2, 2 * rounds + 1, |contestant| {
            pool.install(|| speed(bytes, || if contestant == 0 { verify() } else { hash() }))
        });
        let what = format!("verify, threads = {threads}");
        report(&what, hashing[0].median, "BLAKE3", hashing[1].median, 0.7);
    }
}
