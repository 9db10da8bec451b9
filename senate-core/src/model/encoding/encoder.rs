//! Writes a value's bytes, or only counts them.
//!
//! Each type's `Serialize` is compiled once for writing and once for counting. Every message of every run
//! is counted, and a copy of its own lets the compiler reduce that to a few additions. Neither copy has
//! paths for errors, since the error type has no values.

use std::fmt;

use serde::{
    Serialize, Serializer,
    ser::{
        SerializeMap, SerializeSeq, SerializeStruct, SerializeStructVariant, SerializeTuple,
        SerializeTupleStruct, SerializeTupleVariant,
    },
};

pub(crate) fn to_bytes(value: impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(value, &mut bytes);
    bytes
}

/// Appends the value to `bytes`.
pub(crate) fn encode(value: impl Serialize, bytes: &mut Vec<u8>) {
    let Ok(()) = value.serialize(&mut Encoder(bytes));
}

/// How many bytes `encode` would write. Counting skips every part that states its own size.
#[inline]
pub(crate) fn encoded_size(value: &impl Serialize) -> u64 {
    let mut counter = Encoder(ByteCount(0));
    let Ok(()) = value.serialize(&mut counter);
    counter.0.0
}

/// Serde has no call that passes a size to a serializer. So a value of known size poses as a tuple
/// struct with this name, which no real one can have, and gives its size as the number of fields.
const KNOWN_SIZE: &str = "";

/// Serializes a value that takes exactly `size` bytes, so that counting need not look inside it.
#[inline]
pub(crate) fn serialize_with_size<S: Serializer>(
    value: &impl Serialize,
    size: u64,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut wrapper = serializer.serialize_tuple_struct(KNOWN_SIZE, size as usize)?;
    wrapper.serialize_field(value)?;
    wrapper.end()
}

/// Bytes that are copied whole, and not one by one.
#[cfg(feature = "nats")]
#[derive(Clone, Copy, serde::Deserialize)]
pub(crate) struct Raw<'a>(pub(crate) &'a [u8]);

#[cfg(feature = "nats")]
impl Serialize for Raw<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// Where an encoder's bytes go.
trait Output {
    fn put<const N: usize>(&mut self, bytes: [u8; N]);

    fn put_slice(&mut self, bytes: &[u8]);

    /// Takes `size` in place of a value's bytes, or returns false if it needs the bytes themselves.
    fn skip(&mut self, size: u64) -> bool;
}

impl Output for &mut Vec<u8> {
    /// Out of line, because every field of every message would otherwise hold the code that grows a `Vec`.
    #[inline(never)]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) {
        self.extend_from_slice(&bytes);
    }

    fn put_slice(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }

    #[inline]
    fn skip(&mut self, _: u64) -> bool {
        false
    }
}

struct ByteCount(u64);

impl Output for ByteCount {
    #[inline]
    fn put<const N: usize>(&mut self, _: [u8; N]) {
        self.0 += N as u64;
    }

    #[inline]
    fn put_slice(&mut self, bytes: &[u8]) {
        self.0 += bytes.len() as u64;
    }

    #[inline]
    fn skip(&mut self, size: u64) -> bool {
        self.0 += size;
        true
    }
}

struct Encoder<O>(O);

impl<O: Output> Encoder<O> {
    #[inline]
    fn put_length(&mut self, length: Option<usize>) {
        let length = length.expect("every list in a message knows its length");
        self.0.put((length as u64).to_le_bytes());
    }
}

/// Encoding into memory cannot fail.
#[derive(Debug)]
enum Never {}

impl fmt::Display for Never {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {}
    }
}

impl std::error::Error for Never {}

impl serde::ser::Error for Never {
    fn custom<T: fmt::Display>(why: T) -> Self {
        panic!("a value that must stay in its process was encoded: {why}")
    }
}

type Done = Result<(), Never>;
type Name = &'static str;

macro_rules! numbers {
    ($($method:ident($type:ty))*) => {$(
        #[inline]
        fn $method(self, number: $type) -> Done {
            self.0.put(number.to_le_bytes());
            Ok(())
        }
    )*};
}

