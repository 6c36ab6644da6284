//! Finding damage, and getting the data back in spite of it.

mod damage;
mod examine;
mod extract;
mod gathered;
mod list;
mod reader;
mod rebuild;
mod repair;
mod scan;
mod unpack;
mod verify;

pub use damage::{Damage, Loss, Problem};
pub use extract::{ExtractReport, extract};
pub use reader::ChunkSource;
pub use repair::{RepairOptions, RepairReport, repair};
pub use unpack::Unwritten;
pub use verify::{VerifyReport, verify};
