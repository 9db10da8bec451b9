//! Warnings about how the input was written. A built scenario no longer has that text, so it keeps these.

use compact_str::CompactString;

use super::Quantities;
use crate::model::{Amount, Catalog, fold};

/// A resource counts bytes if its name has one of these words.
const BYTE_WORDS: [&str; 7] = ["mem", "memory", "ram", "vram", "storage", "disk", "hugepages"];
/// A resource also counts bytes if some node has this much of it.
const MANY_BYTES: f64 = 1e6;
/// Kubernetes itself writes 1.2Gi as 1288490188800m, so only amounts below this are suspect.
const SUSPECT_THOUSANDTHS: u64 = 10_000_000;

#[derive(Clone, Default)]
pub(crate) struct InputWarnings {
    pub(super) about_network: Vec<String>,
    /// The first warning for each resource, in the order of the folded names.
    about_amounts: Vec<(CompactString, String)>,
}

impl InputWarnings {
    /// Looks for amounts such as `512m` of memory, which is half a byte. `owner` is a node or a function.
    pub(super) fn check_amounts(&mut self, owner: &str, given: &Quantities, catalog: &Catalog) {
        for (resource, written) in given {
            let Some(number) = written.trim().strip_suffix('m') else { continue };
            let Ok(amount) = Amount::parse(written) else { continue };
            if !(1..SUSPECT_THOUSANDTHS).contains(&amount.0) || !counts_bytes(resource, catalog) {
                continue;
            }
            let key = fold(resource);
            let found = self.about_amounts.binary_search_by(|(known, _)| known.cmp(&key));
            if let Err(position) = found {
                let warning = format!(
                    "{owner:?} has {written:?} of {resource:?}, which is {amount}, since m is a \
                     thousandth; {number}M or {number}Mi was probably meant"
                );
                self.about_amounts.insert(position, (key, warning));
            }
        }
    }

    pub(super) fn into_list(self) -> Vec<String> {
        let mut warnings = self.about_network;
        for (_, warning) in self.about_amounts {
            warnings.push(warning);
        }
        warnings
    }
}

fn counts_bytes(resource: &str, catalog: &Catalog) -> bool {
    let is_large = |index: usize| catalog.pools().most[index].to_f64() >= MANY_BYTES;
    catalog.resources.find(resource).is_some_and(is_large)
        || fold(resource).split(|c: char| !c.is_alphabetic()).any(|word| BYTE_WORDS.contains(&word))
}
