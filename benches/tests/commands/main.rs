//! The `race` and `report` programs, run as a user runs them.

mod browser;
mod compare;
mod reports;
mod support;
