//! Stores files under any small code, damages a node, and fetches some of them.
#![no_main]

use std::fs;

use arbitrary::Arbitrary;
use gf_codes::{Code, Field, Matrix};
use libfuzzer_sys::fuzz_target;
use pir_client::{Client, Encoding, Error, FetchOptions, Plan, Scheme};
use pir_store::{Inputs, StoreOptions};
use rand::{Rng, SeedableRng, rngs::StdRng};

const MAX_POSITIONS: usize = 10;

#[derive(Arbitrary, Debug)]
struct Case {
    seed: u8,
    wide: bool,
    n: u8,
    checks: u8,
    paper: bool,
    binary: bool,
    collude: u8,
    ranges: u8,
    record_bytes: Option<u16>,
    lost: Option<u8>,
    rot: Option<(u8, u16)>,
    sizes: [u16; 4],
    wanted: [Option<u8>; 3],
    /// The entries of a parity-check matrix; Reed-Solomon if there are none.
    entries: Vec<u8>,
}

impl Case {
    fn code(&self) -> Option<Code> {
        let field = if self.wide { Field::GF16 } else { Field::GF8 };
        let n = 2 + usize::from(self.n) % (MAX_POSITIONS - 1);
        let checks = 1 + usize::from(self.checks) % (n - 1);
        if self.entries.is_empty() {
            return Code::reed_solomon(field, n, n - checks).ok();
        }
        let entries = self.entries.iter().cycle().take(checks * n);
        let matrix = Matrix::new(field, checks, n, entries.map(|&e| e.into()).collect());
        Code::from_parity_check(matrix.unwrap()).ok()
    }

    fn options(&self) -> FetchOptions {
        let mut options = FetchOptions::default();
        options.plan.scheme = if self.paper {
            Scheme::Paper
        } else {
            Scheme::Best
        };
        options.plan.collude = if self.binary {
            1
        } else {
            1 + usize::from(self.collude % 3)
        };
        options.plan.queries = Some(if self.binary {
            Encoding::Binary
        } else {
            Encoding::Field
        });
        options.ranges = 1 + usize::from(self.ranges % 3);
        options.reveal_size = true;
        options
    }
}

fuzz_target!(|case: Case| {
    let Some(code) = case.code() else { return };
    let mut rng = StdRng::seed_from_u64(case.seed.into());
    let root = tempfile::tempdir().unwrap();
    let (input, store) = (root.path().join("in"), root.path().join("store"));
    fs::create_dir(&input).unwrap();
    for (name, size) in case.sizes.iter().enumerate() {
        let mut bytes = vec![0; usize::from(size % 3000)];
        rng.fill_bytes(&mut bytes);
        fs::write(input.join(name.to_string()), bytes).unwrap();
    }
    let mut layout = StoreOptions::default();
    layout.record_bytes = case.record_bytes.map(|bytes| u64::from(bytes % 4000) + 1);
    let inputs = Inputs::scan(&[&input], &store).unwrap();
    pir_store::create(&inputs, &store, &code, &layout, &|_, _| {}).unwrap();

    let position = |node: u8| usize::from(node) % code.n();
    let folder = |node| store.join(format!("node-{:02}", position(node)));
    if let Some((node, offset)) = case.rot {
        let path = folder(node).join("chunks");
        let mut chunks = fs::read(&path).unwrap();
        let offset = usize::from(offset) % chunks.len();
        chunks[offset] ^= 1;
        fs::write(path, chunks).unwrap();
    }
    if let Some(node) = case.lost {
        fs::remove_dir_all(folder(node)).unwrap();
    }

    let wanted = case.wanted.iter().flatten();
    let names: Vec<String> = wanted.map(|file| (file % 4).to_string()).collect();
    let (mut client, mut options) = (Client::open(&store).unwrap(), case.options());
    let outcome = client.fetch_with_rng(&names, &options, &mut rng, |_| {});

    let damaged = [case.lost, case.rot.map(|rot| rot.0)].map(|node| node.map(position));
    for node in client.left_out() {
        assert!(damaged.contains(&Some(node.position)), "{node} is honest");
        options.plan.without.push(node.position);
    }
    match outcome {
        Ok(mut fetched) => {
            for (index, name) in names.iter().enumerate() {
                let mut bytes = Vec::new();
                fetched.write_to(index, &mut bytes).unwrap();
                assert!(bytes == fs::read(input.join(name)).unwrap());
            }
        }
        Err(Error::Plan(_)) => assert!(Plan::new(&code, &options.plan).is_err()),
        Err(Error::Spoiled { .. }) => assert!(case.rot.is_some()),
        Err(other) => panic!("{other}"),
    }
});
