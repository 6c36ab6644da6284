//! Other libraries, each called in the plain way and as an expert would call it.

mod blocking;
#[cfg(feature = "peers")]
mod fgf;
#[cfg(feature = "isal")]
mod isal;
pub mod rowwise;

use super::lineup::Lineup;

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
