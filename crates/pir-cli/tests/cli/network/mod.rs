//! Real `pir serve` processes on loopback, and `pir` as their client.

mod faults;
mod fetch;
mod privacy;
mod proxy;
mod rig;
mod serve;
