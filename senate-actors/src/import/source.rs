//! Where an importer's text comes from.

use std::{
    fmt,
    fs::File,
    io::{Cursor, Read},
    path::PathBuf,
};

use anyhow::{Context, Result};
use senate_core::internal::{read_numbers, read_stream};

/// A file, a text or a stream to import. Nothing is read until an importer asks for it. It needs the feature
/// `import`.
///
/// The contents may be UTF-8 or UTF-16, with any line ends.
///
/// ```
/// use senate_actors::import::{Kubernetes, Source};
///
/// let importer = Kubernetes::new([
///     Source::file("nodes.yaml"),
///     Source::text("new app", "kind: Deployment"),
///     Source::reader("standard input", std::io::stdin()),
/// ]);
/// ```
pub struct Source {
    /// What messages call it.
    name: String,
    origin: Origin,
}

enum Origin {
    File(PathBuf),
    Reader(Box<dyn Read + Send>),
}

/// A source that has been read.
pub(super) struct SourceText {
    pub(super) name: String,
    pub(super) text: String,
}

impl Source {
    /// The file at this path, by which messages call it. The path `-` has no special meaning.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self { name: path.display().to_string(), origin: Origin::File(path) }
    }

    /// These contents, as a string or as bytes. Messages call them `name`.
    pub fn text(name: impl Into<String>, contents: impl Into<Vec<u8>>) -> Self {
        Self::reader(name, Cursor::new(contents.into()))
    }

    /// All that `reader` gives, such as a pipe from another program. Messages call it `name`.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self { name: name.into(), origin: Origin::Reader(Box::new(reader)) }
    }

    pub(super) fn read(self, max_mib: u64) -> Result<SourceText> {
        let Self { name, origin } = self;
        let reader = origin.open().context(name.clone())?;
        let text = read_stream(reader, max_mib).context(name.clone())?;
        Ok(SourceText { name, text })
    }

    /// Like `read`, for a source whose words do not matter: a legacy code page is let through.
    pub(super) fn read_numbers(self, max_mib: u64) -> Result<SourceText> {
        let Self { name, origin } = self;
        let reader = origin.open().context(name.clone())?;
        let text = read_numbers(reader, max_mib).context(name.clone())?;
        Ok(SourceText { name, text })
    }
}

impl Origin {
    fn open(self) -> Result<Box<dyn Read + Send>> {
        match self {
            Self::File(path) => Ok(Box::new(File::open(path)?)),
            Self::Reader(reader) => Ok(reader),
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("name", &self.name).finish_non_exhaustive()
    }
}
