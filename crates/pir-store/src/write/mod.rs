//! Making a store, and changing which files it has.

mod add;
mod compact;
mod create;
mod encode;
mod generation;
mod inputs;
mod pack;
mod remove;
mod table;

pub use add::{AddOptions, add};
pub use compact::{CompactOptions, CompactReport, compact};
pub use create::{StoreOptions, create};
pub use inputs::{Inputs, Skipped};
pub use remove::remove;
pub use table::{PlanShape, TableEntry, TableOptions, TableReport, create_table};
