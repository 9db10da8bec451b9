//! Hands over the objects of a file one at a time, so that a dump of a large cluster is never held whole.

use std::fmt;

use anyhow::{Error, Result, anyhow, bail};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};
use serde_saphyr::{NonFiniteFloatPolicy, Options};

pub(super) type Object = Map<String, Value>;

struct Reader<'a> {
    take: &'a mut dyn FnMut(Object) -> Result<()>,
    /// Items with no kind of their own. They have that of their list, which may stand after them.
    unnamed: Vec<Object>,
    count: usize,
    /// Our own, which a parser would only mangle.
    error: Option<Error>,
}

pub(super) fn read(text: &str, take: &mut dyn FnMut(Object) -> Result<()>) -> Result<()> {
    let mut reader = Reader { take, unnamed: Vec::new(), count: 0, error: None };
    let read = documents(text).try_for_each(|(lines_before, document)| {
        let parsed = if is_json(document) {
            read_json(document, &mut reader)
        } else {
            read_yaml(document, &mut reader)
        };
        parsed.map_err(|why| match lines_before {
            0 => anyhow!(why),
            lines => anyhow!(
                "in the document that starts at line {}, counting from there: {why}",
                lines + 1
            ),
        })
    });
    reader.error.map_or(read, Err)?;
    if !reader.unnamed.is_empty() {
        bail!("an object has no kind");
    }
    if reader.count == 0 {
        bail!("it holds no Kubernetes object");
    }
    Ok(())
}

/// YAML allows a line that starts with `---` nowhere but between documents.
fn documents(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_marker = |at: &usize| text[at + 3..].chars().next().is_none_or(char::is_whitespace);
    let ends =
        text.match_indices("\n---").map(|(at, _)| at + 1).filter(is_marker).chain([text.len()]);
    ends.scan((0, 0), |(lines, start), end| {
        let document = (*lines, &text[*start..end]);
        (*lines, *start) = (*lines + document.1.bytes().filter(|&byte| byte == b'\n').count(), end);
        Some(document)
    })
}

fn is_json(text: &str) -> bool {
    let start = text.trim_start().trim_start_matches('[').trim_start();
    start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

/// Several values may follow one another, as from `jq`.
fn read_json(text: &str, reader: &mut Reader<'_>) -> Result<(), String> {
    let mut parser = serde_json::Deserializer::from_str(text);
    while parser.end().is_err() {
        reader.deserialize(&mut parser).map_err(|why| why.to_string())?;
    }
    Ok(())
}

fn read_yaml(text: &str, reader: &mut Reader<'_>) -> Result<(), String> {
    let is_blank = |line: &str| {
        matches!(line.trim_start_matches("---").trim_start().chars().next(), None | Some('#' | '%'))
            || line == "..."
    };
    if text.lines().all(is_blank) {
        return Ok(());
    }
    let mut options = Options::default();
    // `defaultMode: 0644`, a node called `n`, and a hash such as `12e3456` are all usual.
    (options.legacy_octal_numbers, options.strict_booleans) = (true, true);
    (options.non_finite_float_policy, options.with_snippet) =
        (NonFiniteFloatPolicy::AsString, false);
    if let Some(budget) = &mut options.budget {
        // Enough for any text of this length, and too little for aliases that multiply it.
        let most = 4 * text.len() + (1 << 20);
        (budget.max_events, budget.max_nodes, budget.max_total_scalar_bytes) =
            (most, most, 16 * most);
        budget.enforce_alias_anchor_ratio = false;
    }
    serde_saphyr::with_deserializer_from_str_with_options(text, options, |parser| {
        reader.deserialize(parser)
    })
    .map_err(|why| why.to_string())
}

impl Reader<'_> {
    fn hand_over<E: de::Error>(&mut self, mut object: Object) -> Result<(), E> {
        let is_list =
            object.get("kind").and_then(Value::as_str).is_some_and(|kind| kind.ends_with("List"));
        if is_list && let Some(items) = object.remove("items") {
            self.deserialize(items).map_err(E::custom)?;
        }
        if !is_list && !self.unnamed.is_empty() {
            return Err(E::custom("an object has no kind"));
        }
        for mut item in std::mem::take(&mut self.unnamed) {
            let kind = object["kind"].as_str().and_then(|kind| kind.strip_suffix("List"));
            item.insert("kind".into(), kind.into());
            item.extend(
                object.get("apiVersion").map(|version| ("apiVersion".into(), version.clone())),
            );
            self.hand_over(item)?;
        }
        self.count += 1;
        if is_list {
            return Ok(());
        }
        (self.take)(object).map_err(|why| E::custom(self.error.insert(why)))
    }
}

impl<'de> DeserializeSeed<'de> for &mut Reader<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Reader<'_> {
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
            match item {
                Value::Object(item) if item.contains_key("kind") => self.hand_over(item)?,
                Value::Object(item) => self.unnamed.push(item),
                _ => return Err(de::Error::custom("an item of a list is no object")),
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
                return Err(de::Error::custom(format!(
                    "the key {key:?} is repeated; is a --- missing?"
                )));
            }
        }
        self.hand_over(object)
    }
}
