//! The client against in-process nodes, some of which misbehave.

mod agreement;
mod faults;
mod fetch;
mod privacy;
mod rig;
