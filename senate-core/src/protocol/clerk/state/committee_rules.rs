//! When and how a clerk divides a sitting.

#[derive(Clone, Copy, Debug)]
pub(crate) struct CommitteeRules {
    /// More bidders than this are divided. `usize::MAX` never divides.
    pub(crate) size: usize,
    /// How many committees sit at once in one process, where more would only take more memory. The outcome
    /// does not depend on it.
    pub(crate) lanes: usize,
}

impl Default for CommitteeRules {
    fn default() -> Self {
        Self { size: usize::MAX, lanes: usize::MAX }
    }
}
