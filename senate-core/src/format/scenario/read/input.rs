//! How the sections of a scenario file ask for their values, whichever parser is at work. Values are read
//! as they arrive, so a file is refused as soon as it passes a limit.

use std::fmt;

use compact_str::CompactString;

use super::scalar::Scalar;
use crate::{
    model::{
        MAX_RESOURCES, ScenarioError,
        ScenarioErrorKind::{Malformed, OverLimit, RepeatedName},
        fold, unknown,
    },
    scenario::Quantities,
};

/// A value of the file that has not been read yet. It can be read once.
pub(super) trait UnreadValue {
    fn read(&mut self, expected: Expected<'_>) -> Result<(), ReadError>;
}

pub(super) enum ReadError {
    /// The value is wrong, for this reason. The parser adds the place.
    Invalid(ScenarioError),
    /// The parser has failed, and holds its own error.
    Parser,
}

impl From<String> for ReadError {
    fn from(why: String) -> Self {
        Self::Invalid(ScenarioError::new(why))
    }
}

impl From<ScenarioError> for ReadError {
    fn from(error: ScenarioError) -> Self {
        Self::Invalid(error)
    }
}

pub(super) type ReadItem<'a> = &'a mut dyn FnMut(&mut dyn UnreadValue) -> Result<(), ReadError>;
pub(super) type ReadField<'a> =
    &'a mut dyn FnMut(&'static str, &mut dyn UnreadValue) -> Result<(), ReadError>;
/// It takes the entry's name only if it succeeds, so that an error can give the name.
pub(super) type ReadEntry<'a> =
    &'a mut dyn FnMut(&mut CompactString, &mut dyn UnreadValue) -> Result<(), ReadError>;

/// The forms that a value may have, each with what takes it. Any other form is an error.
#[derive(Default)]
pub(super) struct Expected<'a> {
    pub(super) scalar: Option<&'a mut Option<Scalar>>,
    pub(super) allows_null: bool,
    pub(super) list: Option<(ItemLimit, ReadItem<'a>)>,
    pub(super) table: Option<ExpectedTable<'a>>,
}

pub(super) enum ExpectedTable<'a> {
    Fields(&'static SectionKeys, ReadField<'a>),
    /// The keys are the user's names. They are read in order, and with any repeats.
    Named(ItemLimit, ReadEntry<'a>),
}

impl fmt::Display for Expected<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.table, &self.list) {
            (Some(ExpectedTable::Fields(keys, _)), _) => {
                write!(f, "{} with the keys {}", keys.section, keys.all.join(", "))
            }
            (Some(ExpectedTable::Named(limit, _)), _) => {
                write!(f, "a table of {} by name", limit.items)
            }
            (None, Some((limit, _))) if self.scalar.is_none() => {
                write!(f, "a list of {}", limit.items)
            }
            (None, _) => f.write_str("a name or a number"),
        }
    }
}

/// What a list or a table holds, and how many at most.
#[derive(Clone, Copy)]
pub(super) struct ItemLimit {
    items: &'static str,
    most: usize,
}

/// The limit for lists that only the size of the file would limit otherwise.
pub(super) const MANY: usize = 20_000_000;

pub(super) const fn at_most(most: usize, items: &'static str) -> ItemLimit {
    ItemLimit { items, most }
}

impl ItemLimit {
    pub(super) fn check(self, count: usize) -> Result<(), ScenarioError> {
        if count > self.most {
            let why = format!("over the limit of {} {}", self.most, self.items);
            return Err(ScenarioError::of_kind(OverLimit, why));
        }
        Ok(())
    }
}

/// The keys of one kind of table. There are at most 64, so that a bit can stand for each.
pub(super) struct SectionKeys {
    /// What messages call the table.
    pub(super) section: &'static str,
    pub(super) all: &'static [&'static str],
    pub(super) required: &'static [&'static str],
}

