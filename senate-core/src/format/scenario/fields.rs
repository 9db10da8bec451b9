//! Serde building blocks that keep order, forgive spelling, and stop at a limit.

use std::{fmt, marker::PhantomData};

use compact_str::{CompactString, ToCompactString};
use serde::{
    Deserialize, Deserializer,
    de::{
        Error, IntoDeserializer, MapAccess, SeqAccess, Unexpected, Visitor,
        value::{MapAccessDeserializer, SeqAccessDeserializer},
    },
};

use crate::model::{Millis, fold, unknown};

/// A string, number or flag, in quotes or not.
pub(super) enum Scalar {
    Text(CompactString),
    Whole(u64),
    Float(f64),
}

impl Scalar {
    pub(super) fn text(self) -> CompactString {
        match self {
            Self::Text(text) => text,
            Self::Whole(number) => number.to_compact_string(),
            Self::Float(number) => number.to_compact_string(),
        }
    }

    pub(super) fn number<E: Error>(self, key: &str) -> Result<f64, E> {
        match self {
            Self::Text(text) => text
                .trim()
                .parse()
                .map_err(|_| E::custom(format!("{key} must be a number, not {text:?}"))),
            Self::Whole(number) => Ok(number as f64),
            Self::Float(number) => Ok(number),
        }
    }

    pub(super) fn whole<E: Error>(self, key: &str) -> Result<u64, E> {
        let text = self.text();
        let digits = text.trim().strip_suffix(".0").unwrap_or(text.trim());
        digits
            .parse()
            .map_err(|_| E::custom(format!("{key} must be a whole number from 0, not {text:?}")))
    }

    pub(super) fn integer<E: Error>(self, key: &str) -> Result<i64, E> {
        let text = self.text();
        let digits = text.trim().strip_suffix(".0").unwrap_or(text.trim());
        digits.parse().map_err(|_| E::custom(format!("{key} must be a whole number, not {text:?}")))
    }

    pub(super) fn seconds<E: Error>(self, key: &str) -> Result<Millis, E> {
        Millis::from_seconds(self.number(key)?).map_err(|why| E::custom(format!("{key} {why}")))
    }

    pub(super) fn flag<E: Error>(self, key: &str) -> Result<bool, E> {
        let text = self.text();
        fold(&text)
            .parse()
            .map_err(|_| E::custom(format!("{key} must be true or false, not {text:?}")))
    }

    pub(super) fn keyword<T: std::str::FromStr<Err: fmt::Display>, E: Error>(self) -> Result<T, E> {
        self.text().parse().map_err(E::custom)
    }
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Any;
        impl<'de> Visitor<'de> for Any {
            type Value = Scalar;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a name or a number")
            }

            fn visit_str<E>(self, text: &str) -> Result<Scalar, E> {
                Ok(Scalar::Text(text.into()))
            }

            fn visit_bool<E>(self, flag: bool) -> Result<Scalar, E> {
                Ok(Scalar::Text(flag.to_compact_string()))
            }

            fn visit_u64<E>(self, number: u64) -> Result<Scalar, E> {
                Ok(Scalar::Whole(number))
            }

            fn visit_i64<E>(self, number: i64) -> Result<Scalar, E> {
                Ok(u64::try_from(number)
                    .map_or_else(|_| Scalar::Text(number.to_compact_string()), Scalar::Whole))
            }

            fn visit_i128<E>(self, number: i128) -> Result<Scalar, E> {
                Ok(Scalar::Text(number.to_compact_string()))
            }

            fn visit_f64<E>(self, number: f64) -> Result<Scalar, E> {
                Ok(Scalar::Float(number))
            }

            /// A number comes as a map if any crate in the program turns on serde_json's `arbitrary_precision`.
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Scalar, A::Error> {
                let number = serde_json::Number::deserialize(MapAccessDeserializer::new(map));
                let number = number.ok().and_then(|number| number.as_f64());
                number.map(Scalar::Float).ok_or_else(|| Error::invalid_type(Unexpected::Map, &self))
            }
        }
        deserializer.deserialize_any(Any)
    }
}

/// A table with a fixed set of keys.
pub(super) trait Record: Default {
    const WHAT: &'static str;
    const KEYS: &'static [&'static str];
    const REQUIRED: &'static [&'static str];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error>;
}

pub(super) struct Keyed<T>(pub(super) T);

impl<'de, T: Record> Deserialize<'de> for Keyed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Keyed(T::default()))
    }
}

