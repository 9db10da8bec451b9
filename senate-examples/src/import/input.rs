//! A file to import, or standard input.

use std::{fs::File, io, path::Path};

use anyhow::{Context, Result};
use senate_core::internal::read_stream;

pub(super) struct Input {
    /// What messages call the file.
    pub(super) name: String,
    pub(super) text: String,
}

impl Input {
    /// The path `-` stands for standard input.
    pub(super) fn read(path: &Path, max_mib: u64) -> Result<Self> {
        let name: String;
        let source: Box<dyn io::Read>;
        if path == Path::new("-") {
            name = "standard input".into();
            source = Box::new(io::stdin());
        } else {
            name = path.display().to_string();
            source = Box::new(File::open(path).context(name.clone())?);
        }
        let text = read_stream(source, max_mib).context(name.clone())?;
        Ok(Self { name, text })
    }
}
