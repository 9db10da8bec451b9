//! Other programs' files, as scenarios.

mod dragon;
mod kubernetes;
mod remarks;
mod spreadsheets;

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result};
pub use dragon::Dragon;
pub use kubernetes::Kubernetes;
use remarks::Remarks;
use senate_core::internal::read_stream;
pub use spreadsheets::Spreadsheets;

/// A file's name for messages, and its text. `-` is standard input.
fn read_input(path: &Path, max_mib: u64) -> Result<(String, String)> {
    let (name, source): (_, io::Result<Box<dyn Read>>) = if path == Path::new("-") {
        ("standard input".into(), Ok(Box::new(io::stdin())))
    } else {
        (path.display().to_string(), File::open(path).map(|file| Box::new(file) as _))
    };
    let text = read_stream(source.context(name.clone())?, max_mib).context(name.clone())?;
    Ok((name, text))
}