impl<'a, O: Output> Serializer for &'a mut Encoder<O> {
    type Ok = ();
    type Error = Never;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = TupleFields<'a, O>;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    numbers! {
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128)
        serialize_f32(f32) serialize_f64(f64)
    }

    #[inline]
    fn serialize_bool(self, flag: bool) -> Done {
        self.serialize_u8(flag.into())
    }

    fn serialize_char(self, letter: char) -> Done {
        self.serialize_str(letter.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Done {
        self.serialize_bytes(text.as_bytes())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Done {
        self.put_length(Some(bytes.len()));
        self.0.put_slice(bytes);
        Ok(())
    }

    #[inline]
    fn serialize_none(self) -> Done {
        self.serialize_bool(false)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Done {
        self.0.put([1]);
        value.serialize(self)
    }

    #[inline]
    fn serialize_unit(self) -> Done {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Done {
        Ok(())
    }

    #[inline]
    fn serialize_unit_variant(self, _: Name, variant: u32, _: Name) -> Done {
        self.serialize_u32(variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Done {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        variant: u32,
        _: Name,
        value: &T,
    ) -> Done {
        self.0.put(variant.to_le_bytes());
        value.serialize(self)
    }

    #[inline]
    fn serialize_seq(self, length: Option<usize>) -> Result<Self, Never> {
        self.put_length(length);
        Ok(self)
    }

    /// A plain loop compiles to a fraction of serde's default, which folds with a closure.
    #[inline]
    fn collect_seq<I: IntoIterator<Item: Serialize>>(self, items: I) -> Done {
        let items = items.into_iter();
        let (least, most) = items.size_hint();
        self.put_length(if most == Some(least) { most } else { None });
        for item in items {
            let Ok(()) = item.serialize(&mut *self);
        }
        Ok(())
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<Self, Never> {
        Ok(self)
    }

    #[inline]
    fn serialize_tuple_struct(self, name: Name, count: usize) -> Result<TupleFields<'a, O>, Never> {
        let is_counted = name == KNOWN_SIZE && self.0.skip(count as u64);
        Ok(TupleFields { encoder: self, is_counted })
    }

    #[inline]
    fn serialize_tuple_variant(
        self,
        _: Name,
        variant: u32,
        _: Name,
        _: usize,
    ) -> Result<Self, Never> {
        self.0.put(variant.to_le_bytes());
        Ok(self)
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Self, Never> {
        self.serialize_seq(length)
    }

    #[inline]
    fn serialize_struct(self, _: Name, _: usize) -> Result<Self, Never> {
        Ok(self)
    }

    #[inline]
    fn serialize_struct_variant(
        self,
        _: Name,
        variant: u32,
        _: Name,
        _: usize,
    ) -> Result<Self, Never> {
        self.0.put(variant.to_le_bytes());
        Ok(self)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

/// Every kind of compound value is its parts, one after another.
macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ty)?)),+ })*) => {$(
        impl<O: Output> $compound for &mut Encoder<O> {
            type Ok = ();
            type Error = Never;

            $(
                #[inline]
                fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &T) -> Done {
                    part.serialize(&mut **self)
                }
            )+

            #[inline]
            fn end(self) -> Done {
                Ok(())
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key(), serialize_value() }
    SerializeStruct { serialize_field(Name) }
    SerializeStructVariant { serialize_field(Name) }
}

/// The fields of a tuple struct, or the one value behind `KNOWN_SIZE`.
struct TupleFields<'a, O> {
    encoder: &'a mut Encoder<O>,
    is_counted: bool,
}

impl<O: Output> SerializeTupleStruct for TupleFields<'_, O> {
    type Ok = ();
    type Error = Never;

    #[inline]
    fn serialize_field<T: Serialize + ?Sized>(&mut self, field: &T) -> Done {
        if self.is_counted { Ok(()) } else { field.serialize(&mut *self.encoder) }
    }

    #[inline]
    fn end(self) -> Done {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::Deserialize;

    use super::*;
    use crate::model::encoding::decoder::decode_exactly;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Pair(u8, i32);

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Specimen {
        Unit,
        Newtype(Option<u16>),
        Tuple(bool, Pair),
        Struct { text: String, map: BTreeMap<u8, f64> },
    }

    #[test]
    fn every_shape_of_value_has_its_documented_bytes() {
        let specimens = vec![
            Specimen::Unit,
            Specimen::Newtype(None),
            Specimen::Newtype(Some(0x0102)),
            Specimen::Tuple(true, Pair(9, -2)),
            Specimen::Struct { text: "é".into(), map: [(5, 1.0)].into() },
        ];
        let expected = [
            &[5, 0, 0, 0, 0, 0, 0, 0][..],
            &[0, 0, 0, 0],
            &[1, 0, 0, 0, 0],
            &[1, 0, 0, 0, 1, 2, 1],
            &[2, 0, 0, 0, 1, 9, 0xFE, 0xFF, 0xFF, 0xFF],
            &[3, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0xC3, 0xA9],
            &[1, 0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 0xF0, 0x3F],
        ]
        .concat();
        assert_eq!(to_bytes(&specimens), expected);
        assert_eq!(encoded_size(&specimens), expected.len() as u64);
        assert_eq!(decode_exactly(&expected), Some(specimens));
    }
}
