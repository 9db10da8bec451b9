//! The labels that a scenario's tenants ask about.

use compact_str::CompactString;

use crate::model::{FastMap, FastSet, Selector};

/// Each label, with the values that any tenant names for it. All are folded.
#[derive(Default)]
pub(super) struct AskedLabels(FastMap<CompactString, FastSet<CompactString>>);

impl AskedLabels {
    pub(super) fn add_key(&mut self, key: &CompactString) {
        self.0.entry(key.clone()).or_default();
    }

    pub(super) fn add_selector(&mut self, selector: &Selector) {
        for (key, values) in &selector.0 {
            let known = self.0.entry(key.clone()).or_default();
            for value in values {
                known.insert(value.clone());
            }
        }
    }

    pub(super) fn sorted_keys(&self) -> Vec<CompactString> {
        let mut keys: Vec<_> = self.0.keys().cloned().collect();
        keys.sort_unstable();
        keys
    }

    /// The key must be one of `sorted_keys`.
    pub(super) fn sorted_values(&self, key: &str) -> Vec<CompactString> {
        let mut values: Vec<_> = self.0[key].iter().cloned().collect();
        values.sort_unstable();
        values
    }
}
