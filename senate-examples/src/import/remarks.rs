//! What an import tells its user, with one line for all the things that a remark holds for.

use std::collections::{BTreeMap, BTreeSet};

use senate_core::internal::list_some;

use crate::output::remark;

/// They are shown when it is dropped, so that they come before any error that they may explain.
#[derive(Default)]
pub(super) struct Remarks(BTreeMap<(&'static str, String), BTreeSet<String>>);

impl Remarks {
    /// The scenario is not quite what the files say.
    pub(super) fn warn(&mut self, what: impl Into<String>, about: impl Into<String>) {
        self.0.entry(("warning", what.into())).or_default().insert(about.into());
    }

    pub(super) fn note(&mut self, what: impl Into<String>, about: impl Into<String>) {
        self.0.entry(("note", what.into())).or_default().insert(about.into());
    }
}

impl Drop for Remarks {
    fn drop(&mut self) {
        for ((kind, what), about) in &self.0 {
            remark(kind, &format!("{what}: {}", list_some(&Vec::from_iter(about))));
        }
    }
}
