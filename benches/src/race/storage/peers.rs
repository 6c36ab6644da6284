//! The Rust peers, each in the fastest form that its API has on one thread.

use std::hint::black_box;

use anyhow::{Result, anyhow};
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use super::{Coder, Flagged, Race, Vectors, in_place};
use crate::race::names;
use crate::results::Role;

pub(super) fn enter(race: &mut Race) -> Result<()> {
    let (k, m, len) = (race.k, race.m, race.len);
    race.enter(
        names::LEOPARD,
        Role::Peer,
        "results stay in its buffers; rebuilds no parity",
        || {
            let (encoder, decoder) = (
                ReedSolomonEncoder::new(k, m, len)?,
                ReedSolomonDecoder::new(k, m, len)?,
            );
            Ok(Leopard {
                k,
                encoder,
                decoder,
            })
        },
    )?;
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

struct Leopard {
    k: usize,
    encoder: ReedSolomonEncoder,
    decoder: ReedSolomonDecoder,
}

impl Coder for Leopard {
    fn encode(&mut self, shards: &mut [&mut [u8]], is_checked: bool) {
        let (data, parity) = shards.split_at_mut(self.k);
        (data.iter()).for_each(|shard| self.encoder.add_original_shard(shard).unwrap());
        let result = black_box(self.encoder.encode().unwrap());
        for (shard, computed) in parity
            .iter_mut()
            .take_while(|_| is_checked)
            .zip(result.recovery_iter())
        {
            shard.copy_from_slice(computed);
        }
    }

    fn repair(&mut self, shards: &mut [Flagged], _: &[usize], is_checked: bool) {
        let present = shards.iter().enumerate().filter(|(_, shard)| shard.1);
        for (at, (shard, _)) in present.take(self.k) {
            match at.checked_sub(self.k) {
                None => self.decoder.add_original_shard(at, shard),
                Some(index) => self.decoder.add_recovery_shard(index, shard),
            }
            .unwrap();
        }
        let result = black_box(self.decoder.decode().unwrap());
        if is_checked {
            for (at, computed) in result.restored_original_iter() {
                shards[at].0.copy_from_slice(computed);
            }
            drop(result);
            self.encode(
                &mut Vec::from_iter(shards.iter_mut().map(|shard| &mut *shard.0)),
                true,
            );
        }
    }
}
