//! Takes fields out of an object, with their place in every message.
//!
//! Only what bears on placement is given a type, so a fault elsewhere in a manifest does no harm.

use anyhow::{Result, anyhow, bail};
use serde::de::{self, DeserializeOwned, Deserializer, Visitor};
use serde_json::Value;

use super::{Remarks, documents::Object};

pub(super) struct Fields {
    object: Object,
    /// The object's kind and name, and the way to these fields within it.
    pub(super) owner: String,
    path: String,
}

impl Fields {
    pub(super) fn new(object: Object, owner: String) -> Self {
        Self { object, owner, path: String::new() }
    }

    pub(super) fn error(&self, key: &str, why: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}: {}{key}: {why}", self.owner, self.path)
    }

    fn below(&self, key: &str, value: Value) -> Result<Self> {
        let object = match value {
            Value::Object(object) => object,
            Value::Null => Object::new(),
            _ => bail!(self.error(key, "it must be a table of fields")),
        };
        Ok(Self { object, owner: self.owner.clone(), path: format!("{}{key}.", self.path) })
    }

    fn remove(&mut self, key: &str) -> Value {
        self.object.swap_remove(key).unwrap_or_default()
    }

    /// An empty one if there is none.
    pub(super) fn table(&mut self, key: &str) -> Result<Self> {
        let value = self.remove(key);
        self.below(key, value)
    }

    pub(super) fn tables(&mut self, key: &str) -> Result<Vec<Self>> {
        match self.remove(key) {
            Value::Array(items) => items
                .into_iter()
                .enumerate()
                .map(|(at, item)| self.below(&format!("{key}[{at}]"), item))
                .collect(),
            Value::Null => Ok(Vec::new()),
            _ => bail!(self.error(key, "it must be a list")),
        }
    }

    /// The default if there is none.
    pub(super) fn take<T: DeserializeOwned + Default>(
        &mut self,
        key: &str,
        remarks: &mut Remarks,
    ) -> Result<T> {
        let value = self.remove(key);
        if value.is_null() {
            return Ok(T::default());
        }
        let unknown = |path: serde_ignored::Path<'_>| {
            self.warn_of(&format!("{key}.{path}").replace(".?", ""), remarks)
        };
        serde_ignored::deserialize(value, unknown).map_err(|why| self.error(key, why))
    }

    /// `None` if it is empty.
    pub(super) fn text(&mut self, key: &str) -> Result<Option<String>> {
        match self.remove(key) {
            Value::String(text) => Ok(Some(text).filter(|text| !text.is_empty())),
            Value::Null => Ok(None),
            other => bail!(self.error(key, format!("it must be text, so put {other} in quotes"))),
        }
    }

    pub(super) fn count(&mut self, key: &str) -> Result<Option<usize>> {
        match self.remove(key) {
            Value::Null => Ok(None),
            value => {
                let count = value.as_u64().and_then(|count| u32::try_from(count).ok());
                Ok(Some(count.ok_or_else(|| {
                    self.error(key, format!("{value} is not a whole number from 0"))
                })? as usize))
            }
        }
    }

    pub(super) fn flag(&mut self, key: &str) -> Result<bool> {
        match self.remove(key).to_string().trim_matches('"').to_lowercase().as_str() {
            "true" | "yes" | "on" | "y" => Ok(true),
            "null" | "false" | "no" | "off" | "n" => Ok(false),
            other => bail!(self.error(key, format!("{other} is neither true nor false"))),
        }
    }

    /// Whether it has anything under this key.
    pub(super) fn has(&self, key: &str) -> bool {
        self.object.get(key).is_some_and(|value| {
            !value.is_null() && value.as_array().is_none_or(|it| !it.is_empty())
        })
    }

    pub(super) fn get(&self, key: &str) -> &Value {
        self.object.get(key).unwrap_or(&Value::Null)
    }

    /// Whether there is such a key at any depth.
    pub(super) fn mentions(&self, key: &str) -> bool {
        fn has(value: &Value, key: &str) -> bool {
            match value {
                Value::Object(object) => {
                    object.contains_key(key) || object.values().any(|value| has(value, key))
                }
                Value::Array(items) => items.iter().any(|value| has(value, key)),
                _ => false,
            }
        }
        self.object.values().any(|value| has(value, key))
    }

    /// Warns of the remaining keys that Kubernetes' own type lacks, since it would pass over them in silence.
    pub(super) fn check_keys<T: DeserializeOwned>(&self, remarks: &mut Remarks) {
        let mut known: &[&str] = &[];
        let _ = T::deserialize(KeyProbe(&mut known));
        self.check_keys_among(known, remarks);
    }

    pub(super) fn check_keys_among(&self, known: &[&str], remarks: &mut Remarks) {
        self.object
            .keys()
            .filter(|key| !known.contains(&key.as_str()))
            .for_each(|key| self.warn_of(key, remarks));
    }

    fn warn_of(&self, key: &str, remarks: &mut Remarks) {
        remarks
            .warn(format!("the field {}{key} is unknown, and is left out", self.path), &self.owner);
    }
}

/// Learns the keys that a type asks for.
struct KeyProbe<'a>(&'a mut &'static [&'static str]);

impl<'de> Deserializer<'de> for KeyProbe<'_> {
    type Error = de::value::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        *self.0 = keys;
        self.deserialize_any(visitor)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(de::Error::custom(""))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
