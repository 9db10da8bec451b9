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
};

/// If any crate in the program turns on serde_json's `arbitrary_precision`, a number may come as a table
/// with this one key.
const JSON_NUMBER_KEY: &str = "$serde_json::private::Number";

/// Hands the whole document to `read`.
pub(super) fn read_root<'de, D: Deserializer<'de>>(
    parser: D,
    read: ReadItem<'_>,
) -> Result<(), D::Error> {
    InputSeed(read).deserialize(parser)
}

struct ParserInput<'de, D: Deserializer<'de>> {
    /// Reading takes this.
    parser: Option<D>,
    error: Option<D::Error>,
}

impl<'de, D: Deserializer<'de>> UnreadValue for ParserInput<'de, D> {
    fn read(&mut self, expected: Expected<'_>) -> Result<(), ReadError> {
        let parser = self.parser.take().expect("a value is read once");
        let result = match (&expected.scalar, &expected.list, &expected.table) {
            (None, Some(_), None) => parser.deserialize_seq(expected),
            (None, None, Some(_)) => parser.deserialize_map(expected),
            _ => parser.deserialize_any(expected),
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
struct InputSeed<'a>(ReadItem<'a>);

impl<'de> DeserializeSeed<'de> for InputSeed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        let mut input = ParserInput { parser: Some(parser), error: None };
        match self.0(&mut input) {
            Ok(()) => Ok(()),
            Err(ReadError::Invalid(why)) => Err(Error::custom(why)),
            Err(ReadError::Parser) => Err(input.error.expect("only this parser can have failed")),
        }
    }
}

impl Expected<'_> {
    fn take_scalar<E: Error>(self, scalar: Scalar, found: Unexpected<'_>) -> Result<(), E> {
        let Some(slot) = self.scalar else { return Err(E::invalid_type(found, &self)) };
        *slot = Some(scalar);
        Ok(())
    }
}

impl<'de> Visitor<'de> for Expected<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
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
        if self.allows_null { Ok(()) } else { Err(E::invalid_type(Unexpected::Unit, &self)) }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Some((limit, read)) = self.list else {
            return Err(Error::invalid_type(Unexpected::Seq, &self));
        };
        let mut count = 0;
        while items.next_element_seed(InputSeed(&mut *read))?.is_some() {
            count += 1;
            limit.check(count).map_err(Error::custom)?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        match self.table {
            Some(ExpectedTable::Fields(keys, read)) => read_fields(map, keys, read),
            Some(ExpectedTable::Named(limit, read)) => read_named(map, limit, read),
            None => match read_json_number(map) {
                Some(number) => self.visit_f64(number),
                None => Err(Error::invalid_type(Unexpected::Map, &self)),
            },
        }
    }
}

fn read_fields<'de, A: MapAccess<'de>>(
    mut map: A,
    keys: &'static SectionKeys,
    read: ReadField<'_>,
) -> Result<(), A::Error> {
    let mut seen = 0;
    while let Some(position) = map.next_key_seed(keys)? {
        let key = keys.mark(position, &mut seen).map_err(Error::custom)?;
        map.next_value_seed(InputSeed(&mut |input| read(key, input)))?;
    }
    keys.check_required(seen).map_err(Error::custom)
}

fn read_named<'de, A: MapAccess<'de>>(
    mut map: A,
    limit: ItemLimit,
    read: ReadEntry<'_>,
) -> Result<(), A::Error> {
    let mut count = 0;
    while let Some(mut name) = map.next_key::<CompactString>()? {
        map.next_value_seed(InputSeed(&mut |input| read(std::mem::take(&mut name), input)))?;
        count += 1;
        limit.check(count).map_err(Error::custom)?;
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
    map.next_value_seed(InputSeed(&mut read)).ok()?;
    digits.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Reads a key as its position among the section's keys.
impl<'de> DeserializeSeed<'de> for &SectionKeys {
    type Value = usize;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<usize, D::Error> {
        parser.deserialize_str(self)
    }
}

impl Visitor<'_> for &SectionKeys {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<usize, E> {
        self.find(key).map_err(E::custom)
    }
}
