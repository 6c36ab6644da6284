//! A small storage back end: it writes an object as shards on sixteen "disks", loses some, and
//! repairs them.
//!
//! Run it with `cargo run -p gf-codes --example backend`.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use gf_codes::{Code, Field};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What a back end keeps about an object. A code repairs shards that are known to be bad; it takes
/// checksums to know which, and the true length to cut off the padding.
struct Object {
    length: usize,
    shard_length: usize,
    checksums: Vec<u32>,
}

struct Backend<'a> {
    root: &'a Path,
    code: Code,
}

impl Backend<'_> {
    fn path(&self, position: usize) -> PathBuf {
        self.root.join(format!("disk-{position:02}"))
    }

    fn put(&self, bytes: &[u8]) -> Result<Object> {
        let (n, k) = (self.code.n(), self.code.k());
        let shard_length = bytes.len().div_ceil(k).max(1);
        let mut buffer = bytes.to_vec();
        buffer.resize(n * shard_length, 0);
        let mut shards: Vec<&mut [u8]> = buffer.chunks_mut(shard_length).collect();
        let (data, parity) = shards.split_at_mut(k);
        self.code.encode(data, parity)?;

        for (position, shard) in shards.iter().enumerate() {
            fs::write(self.path(position), shard)?;
        }
        let checksums = shards.iter().map(|shard| crc32fast::hash(shard)).collect();
        Ok(Object {
            length: bytes.len(),
            shard_length,
            checksums,
        })
    }

    /// The shard, unless it is missing or damaged.
    fn read(&self, object: &Object, position: usize) -> Option<Vec<u8>> {
        let shard = fs::read(self.path(position)).ok()?;
        (crc32fast::hash(&shard) == object.checksums[position]).then_some(shard)
    }

    fn get(&self, object: &Object) -> Result<Vec<u8>> {
        let mut shards: Vec<_> = (0..self.code.n())
            .map(|position| self.read(object, position))
            .collect();
        self.code.reconstruct(&mut shards)?;
        Ok(shards
            .into_iter()
            .flatten()
            .flatten()
            .take(object.length)
            .collect())
    }

    /// Rewrites the shards of replaced disks, and returns the positions that it computed them from.
    fn repair(&self, object: &Object, replaced: &[usize]) -> Result<Vec<usize>> {
        let mut missing = replaced.to_vec();
        loop {
            let plan = self.code.repair_plan(&missing, replaced)?;
            let read = |&position: &usize| self.read(object, position).ok_or(position);
            match plan
                .reads()
                .iter()
                .map(read)
                .collect::<std::result::Result<Vec<_>, _>>()
            {
                Err(damaged) => missing.push(damaged),
                Ok(shards) => {
                    let mut rebuilt = vec![vec![0; object.shard_length]; replaced.len()];
                    plan.repair(&shards, &mut rebuilt)?;
                    for (&position, shard) in replaced.iter().zip(rebuilt) {
                        fs::write(self.path(position), shard)?;
                    }
                    return Ok(plan.reads().to_vec());
                }
            }
        }
    }
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let backend = Backend {
        root: folder.path(),
        code: Code::xorbas(Field::GF8)?,
    };
    let bytes: Vec<u8> = (0..1_000_003).map(|at| (at % 251) as u8).collect();
    let object = backend.put(&bytes)?;
    println!(
        "stored {} bytes as 16 shards of {}",
        object.length, object.shard_length
    );

    for lost in [&[3][..], &[0, 7, 12]] {
        lost.iter()
            .try_for_each(|&position| fs::remove_file(backend.path(position)))?;
        assert!(backend.get(&object)? == bytes);
        println!(
            "lost {lost:?}, and repaired from {:?}",
            backend.repair(&object, lost)?
        );
        assert!((0..16).all(|position| backend.read(&object, position).is_some()));
    }

    fs::remove_file(backend.path(3))?;
    fs::write(backend.path(4), "rot")?;
    println!(
        "lost [3] while 4 was rotten, and repaired from {:?}",
        backend.repair(&object, &[3])?
    );
    assert!(backend.read(&object, 3).is_some() && backend.get(&object)? == bytes);

    (0..4).try_for_each(|position| fs::remove_file(backend.path(position)))?;
    fs::remove_file(backend.path(14))?;
    println!(
        "lost five more: {}",
        backend.get(&object).expect_err("too much is lost")
    );
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
