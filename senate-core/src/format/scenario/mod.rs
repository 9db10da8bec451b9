//! Scenario files in JSON and TOML.

mod constants;
mod read;
mod write;

pub use read::read_large_toml;
