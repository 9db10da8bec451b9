//! What an import tells its user, with one line for all the things that a remark holds for.

use std::collections::{BTreeMap, BTreeSet};

use senate_core::internal::list_some;

use crate::output::remark;

/// The remarks are shown when this is dropped, so that they come before any error that they may explain.
#[derive(Default)]
pub(super) struct Remarks {
    /// For each text, the things that it is about.
    notes: BTreeMap<String, BTreeSet<String>>,
    warnings: BTreeMap<String, BTreeSet<String>>,
}

impl Remarks {
    /// Says that the scenario is not quite what the files say.
    pub(super) fn warn(&mut self, text: &str, about: &str) {
        self.warnings.entry(text.into()).or_default().insert(about.into());
    }

    pub(super) fn note(&mut self, text: &str, about: &str) {
        self.notes.entry(text.into()).or_default().insert(about.into());
    }
}

impl Drop for Remarks {
    fn drop(&mut self) {
        for (kind, remarks) in [("note", &self.notes), ("warning", &self.warnings)] {
            for (text, about) in remarks {
                remark(kind, &format!("{text}: {}", list_some(&Vec::from_iter(about))));
            }
        }
    }
}