impl<'de, T: Record> Visitor<'de> for Keyed<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} with the keys {}", T::WHAT, T::KEYS.join(", "))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = 0_u64;
        while let Some(Key(at, _)) = map.next_key::<Key<T>>()? {
            if seen >> at & 1 == 1 {
                return Err(A::Error::custom(format!(
                    "key {:?} is repeated in {}",
                    T::KEYS[at],
                    T::WHAT
                )));
            }
            seen |= 1 << at;
            self.0.read(T::KEYS[at], &mut map)?;
        }
        match T::KEYS
            .iter()
            .enumerate()
            .find(|(at, key)| seen >> at & 1 == 0 && T::REQUIRED.contains(key))
        {
            Some((_, key)) => Err(A::Error::custom(format!("{} lacks the key {key:?}", T::WHAT))),
            None => Ok(self),
        }
    }
}

/// A position in `T::KEYS`.
struct Key<T>(usize, PhantomData<T>);

impl<'de, T: Record> Deserialize<'de> for Key<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Key(0, PhantomData))
    }
}

impl<T: Record> Visitor<'_> for Key<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<Self, E> {
        let find = |key: &str| T::KEYS.iter().position(|known| *known == key);
        let at = find(key).or_else(|| find(&fold(key)));
        let unknown = || {
            E::custom(format!("in {}, {}", T::WHAT, unknown("key", key, T::KEYS.iter().copied())))
        };
        Ok(Key(at.ok_or_else(unknown)?, PhantomData))
    }
}

/// What a collection holds, and how many at most.
#[derive(Clone, Copy)]
pub(super) struct Limit(pub(super) &'static str, pub(super) usize);

impl Limit {
    fn check<E: Error>(self, count: usize) -> Result<(), E> {
        if count < self.1 {
            Ok(())
        } else {
            Err(E::custom(format!("over the limit of {} {}", self.1, self.0)))
        }
    }
}

/// Reads a list, and converts each item as it arrives.
pub(super) struct List<T, U>(pub(super) Limit, pub(super) fn(T) -> U);

impl<'de, T: Deserialize<'de>, U> serde::de::DeserializeSeed<'de> for List<T, U> {
    type Value = Vec<U>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Vec<U>, D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de, T: Deserialize<'de>, U> Visitor<'de> for List<T, U> {
    type Value = Vec<U>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a list of {}", self.0.0)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<U>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            self.0.check(items.len())?;
            items.push(self.1(item));
        }
        items.shrink_to_fit();
        Ok(items)
    }
}

/// Reads a table whose keys are the user's names, in order and with any repeats.
pub(super) struct Named<T, U>(pub(super) Limit, pub(super) fn(T) -> U);

impl<'de, T: Deserialize<'de>, U> serde::de::DeserializeSeed<'de> for Named<T, U> {
    type Value = Vec<(CompactString, U)>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de, T: Deserialize<'de>, U> Visitor<'de> for Named<T, U> {
    type Value = Vec<(CompactString, U)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a table of {} by name", self.0.0)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut entries = Vec::new();
        while let Some((name, value)) = map.next_entry()? {
            self.0.check(entries.len())?;
            entries.push((name, self.1(value)));
        }
        entries.shrink_to_fit();
        Ok(entries)
    }
}

/// A value that may be written in more than one form.
pub(super) enum Either<A, B> {
    List(A),
    Other(B),
}

impl<'de, A: Deserialize<'de>, B: Deserialize<'de>> Deserialize<'de> for Either<A, B> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Any<A, B>(PhantomData<(A, B)>);
        macro_rules! other {
            ($($visit:ident: $type:ty),*) => {$(
                fn $visit<E: Error>(self, value: $type) -> Result<Self::Value, E> {
                    B::deserialize(value.into_deserializer()).map(Either::Other)
                }
            )*};
        }
        impl<'de, A: Deserialize<'de>, B: Deserialize<'de>> Visitor<'de> for Any<A, B> {
            type Value = Either<A, B>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list, a table, a name or a number")
            }

            fn visit_seq<S: SeqAccess<'de>>(self, list: S) -> Result<Self::Value, S::Error> {
                A::deserialize(SeqAccessDeserializer::new(list)).map(Either::List)
            }

            fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<Self::Value, M::Error> {
                B::deserialize(MapAccessDeserializer::new(map)).map(Either::Other)
            }

            other!(visit_str: &str, visit_bool: bool, visit_u64: u64, visit_i64: i64, visit_f64: f64);
        }
        deserializer.deserialize_any(Any(PhantomData))
    }
}
