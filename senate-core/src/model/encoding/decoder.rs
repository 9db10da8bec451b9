//! Reads what `encode` writes, from bytes that anyone may have sent.
//!
//! Some lists reserve room for as many items as the bytes claim. So the decoder refuses a count that
//! the remaining bytes could not fill, before any list sees it.

use std::fmt;

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

/// `None` unless the bytes are exactly one value.
pub(crate) fn decode_exactly<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    let mut decoder = Decoder { rest: bytes };
    match T::deserialize(&mut decoder) {
        Ok(value) if decoder.rest.is_empty() => Some(value),
        _ => None,
    }
}

/// It holds no text, since nobody would read it, and each field of each message would need code to drop it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Malformed {
    CutShort,
    CountTooLarge,
    BadValue,
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CutShort => "the bytes are cut short",
            Self::CountTooLarge => "a count is too large",
            Self::BadValue => "the bytes are not a value of this type",
        })
    }
}

impl std::error::Error for Malformed {}

impl serde::de::Error for Malformed {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::BadValue
    }
}

struct Decoder<'de> {
    rest: &'de [u8],
}

impl<'de> Decoder<'de> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (first, rest) = self.rest.split_first_chunk().ok_or(Malformed::CutShort)?;
        self.rest = rest;
        Ok(*first)
    }

    /// The length of a list, each of whose items takes at least one byte.
    fn take_count(&mut self) -> Result<usize, Malformed> {
        let count = u64::from_le_bytes(self.take()?);
        if count > self.rest.len() as u64 {
            return Err(Malformed::CountTooLarge);
        }
        Ok(count as usize)
    }

    fn take_bytes(&mut self) -> Result<&'de [u8], Malformed> {
        let count = self.take_count()?;
        let (bytes, rest) = self.rest.split_at(count);
        self.rest = rest;
        Ok(bytes)
    }

    fn take_str(&mut self) -> Result<&'de str, Malformed> {
        str::from_utf8(self.take_bytes()?).or(Err(Malformed::BadValue))
    }

    fn take_flag(&mut self) -> Result<bool, Malformed> {
        match self.take()? {
            [0] => Ok(false),
            [1] => Ok(true),
            _ => Err(Malformed::BadValue),
        }
    }

    fn items(&mut self, count: usize) -> Items<'_, 'de> {
        Items { left: count, decoder: self }
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Malformed> {
            visitor.$visit(<$type>::from_le_bytes(self.take()?))
        }
    )*};
}

/// Writes out the signature that all of serde's methods share: they end in a visitor, and return its value.
macro_rules! methods {
    ($this:ident, $visitor:ident; $($method:ident($($name:ident: $type:ty),*) => $body:expr;)*) => {$(
        fn $method<V: Visitor<'de>>($this, $($name: $type,)* $visitor: V) -> Result<V::Value, Malformed> {
            $body
        }
    )*};
}

type Name = &'static str;

impl<'de> Deserializer<'de> for &mut Decoder<'de> {
    type Error = Malformed;

    numbers! {
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64, deserialize_u128 visit_u128 u128,
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16, deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64, deserialize_i128 visit_i128 i128,
        deserialize_f32 visit_f32 f32, deserialize_f64 visit_f64 f64
    }

    methods! { self, visitor;
        deserialize_bool() => visitor.visit_bool(self.take_flag()?);
        deserialize_unit() => visitor.visit_unit();
        deserialize_unit_struct(_name: Name) => visitor.visit_unit();
        deserialize_option() => if self.take_flag()? { visitor.visit_some(self) } else { visitor.visit_none() };
        deserialize_newtype_struct(_name: Name) => visitor.visit_newtype_struct(self);
        deserialize_tuple(count: usize) => visitor.visit_seq(self.items(count));
        deserialize_tuple_struct(_name: Name, count: usize) => visitor.visit_seq(self.items(count));
        deserialize_struct(_name: Name, fields: &'static [Name]) => visitor.visit_seq(self.items(fields.len()));
        deserialize_seq() => visitor.visit_seq(Items { left: self.take_count()?, decoder: self });
        deserialize_map() => visitor.visit_map(Items { left: self.take_count()?, decoder: self });
        deserialize_enum(_name: Name, _variants: &'static [Name]) => visitor.visit_enum(self);
        deserialize_string() => visitor.visit_borrowed_str(self.take_str()?);
        deserialize_str() => visitor.visit_borrowed_str(self.take_str()?);
        deserialize_char() => visitor.visit_borrowed_str(self.take_str()?);
        deserialize_bytes() => visitor.visit_borrowed_bytes(self.take_bytes()?);
    }

    /// The bytes do not say what type they hold.
    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Malformed> {
        Err(Malformed::BadValue)
    }

    serde::forward_to_deserialize_any!(byte_buf identifier ignored_any);

    fn is_human_readable(&self) -> bool {
        false
    }
}

/// The fields of a struct, the items of a list or the pairs of a map.
struct Items<'a, 'de> {
    left: usize,
    decoder: &'a mut Decoder<'de>,
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Malformed;

    /// Serde's default goes through a seed, which costs several more functions for each type.
    fn next_element<T: Deserialize<'de>>(&mut self) -> Result<Option<T>, Malformed> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        match T::deserialize(&mut *self.decoder) {
            Ok(item) => Ok(Some(item)),
            Err(why) => Err(why),
        }
    }

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Malformed> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        seed.deserialize(&mut *self.decoder).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.left)
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Malformed;

    fn next_key_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Malformed> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value, Malformed> {
        seed.deserialize(&mut *self.decoder)
    }
}

impl<'de> EnumAccess<'de> for &mut Decoder<'de> {
    type Error = Malformed;
    type Variant = Self;

    fn variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<(T::Value, Self), Malformed> {
        let index = u32::from_le_bytes(self.take()?);
        let variant = seed.deserialize(IntoDeserializer::<Malformed>::into_deserializer(index))?;
        Ok((variant, self))
    }
}

impl<'de> VariantAccess<'de> for &mut Decoder<'de> {
    type Error = Malformed;

    fn unit_variant(self) -> Result<(), Malformed> {
        Ok(())
    }

    fn newtype_variant<T: Deserialize<'de>>(self) -> Result<T, Malformed> {
        T::deserialize(self)
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Malformed> {
        seed.deserialize(self)
    }

    methods! { self, visitor;
        tuple_variant(count: usize) => visitor.visit_seq(self.items(count));
        struct_variant(fields: &'static [Name]) => visitor.visit_seq(self.items(fields.len()));
    }
}

#[cfg(test)]
mod tests {
    use smallvec::SmallVec;

    use super::*;

    #[test]
    fn a_count_is_refused_before_any_list_sees_it() {
        let read = |count: u64| {
            let bytes = [&count.to_le_bytes()[..], &[7; 3]].concat();
            SmallVec::<[u8; 1]>::deserialize(&mut Decoder { rest: &bytes })
        };
        assert_eq!(read(3).unwrap()[..], [7; 3]);
        for count in [4, 1 << 29, u64::MAX] {
            assert_eq!(read(count), Err(Malformed::CountTooLarge));
        }
    }
}