impl SectionKeys {
    /// The key's position in `all`, whatever its letter case.
    pub(super) fn find(&self, key: &str) -> Result<usize, ScenarioError> {
        let position = |key: &str| self.all.iter().position(|known| *known == key);
        position(key).or_else(|| position(&fold(key))).ok_or_else(|| {
            let why = unknown("key", key, self.all.iter().copied());
            ScenarioError::of_kind(why.kind(), format!("in {}, {why}", self.section))
        })
    }

    /// Adds a key to those that a table has had, and returns its name.
    pub(super) fn mark(
        &self,
        position: usize,
        seen: &mut u64,
    ) -> Result<&'static str, ScenarioError> {
        let key = self.all[position];
        if *seen & 1 << position != 0 {
            let why = format!("key {key:?} is repeated in {}", self.section);
            return Err(ScenarioError::of_kind(RepeatedName, why));
        }
        *seen |= 1 << position;
        Ok(key)
    }

    pub(super) fn check_required(&self, seen: u64) -> Result<(), ScenarioError> {
        for (position, key) in self.all.iter().enumerate() {
            if seen & 1 << position == 0 && self.required.contains(key) {
                let why = format!("{} lacks the key {key:?}", self.section);
                return Err(ScenarioError::of_kind(Malformed, why));
            }
        }
        Ok(())
    }
}

impl dyn UnreadValue + '_ {
    pub(super) fn scalar(&mut self) -> Result<Scalar, ReadError> {
        let mut scalar = None;
        self.read(Expected { scalar: Some(&mut scalar), ..Expected::default() })?;
        Ok(scalar.expect("any other form is an error"))
    }

    pub(super) fn scalar_or_null(&mut self) -> Result<Option<Scalar>, ReadError> {
        let mut scalar = None;
        self.read(Expected {
            scalar: Some(&mut scalar),
            allows_null: true,
            ..Expected::default()
        })?;
        Ok(scalar)
    }

    pub(super) fn text(&mut self) -> Result<CompactString, ReadError> {
        Ok(self.scalar()?.text())
    }

    pub(super) fn number(&mut self, key: &str) -> Result<f64, ReadError> {
        Ok(self.scalar()?.number(key)?)
    }

    pub(super) fn flag(&mut self, key: &str) -> Result<bool, ReadError> {
        Ok(self.scalar()?.flag(key)?)
    }

    /// Reads a table that has fixed keys.
    pub(super) fn fields(
        &mut self,
        keys: &'static SectionKeys,
        read: ReadField<'_>,
    ) -> Result<(), ReadError> {
        self.read(Expected {
            table: Some(ExpectedTable::Fields(keys, read)),
            ..Expected::default()
        })
    }

    pub(super) fn list<T>(
        &mut self,
        limit: ItemLimit,
        read: fn(&mut dyn UnreadValue) -> Result<T, ReadError>,
    ) -> Result<Vec<T>, ReadError> {
        let mut items = Vec::new();
        let mut push = |input: &mut dyn UnreadValue| {
            items.push(read(input)?);
            Ok(())
        };
        self.read(Expected { list: Some((limit, &mut push)), ..Expected::default() })?;
        items.shrink_to_fit();
        Ok(items)
    }

    /// Reads a table whose keys are the user's names.
    pub(super) fn named<T>(
        &mut self,
        limit: ItemLimit,
        read: fn(&mut dyn UnreadValue) -> Result<T, ReadError>,
    ) -> Result<Vec<(CompactString, T)>, ReadError> {
        let mut entries = Vec::new();
        let mut push = |name: &mut CompactString, input: &mut dyn UnreadValue| {
            let value = read(input)?;
            entries.push((std::mem::take(name), value));
            Ok(())
        };
        let table = Some(ExpectedTable::Named(limit, &mut push));
        self.read(Expected { table, ..Expected::default() })?;
        entries.shrink_to_fit();
        Ok(entries)
    }

    pub(super) fn names(&mut self, limit: ItemLimit) -> Result<Vec<CompactString>, ReadError> {
        self.list(limit, |input| input.text())
    }

    /// Reads amounts by resource.
    pub(super) fn amounts(&mut self) -> Result<Quantities, ReadError> {
        self.named(at_most(MAX_RESOURCES, "kinds of resource"), |input| input.text())
    }
}
