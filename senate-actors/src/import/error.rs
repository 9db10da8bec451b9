//! Why an import gave no scenario.

use std::{fmt, io};

use senate_core::{ScenarioError, ScenarioErrorKind};

use super::remarks::Remark;

/// Why an import failed. It needs the feature `import`.
///
/// The message names the source and the place in it, where there are any, and then the cause. The words may
/// change. They quote the files, control characters included.
///
/// ```
/// use senate_actors::import::{Source, Spreadsheets};
///
/// let nodes = Source::text("nodes", "name,cpu\nedge,4\n");
/// let jobs = Source::text("jobs", "name,cores\nnews,3\n");
/// let error = Spreadsheets::new(nodes, jobs).read().unwrap_err();
/// assert!(error.to_string().starts_with("the two files share no column of amounts"));
/// assert_eq!(error.remarks()[0].subjects(), ["cores"]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ImportError {
    message: String,
    is_io: bool,
    remarks: Vec<Remark>,
}

impl ImportError {
    pub(super) fn new(error: &anyhow::Error, remarks: Vec<Remark>) -> Self {
        let kind = error.downcast_ref().map(ScenarioError::kind);
        let is_io = error.is::<io::Error>() || kind == Some(ScenarioErrorKind::Io);
        Self { message: format!("{error:#}"), is_io, remarks }
    }

    /// Whether a source could not be opened or read. Otherwise the fault is in its contents, or in an option.
    pub fn is_io(&self) -> bool {
        self.is_io
    }

    /// The remarks that the import had made before it failed. They may explain the failure.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }
}

impl fmt::Display for ImportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ImportError {}
