//! Reads a scenario file into a builder.
//!
//! Each section is read by a plain function that takes an [`UnreadValue`](input::UnreadValue). Only `serde_input`
//! is generic over the parser, so the sections are compiled once for both JSON and TOML.

mod document;
mod file;
mod input;
mod network;
mod overlay;
mod scalar;
mod serde_input;
mod tenant;
mod timeline;
mod toml_file;
mod trail;

pub use file::read_large_toml;
