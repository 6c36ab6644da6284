//! The coders of Leopard's code: reed-solomon-simd, our drop-in for it, and gf-codes in place.

use std::hint::black_box;

use anyhow::Result;
use gf_codes::ReedSolomon;
use gf_simd::Backend;

use super::{Coder, Flagged, Race, part};
use crate::results::{Role, SUBJECT};

/// Defines a function that enters a library with reed-solomon-simd's API. It keeps one encoder and
/// one decoder, as the library's users do.
macro_rules! buffered {
    ($enter:ident, $library:ident, $name:expr, $role:expr) => {
        pub(super) fn $enter(race: &mut Race) -> Result<()> {
            struct Leopard {
                k: usize,
                encoder: $library::ReedSolomonEncoder,
                decoder: $library::ReedSolomonDecoder,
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

            let (k, m, len) = (race.k, race.m, race.len);
            let note = "results stay in its buffers; rebuilds no parity";
            race.enter($name, $role, note, || {
                Ok(Leopard {
                    k,
                    encoder: $library::ReedSolomonEncoder::new(k, m, len)?,
                    decoder: $library::ReedSolomonDecoder::new(k, m, len)?,
                })
            })
        }
    };
}

buffered!(enter_drop_in, gf_compat_simd, SUBJECT, Role::Ours);
#[cfg(feature = "peers")]
buffered!(
    enter_peer,
    reed_solomon_simd,
    crate::race::names::LEOPARD,
    Role::Peer
);

pub(super) fn enter_in_place(race: &mut Race) -> Result<()> {
    let (k, n) = (race.k, race.k + race.m);
    let build = || Ok(ReedSolomon::leopard(Backend::from_env()?, n, k)?);
    race.enter(
        "gf-simd, in place",
        Role::Ours,
        "ReedSolomon::leopard",
        build,
    )
}

impl Coder for ReedSolomon {
    fn encode(&mut self, shards: &mut [&mut [u8]], _: bool) {
        let (data, parity) = shards.split_at_mut(self.k());
        let data = Vec::from_iter(data.iter().map(|shard| &**shard));
        ReedSolomon::encode(self, &data, parity).unwrap();
    }

    fn repair(&mut self, shards: &mut [Flagged], lost: &[usize], _: bool) {
        let k = self.k();
        let reads = Vec::from_iter((0..shards.len()).filter(|&at| shards[at].1).take(k));
        let (present, mut outputs) = part(shards);
        self.rebuild(&reads, &present[..k], lost, &mut outputs)
            .unwrap();
    }
}
