//! Many names in little memory.

use std::sync::OnceLock;

use super::fold;

/// A list of names in one string. A part keeps those of all founders like this, and nothing else of
/// the other parts' tenants.
#[derive(Debug, Default)]
pub(crate) struct PackedNames {
    text: String,
    ends: Vec<usize>,
    /// The positions in the order of the folded names. Few hosts ever look a name up.
    sorted: OnceLock<Vec<u32>>,
}

impl PackedNames {
    #[cfg_attr(not(feature = "nats"), allow(dead_code, reason = "only hosts pack names"))]
    pub(crate) fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let mut packed = Self::default();
        for name in names {
            packed.text.push_str(name);
            packed.ends.push(packed.text.len());
        }
        packed
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn name(&self, position: usize) -> &str {
        let start = if position == 0 { 0 } else { self.ends[position - 1] };
        &self.text[start..self.ends[position]]
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        let key = |&position: &u32| fold(self.name(position as usize));
        let sorted = self.sorted.get_or_init(|| {
            let mut positions: Vec<_> = (0..self.len() as u32).collect();
            positions.sort_by_cached_key(key);
            positions
        });
        let found = sorted.binary_search_by_key(&fold(name), key).ok()?;
        Some(sorted[found] as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_found_in_any_letter_case() {
        let names = PackedNames::new(["web", "Écran", "API"].into_iter());
        let found = [" api", "écran", "WEB", "we"].map(|name| names.find(name));
        assert_eq!(found, [Some(2), Some(1), Some(0), None]);
        assert_eq!(names.name(1), "Écran");
    }
}
