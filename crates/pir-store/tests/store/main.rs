//! The store through its public interface.

mod adding;
mod catalog;
mod common;
mod damage;
mod format;
mod losses;
mod mixed;
mod round_trip;
mod tables;
