//! Amounts and labels as the user wrote them, before any name is checked.

use std::fmt::Display;

use compact_str::{CompactString, format_compact};

use crate::model::{
    Amount, Amounts, MAX_RESOURCES, Names, ScenarioError, ScenarioErrorKind::RepeatedName,
};

/// Resources with their amounts, or labels with their values, as written.
pub(crate) type Quantities = Vec<(CompactString, CompactString)>;

// Users' crates compile a copy of these for each type that they pass, so the generic parts are tiny.

pub(super) fn quantities(
    given: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
) -> Quantities {
    let given = given.into_iter();
    let mut quantities = Vec::with_capacity(given.size_hint().0);
    for (name, amount) in given {
        quantities.push((owned_name(name.as_ref()), written(&amount)));
    }
    quantities
}

pub(super) fn owned_names(given: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<CompactString> {
    let given = given.into_iter();
    let mut names = Vec::with_capacity(given.size_hint().0);
    for name in given {
        names.push(owned_name(name.as_ref()));
    }
    names
}

pub(super) fn owned_name(name: &str) -> CompactString {
    name.into()
}

pub(super) fn written(value: &dyn Display) -> CompactString {
    format_compact!("{value}")
}

/// One amount for each of `resources`.
pub(super) fn amounts(given: &Quantities, resources: &Names) -> Result<Amounts, ScenarioError> {
    let mut row = Amounts::from_elem(Amount::ZERO, resources.len());
    let mut spellings: [Option<&str>; MAX_RESOURCES] = [None; MAX_RESOURCES];
    for (name, amount) in given {
        let resource = resources.resolve(name)?;
        if let Some(first) = spellings[resource] {
            return Err(ScenarioError::of_kind(
                RepeatedName,
                format!("resource {name:?} repeats {first:?}"),
            ));
        }
        spellings[resource] = Some(name);
        row[resource] = Amount::parse(amount).map_err(|why| ScenarioError::at(name, why))?;
    }
    Ok(row)
}
