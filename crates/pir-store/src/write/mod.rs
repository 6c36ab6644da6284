//! Putting files into a store.

mod add;
mod create;
mod encode;
mod inputs;
mod pack;
mod table;

pub use add::{AddOptions, add};
pub use create::{StoreOptions, create};
pub use inputs::{Inputs, Skipped};
pub use table::{PlanShape, TableEntry, TableOptions, TableReport, create_table};
