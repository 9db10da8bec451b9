//! Writes a scenario as JSON, one entry a line.

mod document;
mod tenant;
mod timeline;
mod values;
