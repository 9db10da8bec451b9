//! GraphML: `node` and `edge` elements, the data key named `label`, and those of attributes.

use std::collections::BTreeMap;

use compact_str::CompactString;
use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

use super::FORMATS;
use crate::graph::{Attribute, Graph};

/// GEXF and XGMML have the same `node` and `edge` elements.
const ROOTS: [&str; 3] = ["graphml", "gexf", "graph"];

/// An element's name and attributes, in lower case.
struct Tag {
    prefix: Option<String>,
    name: String,
    attributes: Vec<(String, CompactString)>,
}

impl Tag {
    fn new(tag: &BytesStart<'_>) -> Result<Self, String> {
        let lower = |bytes: &[u8]| String::from_utf8_lossy(bytes).to_ascii_lowercase();
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute =
                attribute.map_err(|error| format!("{error}; is a quote not closed?"))?;
            let value = String::from_utf8_lossy(&attribute.value);
            if value.contains('<') && value.contains('\n') {
                return Err("a quote is not closed".into());
            }
            attributes.push((
                lower(attribute.key.as_ref()),
                unescape(&value).unwrap_or(value.as_ref().into()).trim().into(),
            ));
        }
        let (name, prefix) = tag.name().decompose();
        Ok(Self {
            prefix: prefix.map(|it| lower(it.as_ref())),
            name: lower(name.as_ref()),
            attributes,
        })
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    fn required(&self, name: &str) -> Result<CompactString, String> {
        self.get(name).map(Into::into).ok_or(format!("the element has no {name}"))
    }
}

#[derive(Clone, Copy)]
enum Key {
    Label,
    Attribute(Attribute),
}

/// What an open element is.
enum Open {
    Node { id: CompactString, label: String, values: Vec<(Attribute, String)>, is_group: bool },
    Edge,
    Key(Option<Key>),
    Other,
}

