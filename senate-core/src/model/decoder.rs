//! Reads what `encode` writes. bincode's own reader passes on any count that the bytes claim, and some
//! lists reserve room for it; this one refuses a count that the remaining bytes could not fill.

use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error as _, IntoDeserializer, MapAccess, SeqAccess,
    VariantAccess, Visitor, value::Error,
};

pub(super) struct Decoder<'de>(pub(super) &'de [u8]);

impl<'de> Decoder<'de> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (first, rest) =
            self.0.split_first_chunk().ok_or_else(|| Error::custom("it is cut short"))?;
        self.0 = rest;
        Ok(*first)
    }

    /// Every element takes at least a byte.
    fn count(&mut self) -> Result<usize, Error> {
        let count = usize::try_from(u64::from_le_bytes(self.take()?)).ok();
        count
            .filter(|&count| count <= self.0.len())
            .ok_or_else(|| Error::custom("a count is too large"))
    }

    fn bytes(&mut self) -> Result<&'de [u8], Error> {
        let count = self.count()?;
        let (bytes, rest) = self.0.split_at(count);
        self.0 = rest;
        Ok(bytes)
    }

    fn flag(&mut self) -> Result<bool, Error> {
        match self.take()? {
            [flag @ (0 | 1)] => Ok(flag == 1),
            _ => Err(Error::custom("a flag is neither 0 nor 1")),
        }
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(<$type>::from_le_bytes(self.take()?))
        }
    )*};
}

macro_rules! methods {
    ($this:ident, $visitor:ident; $($method:ident($($name:ident: $type:ty),*) => $body:expr;)*) => {$(
        fn $method<V: Visitor<'de>>($this, $($name: $type,)* $visitor: V) -> Result<V::Value, Error> {
            $body
        }
    )*};
}

type Name = &'static str;

impl<'de> Deserializer<'de> for &mut Decoder<'de> {
    type Error = Error;

    numbers! {
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64, deserialize_u128 visit_u128 u128, deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64, deserialize_i128 visit_i128 i128, deserialize_f64 visit_f64 f64
    }

    methods! { self, visitor;
        deserialize_any() => Err(Error::invalid_type(serde::de::Unexpected::Other("bare bytes"), &visitor));
        deserialize_bool() => visitor.visit_bool(self.flag()?);
        deserialize_unit() => visitor.visit_unit();
        deserialize_option() => if self.flag()? { visitor.visit_some(self) } else { visitor.visit_none() };
        deserialize_newtype_struct(_name: Name) => visitor.visit_newtype_struct(self);
        deserialize_tuple(count: usize) => visitor.visit_seq(Items(count, self));
        deserialize_tuple_struct(_name: Name, count: usize) => visitor.visit_seq(Items(count, self));
        deserialize_struct(_name: Name, fields: &'static [Name]) => visitor.visit_seq(Items(fields.len(), self));
        deserialize_seq() => visitor.visit_seq(Items(self.count()?, self));
        deserialize_map() => visitor.visit_map(Items(self.count()?, self));
        deserialize_enum(_name: Name, _variants: &'static [Name]) => visitor.visit_enum(self);
        deserialize_string() => self.deserialize_str(visitor);
        deserialize_str() => visitor.visit_borrowed_str(str::from_utf8(self.bytes()?).map_err(Error::custom)?);
        deserialize_bytes() => visitor.visit_borrowed_bytes(self.bytes()?);
    }

    serde::forward_to_deserialize_any!(i8 i16 f32 char byte_buf unit_struct identifier ignored_any);

    fn is_human_readable(&self) -> bool {
        false
    }
}

/// So many more values, or pairs.
struct Items<'a, 'de>(usize, &'a mut Decoder<'de>);

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Error> {
        let Some(rest) = self.0.checked_sub(1) else { return Ok(None) };
        self.0 = rest;
        seed.deserialize(&mut *self.1).map(Some)
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0)
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_key_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Error> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<T::Value, Error> {
        seed.deserialize(&mut *self.1)
    }
}

impl<'de> EnumAccess<'de> for &mut Decoder<'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<(T::Value, Self), Error> {
        Ok((seed.deserialize(u32::from_le_bytes(self.take()?).into_deserializer())?, self))
    }
}

impl<'de> VariantAccess<'de> for &mut Decoder<'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Error> {
        seed.deserialize(self)
    }

    methods! { self, visitor;
        tuple_variant(count: usize) => visitor.visit_seq(Items(count, self));
        struct_variant(fields: &'static [Name]) => visitor.visit_seq(Items(fields.len(), self));
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use smallvec::SmallVec;

    use super::*;

    #[test]
    fn a_count_is_refused_before_any_list_sees_it() {
        let bytes = |count: u64| [&count.to_le_bytes()[..], &[7; 3]].concat();
        let read = |count| {
            SmallVec::<[u8; 1]>::deserialize(&mut Decoder(&bytes(count)))
                .map_err(|why| why.to_string())
        };
        assert_eq!(read(3).unwrap()[..], [7; 3]);
        for count in [4, 1 << 29, u64::MAX] {
            assert_eq!(read(count), Err("a count is too large".into()));
        }
    }
}
