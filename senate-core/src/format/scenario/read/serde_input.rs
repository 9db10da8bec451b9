//! Makes an [`UnreadValue`] of any serde parser. It has one visitor, so each parser is compiled once.

use std::fmt;

use compact_str::{CompactString, format_compact};
use serde::{
    Deserializer,
    de::{DeserializeSeed, Error, MapAccess, SeqAccess, Unexpected, Visitor},
};

use super::{
    input::{
        Expected, ExpectedTable, ItemLimit, ReadEntry, ReadError, ReadField, ReadItem, SectionKeys,
        UnreadValue,
    },
    scalar::Scalar,
    trail::ErrorTrail,
};

/// If any crate in the program turns on serde_json's `arbitrary_precision`, a number may come as a table
/// with this one key.
const JSON_NUMBER_KEY: &str = "$serde_json::private::Number";

/// Hands the whole document to `read`.
pub(super) fn read_root<'de, D: Deserializer<'de>>(
    parser: D,
    read: ReadItem<'_>,
    trail: &mut ErrorTrail,
) -> Result<(), D::Error> {
    InputSeed { read, trail }.deserialize(parser)
}

struct ParserInput<'a, 'de, D: Deserializer<'de>> {
    /// Reading takes this.
    parser: Option<D>,
    error: Option<D::Error>,
    trail: &'a mut ErrorTrail,
}

impl<'de, D: Deserializer<'de>> UnreadValue for ParserInput<'_, 'de, D> {
    fn read(&mut self, expected: Expected<'_>) -> Result<(), ReadError> {
        let parser = self.parser.take().expect("a value is read once");
        let visitor = ValueVisitor { expected, trail: self.trail };
        let Expected { scalar, list, table, .. } = &visitor.expected;
        let result = match (scalar, list, table) {
            (None, Some(_), None) => parser.deserialize_seq(visitor),
            (None, None, Some(_)) => parser.deserialize_map(visitor),
            _ => parser.deserialize_any(visitor),
        };
        match result {
            Ok(()) => Ok(()),
            Err(error) => {
                self.error = Some(error);
                Err(ReadError::Parser)
            }
        }
    }
}

/// Hands the next value to a function.
struct InputSeed<'a> {
    read: ReadItem<'a>,
    trail: &'a mut ErrorTrail,
}

impl<'de> DeserializeSeed<'de> for InputSeed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        let mut input = ParserInput { parser: Some(parser), error: None, trail: self.trail };
        match (self.read)(&mut input) {
            Ok(()) => Ok(()),
            Err(ReadError::Invalid(why)) => Err(input.trail.raise(why)),
            Err(ReadError::Parser) => Err(input.error.expect("only this parser can have failed")),
        }
    }
}

struct ValueVisitor<'a, 'b> {
    expected: Expected<'a>,
    trail: &'b mut ErrorTrail,
}

impl ValueVisitor<'_, '_> {
    fn take_scalar<E: Error>(self, scalar: Scalar, found: Unexpected<'_>) -> Result<(), E> {
        let Some(slot) = self.expected.scalar else { return Err(E::invalid_type(found, &self)) };
        *slot = Some(scalar);
        Ok(())
    }
}

