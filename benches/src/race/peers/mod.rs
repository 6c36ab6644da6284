//! Other libraries, each called in the plain way and as an expert would call it.

mod blocking;
#[cfg(feature = "peers")]
mod fgf;
#[cfg(feature = "isal")]
mod isal;
pub mod rowwise;

use anyhow::Result;

use super::Settings;
use super::lineup::Lineup;

/// Checks that the peers use no more instructions than the settings allow.
#[cfg_attr(not(feature = "peers"), expect(unused_variables))]
pub fn check(settings: &Settings) -> Result<()> {
    // fgf chooses once, from the environment. The other peers are chosen call by call, or have
    // nothing beyond AVX2.
    #[cfg(feature = "peers")]
    anyhow::ensure!(
        !settings.all_avx2 || ::fgf::backend().name() == "v3",
        "fgf is not held to AVX2: set SIMD_BACKEND=v3, as `ci/bench --avx2` does"
    );
    Ok(())
}

/// Enters every peer of this build that can do the case's job.
pub fn enter(lineup: &mut Lineup) {
    #[cfg(feature = "isal")]
    isal::enter(lineup);
    #[cfg(feature = "peers")]
    {
        fgf::enter(lineup);
        rowwise::enter_libraries(lineup);
    }
    rowwise::enter_scalar(lineup);
}
