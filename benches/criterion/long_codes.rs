//! What a code of hundreds of nodes costs: a fetch of 1 MiB from 1 GiB against the same under
//! `rs:14,10`, and a store of three bytes on a thousand nodes. The nodes run in this process, and each
//! fetch opens them anew, as `pir get` does.

use std::fs;
use std::path::{Path, PathBuf};

use gf_codes::{Code, CodeSpec};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::rounds::{interleave, seconds};
use pir_client::{Client, FetchOptions, Plan, PlanOptions};
use pir_store::{Inputs, StoreOptions};
use tempfile::TempDir;

fn main() {
    let temporary = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (files, size) = sized((1024, 1 << 20), (3, 1000));
    let input = write(temporary.path(), files, size);
    let codes = ["rs:14,10", sized("rs:255,223", "rs:21,16")];
    let stores = codes.map(|code| store(&input, code));
    let times = interleave(2, sized(15, 1), |at| {
        seconds(|| get(&stores[at], &input, &[]))
    });
    let [short, long] = [0, 1].map(|at| 1e3 * times[at].median);
    let ratio = long / short;
    println!(
        "long_codes: a fetch takes {long:.0} ms under {}, {ratio:.1} times {short:.0} ms",
        codes[1]
    );

    let (input, name) = (
        write(temporary.path(), 1, 3),
        sized("rs:1000,501", "rs:30,17"),
    );
    let mut folder = PathBuf::new();
    let time = seconds(|| folder = store(&input, name));
    println!("long_codes: {name}: storing three bytes takes {time:.2} s");
    for without in [&[][..], &[0]] {
        let planning = seconds(|| drop(plan(&code(name), without)));
        let fetching = seconds(|| get(&folder, &input, without));
        println!(
            "long_codes: {name} without {without:?}: a plan takes {planning:.2} s, a fetch {fetching:.2} s"
        );
    }
}

/// A new folder of files that are named by number.
fn write(parent: &Path, files: u64, size: usize) -> PathBuf {
    let folder = parent.join(format!("files-of-{size}"));
    fs::create_dir(&folder).unwrap();
    for file in 0..files {
        fs::write(folder.join(file.to_string()), &*Buffer::random(size, file)).unwrap();
    }
    folder
}

fn code(name: &str) -> Code {
    name.parse::<CodeSpec>().unwrap().build(None).unwrap()
}

fn plan(code: &Code, without: &[usize]) -> Plan {
    let mut options = PlanOptions::default();
    options.without = without.to_vec();
    Plan::new(code, &options).unwrap()
}

fn store(input: &Path, name: &str) -> PathBuf {
    let (folder, code) = (input.with_file_name(name), code(name));
    let mut options = StoreOptions::default();
    options.stripes = plan(&code, &[]).stripes() as u32;
    let inputs = Inputs::scan(&[input], &folder).unwrap();
    pir_store::create(&inputs, &folder, &code, &options, &|_, _| {}).unwrap();
    folder
}

fn get(store: &Path, input: &Path, without: &[usize]) {
    let mut options = FetchOptions::default();
    options.plan.without = without.to_vec();
    let fetched = Client::open(store).unwrap().fetch(&["0"], &options, |_| {});
    let mut bytes = Vec::new();
    fetched.unwrap().write_to(0, &mut bytes).unwrap();
    assert!(bytes == fs::read(input.join("0")).unwrap());
}
