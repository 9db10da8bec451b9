//! Names, matched without regard to letter case or spaces around them.

use std::{fmt::Display, sync::Arc};

use compact_str::CompactString;
use foldhash::fast::FixedState;
use unicode_normalization::UnicodeNormalization;

/// An accented letter can be spelt as one character or as several. This has one of those.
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

/// The message for a name that is not among `known`, with the nearest that is.
pub(crate) fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    // The distance is quadratic in the length, and names come from files.
    let short = |text: &str| fold(text).chars().take(64).collect::<String>();
    let (wanted, known) = (short(name), known.into_iter().collect::<Vec<_>>());
    let nearest = known
        .iter()
        .map(|each| (strsim::osa_distance(&wanted, &short(each)), each))
        .min_by_key(|(distance, _)| *distance)
        .filter(|(distance, _)| *distance <= wanted.chars().count().div_ceil(2));
    match nearest {
        Some((_, each)) => format!("unknown {what} {name:?}; did you mean {each:?}?"),
        None if known.is_empty() => format!("unknown {what} {name:?}; there is none"),
        None => format!("unknown {what} {name:?}; expected one of {}", list_some(&known)),
    }
}

/// A list for a message, cut short if it is long.
pub fn list_some<T: Display>(items: &[T]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = items.iter().take(SHOWN).map(T::to_string).collect();
    match items.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The names of one kind of thing, in the order of their ids.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    what: &'static str,
    list: Vec<Arc<str>>,
    index: std::collections::HashMap<CompactString, u32, FixedState>,
}

impl Names {
    pub(crate) fn new(what: &'static str) -> Self {
        Self { what, list: Vec::new(), index: Default::default() }
    }

    pub(crate) fn define(&mut self, name: &str) -> Result<usize, String> {
        let (what, name) = (self.what, name.trim());
        match self.find(name).map(|index| &*self.list[index]) {
            _ if name.is_empty() => return Err(format!("a {what} has an empty name")),
            Some(first) if first == name => return Err(format!("{what} {name:?} is repeated")),
            Some(first) => {
                return Err(format!(
                    "{what} {name:?} collides with {first:?}: letter case does not tell names apart"
                ));
            }
            None => {}
        }
        self.index.insert(fold(name), self.list.len() as u32);
        self.list.push(name.into());
        Ok(self.list.len() - 1)
    }

    /// One that is shown, and that no name finds.
    pub(crate) fn push_hidden(&mut self, name: &str) -> usize {
        self.list.push(name.into());
        self.list.len() - 1
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.index.get(&fold(name)).map(|&index| index as usize)
    }

    pub(crate) fn resolve(&self, name: &str) -> Result<usize, String> {
        self.find(name).ok_or_else(|| {
            unknown(
                self.what,
                name,
                self.list.iter().map(|n| &**n).filter(|n| self.find(n).is_some()),
            )
        })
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
