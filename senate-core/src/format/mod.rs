//! Users' files: scenarios, graphs, and the text they are made of.

mod delimited;
mod graph;
mod json;
mod scenario;
mod text;

pub use delimited::{Record, records};
pub(crate) use json::{amount_json, number_json};
pub use scenario::read_large_toml;
pub use text::{printable, read_numbers, read_stream};
