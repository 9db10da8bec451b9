//! The error for anything wrong with a user's input.

use std::{fmt, path::Path};

/// A scenario, an overlay, a change or a name that cannot be used. The message gives the file
/// and the place, where there are any, and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScenarioError {
    context: Vec<String>,
    cause: String,
}

impl ScenarioError {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self { context: Vec::new(), cause: cause.to_string() }
    }

    pub(crate) fn at(place: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self::new(cause).within(place)
    }

    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.context.insert(0, place.to_string());
        self
    }

    pub(crate) fn in_file(self, path: &Path) -> Self {
        self.within(path.display())
    }
}

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for place in &self.context {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for ScenarioError {}
