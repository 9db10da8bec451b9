//! The small JSON values that a scenario file is made of.

use std::io;

use compact_str::CompactString;
use serde_json::{Map, Value};

use crate::{
    format::json::{amount_json, number_json},
    model::Amount,
    scenario::Link,
};

/// A JSON object that keeps its keys in the order in which they are set.
#[derive(Default)]
pub(super) struct ObjectBuilder(Map<String, Value>);

impl ObjectBuilder {
    pub(super) fn set(&mut self, key: &str, value: Value) {
        self.0.insert(key.into(), value);
    }

    pub(super) fn set_text(&mut self, key: &str, text: Option<&str>) {
        if let Some(text) = text {
            self.set(key, text.into());
        }
    }

    pub(super) fn set_flag(&mut self, key: &str, flag: bool) {
        if flag {
            self.set(key, Value::Bool(true));
        }
    }

    /// Leaves out a number that is 0, since that is the default.
    pub(super) fn set_positive(&mut self, key: &str, number: f64) {
        if number > 0.0 {
            self.set(key, number_json(number));
        }
    }

    /// Leaves out an infinite limit, since that is the default.
    pub(super) fn set_max_latency(&mut self, limit: Option<f64>) {
        if let Some(limit) = limit.filter(|limit| limit.is_finite()) {
            self.set("max_latency", number_json(limit));
        }
    }

    pub(super) fn set_bandwidth(&mut self, written: Option<&str>) {
        let Some(written) = written else { return };
        match Amount::parse(written) {
            Ok(amount) => self.set("bandwidth", exact_amount(amount)),
            Err(_) => self.set("bandwidth", written.into()),
        }
    }
}

impl From<ObjectBuilder> for Value {
    fn from(object: ObjectBuilder) -> Self {
        Self::Object(object.0)
    }
}

/// A number if that reads back as the same amount, and otherwise the digits in quotes.
pub(super) fn exact_amount(amount: Amount) -> Value {
    let number = amount_json(amount);
    if Amount::parse(&number.to_string()) == Ok(amount) {
        number
    } else {
        amount.to_string().into()
    }
}

pub(super) fn names_json(names: &[CompactString]) -> Value {
    Value::Array(names.iter().map(|name| name.as_str().into()).collect())
}

pub(super) fn link_json(link: &Link) -> Value {
    let mut object = ObjectBuilder::default();
    object.set("between", names_json(&link.ends));
    object.set_bandwidth(link.bandwidth.as_deref());
    object.set_positive("latency", link.latency);
    object.into()
}

/// The error for something that a file cannot hold.
pub(super) fn given_in_code(what: &str) -> io::Error {
    let why = format!("{what} is given in code, which a file cannot hold");
    io::Error::new(io::ErrorKind::InvalidInput, why)
}
