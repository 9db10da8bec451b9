//! What an import tells its user, with one line for all the things that a remark holds for.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use senate_core::internal::list_some;

/// A warning or a note of an import. It needs the feature `import`.
///
/// It is displayed as one sentence with the first few of its subjects, such as
/// `hostPort is left out: default/web`. The words may change. They quote the files, control characters included.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    is_warning: bool,
    text: String,
    subjects: Vec<String>,
}

impl Remark {
    pub(super) fn warning(text: impl Into<String>) -> Self {
        Self { is_warning: true, ..Self::note(text) }
    }

    pub(super) fn note(text: impl Into<String>) -> Self {
        Self { is_warning: false, text: text.into(), subjects: Vec::new() }
    }

    /// A warning says that the scenario is not quite what the files say, or is probably not what was meant. Any
    /// other remark is a note on how the files were read.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The sentence without its subjects.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// All the workloads, nodes, columns or other things that it is about, sorted. Some remarks have none.
    pub fn subjects(&self) -> &[String] {
        &self.subjects
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        if !self.subjects.is_empty() {
            write!(f, ": {}", list_some(&self.subjects))?;
        }
        Ok(())
    }
}

/// For each text, the things that it is about.
type SubjectsByText = BTreeMap<String, BTreeSet<String>>;

/// Gathers the remarks of one import.
#[derive(Default)]
pub(super) struct Remarks {
    names_flags: bool,
    notes: SubjectsByText,
    warnings: SubjectsByText,
    appended: Vec<Remark>,
}

impl Remarks {
    pub(super) fn new(names_flags: bool) -> Self {
        Self { names_flags, ..Self::default() }
    }

    /// How a message names an option: as the command's flag, or as the importer's method.
    pub(super) fn option(&self, flag: &'static str, method: &'static str) -> &'static str {
        if self.names_flags { flag } else { method }
    }

    /// Says that the scenario is not quite what the files say.
    pub(super) fn warn(&mut self, text: &str, about: &str) {
        self.warnings.entry(text.into()).or_default().insert(about.into());
    }

    pub(super) fn note(&mut self, text: &str, about: &str) {
        self.notes.entry(text.into()).or_default().insert(about.into());
    }

    pub(super) fn warn_in_general(&mut self, text: &str) {
        self.warnings.entry(text.into()).or_default();
    }

    pub(super) fn note_in_general(&mut self, text: &str) {
        self.notes.entry(text.into()).or_default();
    }

    /// The other remarks are sorted by their texts. These follow them, in the order in which they are added.
    pub(super) fn append(&mut self, remark: Remark) {
        self.appended.push(remark);
    }

    pub(super) fn into_list(self) -> Vec<Remark> {
        let mut list = Vec::new();
        for (is_warning, remarks) in [(false, self.notes), (true, self.warnings)] {
            for (text, subjects) in remarks {
                list.push(Remark { is_warning, text, subjects: subjects.into_iter().collect() });
            }
        }
        list.extend(self.appended);
        list
    }
}
