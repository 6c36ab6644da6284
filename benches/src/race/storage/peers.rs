//! The matrix coders in Rust, each in the fastest form that its API has on one thread.

use anyhow::{Result, anyhow};

use super::{Coder, Flagged, Race, Vectors, in_place};
use crate::results::Role;

pub(super) fn enter(race: &mut Race) -> Result<()> {
    let (k, m) = (race.k, race.m);
    // Above 256 shards, two of the others have a scalar GF(2^16) that takes seconds for each call.
    if !race.is_short() {
        return Ok(());
    }
    race.enter(
        "reed-solomon-erasure",
        Role::Peer,
        "in place, with its cache",
        || Ok(reed_solomon_erasure::galois_8::ReedSolomon::new(k, m)?),
    )?;
    race.enter(
        "rustfs-erasure-codec",
        Role::Peer,
        "in place, with its cache",
        || Ok(rustfs_erasure_codec::galois_8::ReedSolomon::new(k, m)?),
    )?;
    race.enter(
        "sia_reed_solomon",
        Role::Peer,
        "repairs into new vectors",
        || {
            Ok(Sia(
                sia_reed_solomon::ReedSolomon::new(k, m)?,
                Vectors::default(),
            ))
        },
    )?;
    // It takes one shard fewer than the field allows.
    if k + m == 256 {
        return Ok(());
    }
    race.enter("rusty_erasure", Role::Peer, "in place", || {
        let matrix = rusty_erasure::Matrix::cauchy(k, m);
        matrix
            .and_then(rusty_erasure::coder)
            .map_err(|error| anyhow!("{error}"))
    })
}

in_place!(reed_solomon_erasure::galois_8::ReedSolomon);
in_place!(rustfs_erasure_codec::galois_8::ReedSolomon);

struct Sia(sia_reed_solomon::ReedSolomon, Vectors);

impl Coder for Sia {
    fn encode(&mut self, shards: &mut [&mut [u8]], _: bool) {
        self.0.encode(shards).unwrap();
    }

    fn repair(&mut self, shards: &mut [Flagged], lost: &[usize], is_checked: bool) {
        (self.1).repair(shards, lost, is_checked, |shards| {
            self.0.reconstruct(shards).unwrap()
        });
    }
}

impl Coder for rusty_erasure::Coder {
    fn encode(&mut self, shards: &mut [&mut [u8]], _: bool) {
        let (data, parity) = shards.split_at_mut(self.k());
        let data = Vec::from_iter(data.iter().map(|shard| &**shard));
        rusty_erasure::Coder::encode(self, &data, parity).unwrap();
    }

    fn repair(&mut self, shards: &mut [Flagged], lost: &[usize], _: bool) {
        let mut outputs = Vec::with_capacity(lost.len());
        let sources = Vec::from_iter(shards.iter_mut().map(|(shard, is_present)| {
            if *is_present {
                return Some(&**shard);
            }
            outputs.push(&mut **shard);
            None
        }));
        self.recover(&sources, lost, &mut outputs).unwrap();
    }
}
