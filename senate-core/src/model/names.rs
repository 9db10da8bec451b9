//! Names, matched without regard to letter case or spaces around them.

use std::{fmt::Display, sync::Arc};

use compact_str::CompactString;
use unicode_normalization::UnicodeNormalization;

use super::{
    FastMap, ScenarioError,
    ScenarioErrorKind::{RepeatedName, UnknownName},
};

/// An accented letter can be spelt as one character or as several. This picks the composed spelling.
pub(crate) fn composed(text: &str) -> CompactString {
    if text.is_ascii() { text.into() } else { text.nfc().collect() }
}

/// The form in which names and keys are compared.
pub fn fold(name: &str) -> CompactString {
    let name = name.trim();
    if name.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        name.into()
    } else {
        composed(&name.to_lowercase())
    }
}

/// The error for a name that is not among `known`, with the nearest that is.
pub(crate) fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> ScenarioError {
    ScenarioError::of_kind(UnknownName, describe_unknown(what, name, &Vec::from_iter(known)))
}

fn describe_unknown(what: &str, name: &str, known: &[&str]) -> String {
    // The distance is quadratic in the length, and names come from files.
    let shorten = |text: &str| fold(text).chars().take(64).collect::<String>();
    let wanted = shorten(name);
    let mut nearest = None;
    let mut distance_to_beat = wanted.chars().count().div_ceil(2) + 1;
    for candidate in known {
        let distance = strsim::osa_distance(&wanted, &shorten(candidate));
        if distance < distance_to_beat {
            nearest = Some(candidate);
            distance_to_beat = distance;
        }
    }
    match nearest {
        Some(nearest) => format!("unknown {what} {name:?}; did you mean {nearest:?}?"),
        None if known.is_empty() => format!("unknown {what} {name:?}; there is none"),
        None => format!("unknown {what} {name:?}; expected one of {}", list_some(known)),
    }
}

/// A list for a message, cut short if it is long.
pub fn list_some<T: Display>(items: &[T]) -> String {
    list_first(items.len(), &|position| items[position].to_string())
}

fn list_first(count: usize, item: &dyn Fn(usize) -> String) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = (0..count.min(SHOWN)).map(item).collect();
    match count - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The names of one kind of thing, in the order of their ids.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    what: &'static str,
    list: Vec<Arc<str>>,
    index: FastMap<CompactString, u32>,
}

impl Names {
    pub(crate) fn new(what: &'static str) -> Self {
        Self { what, list: Vec::new(), index: Default::default() }
    }

    pub(crate) fn define(&mut self, name: &str) -> Result<usize, ScenarioError> {
        let what = self.what;
        let name = name.trim();
        if name.is_empty() {
            return Err(ScenarioError::new(format!("a {what} has an empty name")));
        }
        if let Some(index) = self.find(name) {
            let first = self.name(index);
            let why = if first == name {
                format!("{what} {name:?} is repeated")
            } else {
                format!(
                    "{what} {name:?} collides with {first:?}: letter case does not tell names apart"
                )
            };
            return Err(ScenarioError::of_kind(RepeatedName, why));
        }
        self.index.insert(fold(name), self.list.len() as u32);
        self.list.push(name.into());
        Ok(self.list.len() - 1)
    }

    /// Adds a name that is shown in messages, but that `find` does not find.
    pub(crate) fn push_hidden(&mut self, name: &str) -> usize {
        self.list.push(name.into());
        self.list.len() - 1
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.index.get(&fold(name)).map(|&index| index as usize)
    }

    pub(crate) fn resolve(&self, name: &str) -> Result<usize, ScenarioError> {
        if let Some(index) = self.find(name) {
            return Ok(index);
        }
        let visible =
            self.list.iter().map(|known| &**known).filter(|known| self.find(known).is_some());
        Err(unknown(self.what, name, visible))
    }

    /// The name at `index`; empty if there is none.
    pub(crate) fn name(&self, index: usize) -> &str {
        self.list.get(index).map_or("", |name| name)
    }

    pub(crate) fn all(&self) -> &[Arc<str>] {
        &self.list
    }

    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }
}