struct Parser<'a> {
    reader: Reader<&'a [u8]>,
    /// Where the event that is being read starts.
    position: usize,
    graph: Graph,
    edges: Vec<[CompactString; 2]>,
    open: Vec<Open>,
    /// That of the root element. Elements with another are some program's own.
    prefix: Option<String>,
    keys: BTreeMap<CompactString, Key>,
    defaults: Vec<(Attribute, String)>,
    groups: Vec<CompactString>,
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (graph, edges, open, prefix, keys, defaults, groups) = Default::default();
    let mut parser =
        Parser { reader, position: 0, graph, edges, open, prefix, keys, defaults, groups };
    if let Err(why) = parser.read() {
        let read = &text.as_bytes()[..parser.position.min(text.len())];
        return Err(format!(
            "line {}: {why}",
            1 + read.iter().filter(|&&byte| byte == b'\n').count()
        ));
    }
    parser.finish()
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Result<Event<'a>, String> {
        self.position = self.reader.buffer_position() as usize;
        self.reader.read_event().map_err(|error| error.to_string())
    }

    fn read(&mut self) -> Result<(), String> {
        loop {
            match self.next()? {
                Event::Start(tag) => self.start(Tag::new(&tag)?)?,
                Event::End(_) => self.end()?,
                Event::Eof if self.open.is_empty() => return Ok(()),
                Event::Eof => return Err("the file is cut short".into()),
                _ => {}
            }
        }
    }

    /// Reads to the end of the element that has just started, and gives its text.
    fn text(&mut self) -> Result<String, String> {
        let (mut text, mut depth) = (String::new(), 1_usize);
        while depth > 0 {
            match self.next()? {
                Event::Start(tag) => depth += Tag::new(&tag).map(|_| 1)?,
                Event::End(_) => depth -= 1,
                Event::Text(more) => text += &String::from_utf8_lossy(&more),
                Event::CData(more) => text += &String::from_utf8_lossy(&more),
                Event::GeneralRef(name) => {
                    let entity = format!("&{};", String::from_utf8_lossy(&name));
                    text += &unescape(&entity).unwrap_or(entity.as_str().into());
                }
                Event::Eof => return Err("the file is cut short".into()),
                _ => {}
            }
        }
        Ok(text)
    }

    fn start(&mut self, tag: Tag) -> Result<(), String> {
        if self.open.is_empty() {
            if !ROOTS.contains(&&*tag.name) {
                return Err(format!("it is XML that starts with <{}>; {FORMATS}", tag.name));
            }
            self.prefix = tag.prefix.clone();
        }
        let open = match &*tag.name {
            _ if tag.prefix.is_some() && tag.prefix != self.prefix => return self.text().map(drop),
            "data" | "default" => return self.data(&tag),
            "key" => {
                let key = key_of(&tag);
                self.keys.extend(tag.get("id").map(Into::into).zip(key));
                Open::Key(key)
            }
            "graph" => {
                match self.open.last_mut() {
                    Some(Open::Node { is_group, .. }) => *is_group = true,
                    _ => self.graph.is_directed = tag.get("edgedefault") == Some("directed"),
                }
                Open::Other
            }
            "node" => {
                let label = tag.get("label").unwrap_or("").into();
                Open::Node { id: tag.required("id")?, label, values: Vec::new(), is_group: false }
            }
            "edge" => {
                Graph::check_edge_count(self.edges.len())?;
                self.edges.push([tag.required("source")?, tag.required("target")?]);
                Open::Edge
            }
            "hyperedge" => return Err("hyperedges are not supported".into()),
            _ => Open::Other,
        };
        self.open.push(open);
        Ok(())
    }

    fn data(&mut self, tag: &Tag) -> Result<(), String> {
        let (key, text) =
            (tag.get("key").and_then(|key| self.keys.get(key)).copied(), self.text()?);
        match (self.open.last_mut(), key) {
            (Some(Open::Node { label, .. }), Some(Key::Label)) => *label = text,
            (Some(Open::Node { values, .. }), Some(Key::Attribute(it))) if !it.is_of_edge() => {
                values.push((it, text))
            }
            (Some(Open::Edge), Some(Key::Attribute(it))) if it.is_of_edge() => {
                self.graph.set(it, self.edges.len() - 1, &text)
            }
            (Some(&mut Open::Key(Some(Key::Attribute(it)))), _) if it.is_of_edge() => {
                self.defaults.push((it, text))
            }
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), String> {
        match self.open.pop() {
            // It only frames its members in a drawing.
            Some(Open::Node { id, is_group: true, .. }) => self.groups.push(id),
            Some(Open::Node { id, label, values, .. }) => {
                let vertex = self.graph.add_vertex(&id, &label)? as usize;
                values
                    .iter()
                    .for_each(|(attribute, value)| self.graph.set(*attribute, vertex, value));
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Graph, String> {
        let Self { mut graph, edges, defaults, mut groups, .. } = self;
        graph.format = "GraphML";
        groups.sort_unstable();
        if let Some(group) = edges.iter().flatten().find(|end| groups.binary_search(end).is_ok()) {
            return Err(format!("an edge ends at the group {group:?}; link one of its members"));
        }
        for (attribute, value) in defaults.iter().filter(|(_, value)| !value.trim().is_empty()) {
            (0..edges.len() as u32).for_each(|edge| {
                _ = graph.attributes.entry((*attribute, edge)).or_insert(value.trim().into())
            });
        }
        graph.with_edges(&edges)
    }
}

fn key_of(key: &Tag) -> Option<Key> {
    let (name, owner) = (key.get("attr.name")?, key.get("for").unwrap_or("all"));
    let of_vertex = match Attribute::of_vertex(name) {
        _ if owner != "node" && owner != "all" => None,
        _ if name.eq_ignore_ascii_case("label") => Some(Key::Label),
        attribute => attribute.map(Key::Attribute),
    };
    of_vertex.or(Attribute::of_edge(name)
        .filter(|_| owner == "edge" || owner == "all")
        .map(Key::Attribute))
}