impl<'de> Visitor<'de> for ValueVisitor<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.expected, f)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        self.take_scalar(Scalar::Text(text.into()), Unexpected::Str(text))
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<(), E> {
        self.take_scalar(Scalar::Text(format_compact!("{flag}")), Unexpected::Bool(flag))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<(), E> {
        self.take_scalar(Scalar::Whole(number), Unexpected::Unsigned(number))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<(), E> {
        let scalar = match u64::try_from(number) {
            Ok(whole) => Scalar::Whole(whole),
            Err(_) => Scalar::Text(format_compact!("{number}")),
        };
        self.take_scalar(scalar, Unexpected::Signed(number))
    }

    fn visit_i128<E: Error>(self, number: i128) -> Result<(), E> {
        self.take_scalar(Scalar::Text(format_compact!("{number}")), Unexpected::Other("integer"))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<(), E> {
        self.take_scalar(Scalar::Float(number), Unexpected::Float(number))
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        if self.expected.allows_null {
            Ok(())
        } else {
            Err(E::invalid_type(Unexpected::Unit, &self))
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<(), A::Error> {
        let Some((limit, read)) = self.expected.list else {
            return Err(Error::invalid_type(Unexpected::Seq, &self));
        };
        read_list(items, limit, read, self.trail)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        match self.expected.table {
            Some(ExpectedTable::Fields(keys, read)) => read_fields(map, keys, read, self.trail),
            Some(ExpectedTable::Named(limit, read)) => read_named(map, limit, read, self.trail),
            None => match read_json_number(map) {
                Some(number) => self.visit_f64(number),
                None => Err(Error::invalid_type(Unexpected::Map, &self)),
            },
        }
    }
}

fn read_list<'de, A: SeqAccess<'de>>(
    mut items: A,
    limit: ItemLimit,
    read: ReadItem<'_>,
    trail: &mut ErrorTrail,
) -> Result<(), A::Error> {
    let mut number = 1;
    loop {
        match items.next_element_seed(InputSeed { read: &mut *read, trail }) {
            Ok(Some(())) => limit.check(number).map_err(|why| trail.raise::<A::Error>(why))?,
            Ok(None) => return Ok(()),
            Err(error) => {
                trail.leave(&number);
                return Err(error);
            }
        }
        number += 1;
    }
}

fn read_fields<'de, A: MapAccess<'de>>(
    mut map: A,
    keys: &'static SectionKeys,
    read: ReadField<'_>,
    trail: &mut ErrorTrail,
) -> Result<(), A::Error> {
    let mut seen = 0;
    while let Some(position) = map.next_key_seed(KeySeed { keys, trail })? {
        let key = keys.mark(position, &mut seen).map_err(|why| trail.raise::<A::Error>(why))?;
        let seed = InputSeed { read: &mut |input| read(key, input), trail };
        if let Err(error) = map.next_value_seed(seed) {
            trail.leave(&key);
            return Err(error);
        }
    }
    keys.check_required(seen).map_err(|why| trail.raise::<A::Error>(why))
}

fn read_named<'de, A: MapAccess<'de>>(
    mut map: A,
    limit: ItemLimit,
    read: ReadEntry<'_>,
    trail: &mut ErrorTrail,
) -> Result<(), A::Error> {
    let mut count = 0;
    while let Some(mut name) = map.next_key::<CompactString>()? {
        let seed = InputSeed { read: &mut |input| read(&mut name, input), trail };
        if let Err(error) = map.next_value_seed(seed) {
            trail.leave(&name);
            return Err(error);
        }
        count += 1;
        limit.check(count).map_err(|why| trail.raise::<A::Error>(why))?;
    }
    Ok(())
}

fn read_json_number<'de, A: MapAccess<'de>>(mut map: A) -> Option<f64> {
    if map.next_key::<CompactString>().ok()?? != JSON_NUMBER_KEY {
        return None;
    }
    let mut digits = CompactString::default();
    let mut read = |input: &mut dyn UnreadValue| {
        digits = input.text()?;
        Ok(())
    };
    map.next_value_seed(InputSeed { read: &mut read, trail: &mut ErrorTrail::default() }).ok()?;
    digits.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Reads a key as its position among the section's keys.
struct KeySeed<'a> {
    keys: &'static SectionKeys,
    trail: &'a mut ErrorTrail,
}

impl<'de> DeserializeSeed<'de> for KeySeed<'_> {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<usize, D::Error> {
        parser.deserialize_str(self)
    }
}

impl Visitor<'_> for KeySeed<'_> {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<usize, E> {
        self.keys.find(key).map_err(|why| self.trail.raise(why))
    }
}
