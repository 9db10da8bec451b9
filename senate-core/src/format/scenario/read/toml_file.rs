//! TOML, whose parser holds the whole document in memory.

use toml::de::{DeTable, DeValue, Deserializer, Error};

use super::{input::ReadItem, serde_input::read_root, trail::ErrorTrail};
use crate::model::{ScenarioError, ScenarioErrorKind::OverLimit};

const MAX_BYTES: usize = 64 << 20;
const MAX_MEMORY: usize = 3 << 30;

pub(super) fn parse(text: &str, read: ReadItem<'_>) -> Result<(), ScenarioError> {
    let mut trail = ErrorTrail::default();
    let mut document = match DeTable::parse(text) {
        Ok(document) => document,
        Err(error) => return Err(describe(&error, trail, text)),
    };
    order_by_first_mention(document.get_mut());
    let result = read_root(Deserializer::from(document), read, &mut trail);
    result.map_err(|error| describe(&error, trail, text))
}

fn describe(error: &Error, trail: ErrorTrail, text: &str) -> ScenarioError {
    let why = error.message();
    let span = error.span().unwrap_or(0..0);
    let before = text.get(..span.start).unwrap_or("");
    let line = 1 + before.matches('\n').count();
    let column = 1 + before.chars().rev().take_while(|&c| c != '\n').count();
    let found = text.get(span).unwrap_or("");
    // The parser's own messages quote nothing, so they do not say which key they mean.
    let message = if !why.contains('"') && (1..60).contains(&found.len()) {
        format!("{why} ({found}) at line {line}")
    } else {
        format!("{why} at line {line}")
    };
    trail.into_error(message).on_line(line, Some(column))
}

pub(super) fn check_size(text: &str) -> Result<(), ScenarioError> {
    // These are the most bytes of memory that the parser was measured to take for each character.
    let memory = |byte| match byte {
        b'{' | b'[' | b'.' => 600,
        b',' | b'=' | b'\n' => 200,
        b']' | b'}' => 50,
        _ => 4,
    };
    if text.len() <= MAX_BYTES && text.bytes().map(memory).sum::<usize>() <= MAX_MEMORY {
        return Ok(());
    }
    Err(ScenarioError::of_kind(
        OverLimit,
        "it is too large for TOML, whose limit is 64 MiB, or what 3 GiB of memory can parse: usually 40 MiB. \
         JSON is read up to 512 MiB, and `senate import toml FILE` converts to it on a machine with the memory",
    ))
}

/// The parser lists a table where its own header stands, even if one of its subtables came earlier. This
/// puts each entry where it is first mentioned, and returns the earliest of those places.
fn order_by_first_mention(table: &mut DeTable<'_>) -> usize {
    // Each entry's first mention, and its position in the table.
    let mut order = Vec::with_capacity(table.len());
    for (position, (key, value)) in table.iter_mut().enumerate() {
        order.push((key.span().start.min(order_within(value.get_mut())), position));
    }
    if !order.is_sorted() {
        order.sort_unstable();
        let mut entries: Vec<_> = std::mem::take(table).into_iter().map(Some).collect();
        for &(_, position) in &order {
            let (key, value) = entries[position].take().expect("each position is listed once");
            table.insert(key, value);
        }
    }
    order.first().map_or(usize::MAX, |&(first_mention, _)| first_mention)
}

/// Orders the tables within a value, and returns the first place that mentions any of their keys.
fn order_within(value: &mut DeValue<'_>) -> usize {
    match value {
        DeValue::Table(table) => order_by_first_mention(table),
        DeValue::Array(items) => {
            let mut first_mention = usize::MAX;
            for item in items.iter_mut() {
                if let DeValue::Table(table) = item.get_mut() {
                    first_mention = first_mention.min(order_by_first_mention(table));
                }
            }
            first_mention
        }
        _ => usize::MAX,
    }
}
