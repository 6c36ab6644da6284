//! One script of calls, right and wrong, played on both crates. The fuzzer shares this file.

use arbitrary::Arbitrary;

#[derive(Arbitrary, Debug)]
pub struct Script {
    field: Which,
    data: u8,
    parity: u8,
    /// Whether to take about as many parity shards as GF(2^8) has room for.
    is_at_limit: [bool; 4],
    length: u8,
    seed: u64,
    calls: [Call; 12],
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Which {
    Eight,
    Sixteen,
    /// A user's GF(2^4).
    Own,
}

#[derive(Arbitrary, Debug)]
struct Call {
    kind: Kind,
    /// They count only if they are of the first few variants, so that most calls are right.
    mistakes: [(u8, u8); 2],
    index: u8,
    /// Picks the shards that are missing.
    losses: u64,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Kind {
    Encode,
    EncodeSep,
    EncodeSingle,
    EncodeSingleSep,
    Verify,
    VerifyWithBuffer,
    Reconstruct { data_only: bool, form: Form },
    Step { apart: bool, times: u8 },
    Reset { force: bool },
    Corrupt,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Form {
    Vectors,
    Boxes,
    InPlace,
}

fn next(state: &mut u64) -> u64 {
    *state = state
        .wrapping_mul(6364136223846793005)
        .wrapping_add(1442695040888963407);
    *state >> 32
}

/// Spoils the count or the lengths of a list of shards, or mostly leaves it alone.
fn spoil<T: Copy + Default>(shards: &mut Vec<Vec<T>>, (mistake, place): (u8, u8)) {
    let Some(place) = usize::from(place).checked_rem(shards.len()) else {
        return;
    };
    match mistake % 40 {
        0 => drop(shards.remove(place)),
        1 => shards.push(shards[place].clone()),
        2 => shards[place].push(T::default()),
        3 => shards[place].clear(),
        4 => shards.iter_mut().for_each(Vec::clear),
        5 => shards.iter_mut().for_each(|shard| shard.push(T::default())),
        6 => shards.clear(),
        _ => {}
    }
}

/// Which of n shards are present: all but up to one more than the parity.
fn presence(mut losses: u64, n: usize, parity: usize) -> Vec<bool> {
    let mut present = vec![true; n];
    for _ in 0..losses as usize % (parity + 3) {
        present[next(&mut losses) as usize % n] = false;
    }
    present
}

/// Defines `play`, which returns each call's outcome and every buffer after it, for one crate.
macro_rules! player {
    ($module:ident, $library:ident) => {
        mod $module {
            use $library::{
                Field, ReconstructShard, ReedSolomon, ShardByShard, galois_8, galois_16,
            };

            use super::*;

            #[derive(Debug)]
            struct Nibbles;

            impl Field for Nibbles {
                const ORDER: usize = 16;
                type Elem = u8;

                fn add(a: u8, b: u8) -> u8 {
                    a ^ b
                }
                fn mul(a: u8, b: u8) -> u8 {
                    (0..4).rfold(0, |sum, bit| {
                        (sum << 1) ^ ((sum >> 3) * 0x13) ^ ((b >> bit & 1) * a)
                    })
                }
                fn div(a: u8, b: u8) -> u8 {
                    Self::mul(a, Self::exp(b, 14))
                }
                fn exp(a: u8, n: usize) -> u8 {
                    (0..n).fold(1, |power, _| Self::mul(power, a))
                }
                fn zero() -> u8 {
                    0
                }
                fn one() -> u8 {
                    1
                }
                fn nth_internal(n: usize) -> u8 {
                    // Any order of the elements must do.
                    (n * 7 + 3) as u8 % 16
                }
            }

            pub fn play(script: &Script) -> Vec<(String, Vec<Vec<usize>>)> {
                match script.field {
                    Which::Eight => play_in::<galois_8::Field>(script, usize::from),
                    Which::Sixteen => {
                        play_in::<galois_16::Field>(script, |e| u16::from_be_bytes(e).into())
                    }
                    Which::Own => play_in::<Nibbles>(script, usize::from),
                }
            }

            fn reconstruct<F: Field>(
                coder: &ReedSolomon<F>,
                data_only: bool,
                shards: &mut [impl ReconstructShard<F>],
            ) -> String {
                let outcome = match data_only {
                    true => coder.reconstruct_data(shards),
                    false => coder.reconstruct(shards),
                };
                let present = Vec::from_iter(shards.iter().map(ReconstructShard::len));
                format!("{outcome:?} {present:?}")
            }

            fn play_in<F: Field>(
                script: &Script,
                number: fn(F::Elem) -> usize,
            ) -> Vec<(String, Vec<Vec<usize>>)> {
                let k = usize::from(script.data) % 13;
                let (m, length) = match script.is_at_limit {
                    [true, true, true, true] => {
                        (254 - k + usize::from(script.parity) % 4, script.length % 3)
                    }
                    _ => (usize::from(script.parity) % 11, script.length),
                };
                let coder = match ReedSolomon::<F>::new(k, m) {
                    Ok(coder) => coder,
                    Err(error) => return vec![(format!("{error:?}"), Vec::new())],
                };
                let (mut steps, mut seed) = (ShardByShard::new(&coder), script.seed);
                let mut draw = || F::nth(next(&mut seed) as usize % F::ORDER);
                let mut shard = || Vec::from_iter((0..=length).map(|_| draw()));
                let mut stored = Vec::from_iter((0..k + m).map(|_| shard()));
                let counts = [
                    coder.data_shard_count(),
                    coder.parity_shard_count(),
                    coder.total_shard_count(),
                ];
                let mut log = vec![(format!("{counts:?} {}", coder.clone() == coder), Vec::new())];

                for call in &script.calls {
                    let (mut all, mut data, mut parity) =
                        (stored.clone(), stored[..k].to_vec(), stored[k..].to_vec());
                    let mut buffer = Vec::from_iter((0..m).map(|_| shard()));
                    [&mut all, &mut data]
                        .into_iter()
                        .for_each(|list| spoil(list, call.mistakes[0]));
                    [&mut all, &mut parity, &mut buffer]
                        .into_iter()
                        .for_each(|list| spoil(list, call.mistakes[1]));
                    let index = usize::from(call.index) % (k + 1);
                    let present = presence(call.losses, k + m + 2, m);
                    let outcome = match call.kind {
                        Kind::Encode => format!("{:?}", coder.encode(&mut all)),
                        Kind::EncodeSep => format!("{:?}", coder.encode_sep(&data, &mut parity)),
                        Kind::EncodeSingle => format!("{:?}", coder.encode_single(index, &mut all)),
                        Kind::EncodeSingleSep => {
                            let single = data.get(index).cloned().unwrap_or_default();
                            format!("{:?}", coder.encode_single_sep(index, &single, &mut parity))
                        }
                        Kind::Verify => format!("{:?}", coder.verify(&all)),
                        Kind::VerifyWithBuffer => {
                            format!("{:?}", coder.verify_with_buffer(&all, &mut buffer))
                        }
                        Kind::Reconstruct { data_only, form } => {
                            let mut pairs = Vec::from_iter(all.drain(..).zip(present));
                            let kept = pairs
                                .iter()
                                .map(|(shard, is_present)| is_present.then(|| shard.clone()));
                            let mut vectors = Vec::from_iter(kept);
                            let outcome;
                            (outcome, all) = match form {
                                Form::Vectors => (
                                    reconstruct(&coder, data_only, &mut vectors),
                                    vectors.into_iter().flatten().collect(),
                                ),
                                Form::Boxes => {
                                    let mut boxes = Vec::from_iter(
                                        vectors
                                            .into_iter()
                                            .map(|shard| shard.map(Vec::into_boxed_slice)),
                                    );
                                    (
                                        reconstruct(&coder, data_only, &mut boxes),
                                        boxes.into_iter().flatten().map(Vec::from).collect(),
                                    )
                                }
                                Form::InPlace => {
                                    pairs
                                        .iter_mut()
                                        .filter(|pair| !pair.1)
                                        .for_each(|pair| pair.0.reverse());
                                    (
                                        reconstruct(&coder, data_only, &mut pairs),
                                        pairs.into_iter().map(|pair| pair.0).collect(),
                                    )
                                }
                            };
                            outcome
                        }
                        Kind::Step { apart, times } => {
                            let outcomes = (0..=times % 16).map(|_| match apart {
                                true => steps.encode_sep(&data, &mut parity),
                                false => steps.encode(&mut all),
                            });
                            format!("{:?}", Vec::from_iter(outcomes))
                        }
                        Kind::Reset { force: false } => format!("{:?}", steps.reset()),
                        Kind::Reset { force: true } => format!("{:?}", steps.reset_force()),
                        Kind::Corrupt => {
                            all.iter_mut()
                                .skip(index)
                                .take(1)
                                .for_each(|shard| shard.reverse());
                            String::new()
                        }
                    };
                    let buffers = [&all, &parity, &buffer].into_iter().flatten();
                    log.push((
                        format!(
                            "{outcome} {} {}",
                            steps.cur_input_index(),
                            steps.parity_ready()
                        ),
                        buffers
                            .map(|shard| shard.iter().copied().map(number).collect())
                            .collect(),
                    ));
                    if all.iter().map(Vec::len).eq(stored.iter().map(Vec::len)) {
                        stored = all;
                    }
                }
                log
            }
        }
    };
}

player!(ours, gf_compat_erasure);
player!(original, reed_solomon_erasure);

/// Panics at the first difference. Returns the outcomes.
pub fn compare(script: &Script) -> Vec<String> {
    let (ours, original) = (ours::play(script), original::play(script));
    for (step, (ours, original)) in ours.iter().zip(&original).enumerate() {
        assert_eq!(
            ours.0, original.0,
            "the outcome of step {step} of {script:?}"
        );
        assert!(
            ours.1 == original.1,
            "the buffers after step {step} of {script:?}"
        );
    }
    assert_eq!(ours.len(), original.len());
    ours.into_iter().map(|(outcome, _)| outcome).collect()
}
