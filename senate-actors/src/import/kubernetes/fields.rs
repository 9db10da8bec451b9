//! Takes fields out of an object, and names their place in every message.
//!
//! Only what bears on placement is given a type, so a fault elsewhere in a manifest does no harm.

use std::rc::Rc;

use anyhow::{Error, Result, anyhow};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::documents::Object;
use crate::import::remarks::Remarks;

pub(super) struct Fields {
    object: Object,
    /// The kind and name of the whole object, such as `Pod default/web`.
    owner: Rc<str>,
    /// The way to these fields within the object, such as `spec.containers[0].`.
    path: String,
}

impl Fields {
    pub(super) fn new(object: Object, owner: &str) -> Self {
        Self { object, owner: owner.into(), path: String::new() }
    }

    pub(super) fn owner(&self) -> &str {
        &self.owner
    }

    pub(super) fn error(&self, key: &str, why: &str) -> Error {
        anyhow!("{}: {}{key}: {why}", self.owner, self.path)
    }

    fn nested(&self, key: &str, value: Value) -> Result<Self> {
        let object = match value {
            Value::Object(object) => object,
            Value::Null => Object::new(),
            _ => return Err(self.error(key, "it must be a table of fields")),
        };
        Ok(Self { object, owner: self.owner.clone(), path: [&self.path, key, "."].concat() })
    }

    fn remove(&mut self, key: &str) -> Value {
        self.object.swap_remove(key).unwrap_or_default()
    }

    /// A missing table counts as an empty one.
    pub(super) fn table(&mut self, key: &str) -> Result<Self> {
        let value = self.remove(key);
        self.nested(key, value)
    }

    pub(super) fn optional_table(&mut self, key: &str) -> Result<Option<Self>> {
        match self.remove(key) {
            Value::Null => Ok(None),
            value => self.nested(key, value).map(Some),
        }
    }

    pub(super) fn tables(&mut self, key: &str) -> Result<Vec<Self>> {
        let items = match self.remove(key) {
            Value::Array(items) => items,
            Value::Null => Vec::new(),
            _ => return Err(self.error(key, "it must be a list")),
        };
        let mut tables = Vec::new();
        for (index, item) in items.into_iter().enumerate() {
            tables.push(self.nested(&format!("{key}[{index}]"), item)?);
        }
        Ok(tables)
    }

    /// A missing field counts as the type's default.
    pub(super) fn take<T: DeserializeOwned + Default>(&mut self, key: &str) -> Result<T> {
        match self.remove(key) {
            Value::Null => Ok(T::default()),
            value => T::deserialize(value).map_err(|why| self.error(key, &why.to_string())),
        }
    }

    /// Empty text counts as none.
    pub(super) fn text(&mut self, key: &str) -> Result<Option<String>> {
        match self.remove(key) {
            Value::String(text) if text.is_empty() => Ok(None),
            Value::String(text) => Ok(Some(text)),
            Value::Null => Ok(None),
            other => Err(self.error(key, &format!("it must be text, so put {other} in quotes"))),
        }
    }

    pub(super) fn count(&mut self, key: &str) -> Result<Option<usize>> {
        let value = self.remove(key);
        if value.is_null() {
            return Ok(None);
        }
        match value.as_u64() {
            Some(count) if count <= u32::MAX.into() => Ok(Some(count as usize)),
            _ => Err(self.error(key, &format!("{value} is not a whole number from 0"))),
        }
    }

    pub(super) fn flag(&mut self, key: &str) -> Result<bool> {
        match self.remove(key).to_string().trim_matches('"').to_lowercase().as_str() {
            "true" | "yes" | "on" | "y" => Ok(true),
            "null" | "false" | "no" | "off" | "n" => Ok(false),
            other => Err(self.error(key, &format!("{other} is neither true nor false"))),
        }
    }

    /// Whether the key holds anything but null or an empty list.
    pub(super) fn has(&self, key: &str) -> bool {
        match self.get(key) {
            Value::Null => false,
            Value::Array(items) => !items.is_empty(),
            _ => true,
        }
    }

    pub(super) fn get(&self, key: &str) -> &Value {
        self.object.get(key).unwrap_or(&Value::Null)
    }

    /// The fields that have not been taken.
    pub(super) fn remaining(&self) -> &Object {
        &self.object
    }

    /// Whether some nested table has this key.
    pub(super) fn mentions(&self, key: &str) -> bool {
        self.object.values().any(|value| has_key_at_any_depth(value, key))
    }

    /// Warns of each field that has not been taken and is not among the `known` ones.
    pub(super) fn warn_of_unknown(&self, known: &[&str], remarks: &mut Remarks) {
        for key in self.object.keys() {
            if !known.contains(&key.as_str()) {
                let text = format!("the field {}{key} is unknown, and is left out", self.path);
                remarks.warn(&text, &self.owner);
            }
        }
    }
}

fn has_key_at_any_depth(value: &Value, key: &str) -> bool {
    match value {
        Value::Object(object) => {
            object.contains_key(key)
                || object.values().any(|value| has_key_at_any_depth(value, key))
        }
        Value::Array(items) => items.iter().any(|value| has_key_at_any_depth(value, key)),
        _ => false,
    }
}
