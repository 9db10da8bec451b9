//! Hands over the objects of a file one at a time, so that a dump of a large cluster is never held whole.

use std::fmt;

use anyhow::{Error, Result, bail};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};
use serde_saphyr::{NonFiniteFloatPolicy, Options};

pub(super) type Object = Map<String, Value>;

struct ObjectReader<'a> {
    take: &'a mut dyn FnMut(Object) -> Result<()>,
    /// Items with no kind of their own. They have the kind of their list, which may stand after them.
    without_kind: Vec<Object>,
    count: usize,
    /// The error that `take` gave. It is kept apart, since a parser would rewrite it.
    refusal: Option<Error>,
}

pub(super) fn read(text: &str, take: &mut dyn FnMut(Object) -> Result<()>) -> Result<()> {
    let mut reader = ObjectReader { take, without_kind: Vec::new(), count: 0, refusal: None };
    let mut start = 0;
    for end in document_ends(text) {
        let document = &text[start..end];
        let parsed = if is_json(document) {
            read_json(document, &mut reader)
        } else {
            read_yaml(document, &mut reader)
        };
        if let Some(refusal) = reader.refusal {
            return Err(refusal);
        }
        if let Err(why) = parsed {
            let line = 1 + text[..start].matches('\n').count();
            if line == 1 {
                bail!(why);
            }
            bail!("in the document that starts at line {line}, counting from there: {why}");
        }
        start = end;
    }
    if !reader.without_kind.is_empty() {
        bail!("an object has no kind");
    }
    if reader.count == 0 {
        bail!("it holds no Kubernetes object");
    }
    Ok(())
}

/// YAML allows a line that starts with `---` nowhere but between documents.
fn document_ends(text: &str) -> Vec<usize> {
    let mut ends = Vec::new();
    for (newline, marker) in text.match_indices("\n---") {
        let next = text[newline + marker.len()..].chars().next();
        if next.is_none_or(char::is_whitespace) {
            ends.push(newline + 1);
        }
    }
    ends.push(text.len());
    ends
}

fn is_json(text: &str) -> bool {
    let start = text.trim_start().trim_start_matches('[').trim_start();
    start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

/// Several values may follow one another, as `jq` prints them.
fn read_json(text: &str, reader: &mut ObjectReader<'_>) -> Result<(), String> {
    let mut parser = serde_json::Deserializer::from_str(text);
    while parser.end().is_err() {
        reader.deserialize(&mut parser).map_err(|why| why.to_string())?;
    }
    Ok(())
}

/// Whether a line of YAML has nothing but a marker, a comment or a directive.
fn is_blank(line: &str) -> bool {
    let first = line.trim_start_matches("---").trim_start().chars().next();
    matches!(first, None | Some('#' | '%')) || line == "..."
}

fn read_yaml(text: &str, reader: &mut ObjectReader<'_>) -> Result<(), String> {
    if text.lines().all(is_blank) {
        return Ok(());
    }
    let mut options = Options::default();
    // `defaultMode: 0644`, a node called `n`, and a hash such as `12e3456` are all usual.
    options.legacy_octal_numbers = true;
    options.strict_booleans = true;
    options.non_finite_float_policy = NonFiniteFloatPolicy::AsString;
    options.with_snippet = false;
    if let Some(budget) = &mut options.budget {
        // This is enough for any text of this length, and too little for aliases that multiply it.
        let most = 4 * text.len() + (1 << 20);
        budget.max_events = most;
        budget.max_nodes = most;
        budget.max_total_scalar_bytes = 16 * most;
        budget.enforce_alias_anchor_ratio = false;
    }
    serde_saphyr::with_deserializer_from_str_with_options(text, options, |parser| {
        reader.deserialize(parser)
    })
    .map_err(|why| why.to_string())
}

impl ObjectReader<'_> {
    fn hand_over(&mut self, object: Object) -> Result<(), String> {
        self.count += 1;
        let kind = object.get("kind").and_then(Value::as_str);
        if let Some(item_kind) = kind.and_then(|kind| kind.strip_suffix("List")) {
            let item_kind = item_kind.to_owned();
            return self.hand_over_list(object, &item_kind);
        }
        if !self.without_kind.is_empty() {
            return Err("an object has no kind".into());
        }
        if let Err(why) = (self.take)(object) {
            let message = why.to_string();
            self.refusal = Some(why);
            return Err(message);
        }
        Ok(())
    }

    fn hand_over_list(&mut self, mut list: Object, item_kind: &str) -> Result<(), String> {
        // Only a list within a list still has its items. Those of the outermost were read as they came.
        if let Some(items) = list.remove("items") {
            self.deserialize(items).map_err(|why| why.to_string())?;
        }
        for mut item in std::mem::take(&mut self.without_kind) {
            item.insert("kind".into(), item_kind.into());
            if let Some(version) = list.get("apiVersion") {
                item.insert("apiVersion".into(), version.clone());
            }
            self.hand_over(item)?;
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut ObjectReader<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut ObjectReader<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Kubernetes objects in YAML or JSON")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_str<E: de::Error>(self, _: &str) -> Result<(), E> {
        Err(E::custom("it is plain text; have kubectl print with -o yaml or -o json"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(item) = list.next_element::<Value>()? {
            let Value::Object(item) = item else {
                return Err(de::Error::custom("an item of a list is no object"));
            };
            if item.contains_key("kind") {
                self.hand_over(item).map_err(de::Error::custom)?;
            } else {
                self.without_kind.push(item);
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let mut object = Object::new();
        while let Some(key) = map.next_key::<String>()? {
            if key == "items" {
                map.next_value_seed(&mut *self)?;
            } else if object.insert(key.clone(), map.next_value()?).is_some() {
                let why = format!("the key {key:?} is repeated; is a --- missing?");
                return Err(de::Error::custom(why));
            }
        }
        self.hand_over(object).map_err(de::Error::custom)
    }
}
