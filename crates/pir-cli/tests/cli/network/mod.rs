//! Real `pir serve` processes on loopback, and `pir` as their client.

mod faults;
mod fetch;
mod lookup;
mod pace;
mod passes;
mod privacy;
mod proxy;
mod rig;
mod rot;
mod serve;
mod single;
mod trust;
