//! Makes the same calls, right and wrong, on this crate and on reed-solomon-simd. The fuzzer uses it too.

use arbitrary::Arbitrary;
use rand::{Rng, RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};

#[derive(Arbitrary, Debug)]
pub struct Script {
    seed: u64,
    rounds: [Round; 3],
}

/// One set of shards. Each round resets the encoder and the decoder of the round before.
#[derive(Arbitrary, Debug)]
struct Round {
    counts: [(u8, u8); 2],
    elements: (u8, u8),
    fault: (u8, u8),
}

/// What both libraries are given in a round.
struct Input {
    counts: [usize; 2],
    len: usize,
    original: Vec<Vec<u8>>,
    /// Whether it is a recovery shard, its index, the index that is claimed, and a change of length.
    given: Vec<(bool, usize, usize, usize)>,
}

impl Round {
    fn input(&self, rng: &mut StdRng) -> Input {
        let scaled = |(value, scale): (u8, u8)| 1 + usize::from(value >> (scale % 8));
        let [k, m] = self.counts.map(scaled);
        let (mut counts, mut len) = ([k, m], 2 * scaled(self.elements));
        let mut given = Vec::from_iter((0..k).map(|at| (false, at, at, 0)));
        given.extend((0..m).map(|at| (true, at, at, 0)));
        match rng.random_range(0..4) {
            0 => given.swap(rng.random_range(0..k), k + rng.random_range(0..m)),
            _ => given.shuffle(rng),
        }
        given.truncate(k + rng.random_range(0..=m) / rng.random_range(1..=m));
        let (at, mut originals) = (usize::from(self.fault.1), k);
        match self.fault.0 % 32 {
            0 => counts[at % 2] = [0, 65_536, usize::MAX][at % 3],
            1 => len = at % 2 * (len - 1),
            2 => originals = at % (k + 3),
            3 => given.truncate(at % k),
            4 => given.push(given[at % k]),
            5 => given[at % k].2 = [k.max(m), usize::MAX / 2][at % 2],
            6 => given[at % k].3 = 1 + at % 2,
            7 => given.retain(|shard| !shard.0),
            _ => {}
        }
        let mut original = vec![vec![0; len]; originals];
        original.iter_mut().for_each(|shard| rng.fill_bytes(shard));
        if self.fault.0 % 32 == 8 {
            original[at % k].push(0);
        }
        Input {
            counts,
            len,
            original,
            given,
        }
    }
}

/// Defines a function that runs the rounds on one library, and lists all that it said.
macro_rules! run {
    ($name:ident, $library:ident) => {
        fn $name(inputs: &[Input]) -> Vec<(String, Vec<(usize, Vec<u8>)>)> {
            use $library::{Error, ReedSolomonDecoder, ReedSolomonEncoder, decode, encode};
            let mut log = Vec::new();
            let mut say = |outcome: Result<Vec<(usize, Vec<u8>)>, Error>| {
                log.push((
                    format!("{:?}", outcome.as_ref().map(drop)),
                    outcome.unwrap_or_default(),
                ));
            };
            let nothing = |()| Vec::new();
            let mut encoder = ReedSolomonEncoder::new(1, 1, 2).unwrap();
            let mut decoder = ReedSolomonDecoder::new(1, 1, 2).unwrap();
            for &Input {
                counts: [k, m],
                len,
                ref original,
                ref given,
            } in inputs
            {
                let encoded = encode(k, m, original);
                say(encoded
                    .clone()
                    .map(|shards| shards.into_iter().enumerate().collect()));
                // Where encoding failed, shards of zeros stand in.
                let sets =
                    encoded.map_or([vec![], vec![]], |recovery| [original.clone(), recovery]);
                let shard = |&(is_recovery, index, claimed, more): &(bool, usize, usize, usize)| {
                    let shard = sets[usize::from(is_recovery)].get(index);
                    let mut shard = shard.cloned().unwrap_or_else(|| vec![0; len]);
                    shard.resize(len + more, 0);
                    (claimed, shard)
                };
                let kind = |wanted| given.iter().filter(move |it| it.0 == wanted).map(shard);
                say(decode(k, m, kind(false), kind(true)).map(Vec::from_iter));

                let made = [
                    ReedSolomonEncoder::new(k, m, len).map(drop),
                    ReedSolomonDecoder::new(k, m, len).map(drop),
                ];
                made.iter().for_each(|outcome| say(outcome.map(nothing)));
                // After a reset that fails, the original panics.
                if made[0].is_err() {
                    continue;
                }
                say(encoder.reset(k, m, len).map(nothing));
                say(decoder.reset(k, m, len).map(nothing));
                // The second turn finds both empty again, unless the first failed.
                for _ in 0..2 {
                    for shard in original {
                        say(encoder.add_original_shard(shard).map(nothing));
                    }
                    say(encoder.encode().map(|result| {
                        let shards = result.recovery_iter();
                        assert_eq!(shards.len(), m);
                        assert!(shards.eq((0..).map_while(|index| result.recovery(index))));
                        result.recovery_iter().map(Vec::from).enumerate().collect()
                    }));
                    for entry in given {
                        let (index, shard) = shard(entry);
                        say(match entry.0 {
                            false => decoder.add_original_shard(index, shard),
                            true => decoder.add_recovery_shard(index, shard),
                        }
                        .map(nothing));
                    }
                    say(decoder.decode().map(|result| {
                        let by_index =
                            (0..=k).filter_map(|at| Some((at, result.restored_original(at)?)));
                        let shards = result.restored_original_iter();
                        assert_eq!(shards.len(), by_index.clone().count());
                        assert!(shards.eq(by_index.clone()));
                        by_index.map(|(at, shard)| (at, shard.to_vec())).collect()
                    }));
                }
            }
            log
        }
    };
}

run!(ours, gf_compat_simd);
run!(theirs, reed_solomon_simd);

/// Panics if the two differ in any result, error or shard. Returns the results.
pub fn compare(script: &Script) -> Vec<String> {
    let rng = &mut StdRng::seed_from_u64(script.seed);
    let inputs = script.rounds.each_ref().map(|round| round.input(rng));
    let (ours, theirs) = (ours(&inputs), theirs(&inputs));
    assert_eq!(ours.len(), theirs.len(), "{script:?}");
    for (call, (ours, theirs)) in ours.iter().zip(&theirs).enumerate() {
        assert_eq!(ours.0, theirs.0, "call {call} of {script:?}");
        assert!(
            ours.1 == theirs.1,
            "the shards of call {call} of {script:?}"
        );
    }
    ours.into_iter().map(|(outcome, _)| outcome).collect()
}
