//! A scenario in TOML that is too large to be read unasked.

use std::path::PathBuf;

use senate_core::internal::read_large_toml;

use super::{error::ImportError, imported::Imported, remarks::Remarks};

/// Imports a scenario file in TOML of up to 512 MiB, so that it can be converted to JSON. It needs the feature
/// `import`.
///
/// Reading TOML takes about 45 times its size in memory, which is why
/// [`Scenario::from_file`](senate_core::Scenario::from_file) has a lower limit.
///
/// ```no_run
/// use senate_actors::import::LargeToml;
///
/// std::fs::write("large.json", LargeToml::new("large.toml").read()?.to_json())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct LargeToml {
    path: PathBuf,
}

impl LargeToml {
    /// An import of this file. Graph files that it names are looked for beside it.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into() }
    }

    /// Reads the file.
    ///
    /// # Errors
    ///
    /// It fails if the file or a graph file that it names cannot be read, or if it is no valid scenario.
    pub fn read(self) -> Result<Imported, ImportError> {
        Imported::new(read_large_toml(&self.path).map_err(Into::into), Remarks::default())
    }
}
