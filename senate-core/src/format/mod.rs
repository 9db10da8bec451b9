//! Users' files: scenarios, graphs, and the text they are made of.

mod graph;
mod json;
mod scenario;
mod text;

pub(crate) use json::{amount_json, number_json};
pub use text::{read_numbers, read_text};
