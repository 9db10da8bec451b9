//! TOML, whose parser holds the whole document in memory.

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::model::ScenarioError;

const MAX_MEMORY: usize = 3 << 30;

pub(super) fn parse<T: DeserializeOwned>(text: &str) -> Result<T, ScenarioError> {
    let read = || {
        let mut document = DeTable::parse(text)?;
        order_by_first_mention(document.get_mut());
        T::deserialize(Deserializer::from(document))
    };
    read().map_err(|error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or("");
        let line = 1 + before.matches('\n').count();
        // The parser's own messages do not say which key they mean.
        let found = error
            .span()
            .and_then(|span| text.get(span))
            .filter(|found| (1..60).contains(&found.len()));
        let found = found
            .filter(|_| !error.message().contains('"'))
            .map_or(String::new(), |found| format!(" ({found})"));
        ScenarioError::new(format!("{}{found} at line {line}", error.message()))
    })
}

pub(super) fn check_size(text: &str) -> Result<(), ScenarioError> {
    // The most that the parser was measured to take for each.
    let memory = |byte| match byte {
        b'{' | b'[' | b'.' => 600,
        b',' | b'=' | b'\n' => 200,
        b']' | b'}' => 50,
        _ => 4,
    };
    if text.len() <= 64 << 20 && text.bytes().map(memory).sum::<usize>() <= MAX_MEMORY {
        return Ok(());
    }
    Err(ScenarioError::new(
        "it is too large for TOML, whose limit is 64 MiB, or what 3 GiB of memory can parse: usually 40 MiB. \
         JSON is read up to 512 MiB, and `senate import toml FILE` converts to it on a machine with the memory",
    ))
}

/// The parser lists a table where its own header stands, even if one of its subtables came earlier. It
/// gives where the first of all is mentioned.
fn order_by_first_mention(table: &mut DeTable<'_>) -> usize {
    let first_mention = |value: &mut DeValue<'_>| match value {
        DeValue::Table(table) => order_by_first_mention(table),
        DeValue::Array(items) => {
            let tables = items.iter_mut().filter_map(|item| {
                if let DeValue::Table(table) = item.get_mut() { Some(table) } else { None }
            });
            tables.map(order_by_first_mention).min().unwrap_or(usize::MAX)
        }
        _ => usize::MAX,
    };
    let firsts: Vec<_> = table
        .iter_mut()
        .map(|(key, value)| key.span().start.min(first_mention(value.get_mut())))
        .collect();
    if !firsts.is_sorted() {
        let mut entries: Vec<_> = firsts.iter().zip(std::mem::take(table)).collect();
        entries.sort_by_key(|(first, _)| **first);
        table.extend(entries.into_iter().map(|(_, entry)| entry));
    }
    firsts.into_iter().min().unwrap_or(usize::MAX)
}
