//! Against the real reed-solomon-erasure, and where that is too slow or wrong, against the definition.

mod calls;
mod fields;
mod surface;

use arbitrary::{Arbitrary, Unstructured};
use rand::{Rng, SeedableRng, rngs::StdRng};

#[test]
fn random_calls_give_the_same_results_errors_and_buffers() {
    let (mut bytes, mut outcomes) = ([0; 600], std::collections::BTreeSet::new());
    for seed in 0..3000 {
        StdRng::seed_from_u64(seed).fill_bytes(&mut bytes);
        let script = calls::Script::arbitrary(&mut Unstructured::new(&bytes)).unwrap();
        outcomes.extend(calls::compare(&script));
    }
    // Every error but `InvalidShardFlags`, which the original never gives either.
    for outcome in "Ok(()) Ok(true) Ok(false) TooFewShards) TooManyShards) TooFewDataShards \
        TooManyDataShards TooFewParityShards TooManyParityShards TooFewBufferShards \
        TooManyBufferShards IncorrectShardSize TooFewShardsPresent EmptyShard InvalidIndex \
        TooManyCalls LeftoverShards RSError"
        .split_whitespace()
    {
        assert!(
            outcomes.iter().any(|seen| seen.contains(outcome)),
            "{outcome}"
        );
    }
}
