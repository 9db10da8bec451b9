//! GraphML: `node` and `edge` elements, the data key named `label`, and those of attributes.

use compact_str::CompactString;
use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

use super::unsupported::FORMATS;
use crate::{
    graph::{Attribute, Graph},
    model::FastMap,
};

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
            let unescaped = unescape(&value).unwrap_or(value.as_ref().into());
            attributes.push((lower(attribute.key.as_ref()), unescaped.trim().into()));
        }
        let (name, prefix) = tag.name().decompose();
        Ok(Self {
            prefix: prefix.map(|prefix| lower(prefix.as_ref())),
            name: lower(name.as_ref()),
            attributes,
        })
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    fn required(&self, name: &str) -> Result<CompactString, String> {
        self.get(name).map(Into::into).ok_or_else(|| format!("the element has no {name}"))
    }
}

/// What the `data` elements of a declared key hold.
#[derive(Clone, Copy)]
enum DataKey {
    Label,
    OfVertex(Attribute),
    OfEdge(Attribute),
}

/// What an open element is.
enum OpenElement {
    Node { id: CompactString, label: String, values: Vec<(Attribute, String)>, is_group: bool },
    Edge,
    Key(Option<DataKey>),
    Other,
}

struct GraphmlReader<'a> {
    reader: Reader<&'a [u8]>,
    /// Where the event that is being read starts.
    position: usize,
    graph: Graph,
    edges: Vec<[CompactString; 2]>,
    open: Vec<OpenElement>,
    /// The root element's prefix. Elements with another belong to some program's own extension.
    prefix: Option<String>,
    keys: FastMap<CompactString, DataKey>,
    /// Values for the edges that have none of their own.
    defaults: Vec<(Attribute, String)>,
    /// The ids of nodes that hold a graph of their own.
    groups: Vec<CompactString>,
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut parser = GraphmlReader {
        reader,
        position: 0,
        graph: Graph::new("GraphML", false),
        edges: Vec::new(),
        open: Vec::new(),
        prefix: None,
        keys: FastMap::default(),
        defaults: Vec::new(),
        groups: Vec::new(),
    };
    if let Err(why) = parser.read() {
        let read = &text.as_bytes()[..parser.position.min(text.len())];
        let line = 1 + read.iter().filter(|&&byte| byte == b'\n').count();
        return Err(format!("line {line}: {why}"));
    }
    parser.finish()
}

impl<'a> GraphmlReader<'a> {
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
        let mut text = String::new();
        let mut depth = 1_usize;
        while depth > 0 {
            match self.next()? {
                Event::Start(tag) => {
                    // The tag is read only to find a quote that is not closed.
                    Tag::new(&tag)?;
                    depth += 1;
                }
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
        if tag.prefix.is_some() && tag.prefix != self.prefix {
            // This skips the whole element.
            self.text()?;
            return Ok(());
        }
        let open = match &*tag.name {
            "data" | "default" => return self.data(&tag),
            "key" => {
                let key = key_of(&tag);
                if let Some((id, key)) = tag.get("id").zip(key) {
                    self.keys.insert(id.into(), key);
                }
                OpenElement::Key(key)
            }
            "graph" => {
                match self.open.last_mut() {
                    Some(OpenElement::Node { is_group, .. }) => *is_group = true,
                    _ => self.graph.is_directed = tag.get("edgedefault") == Some("directed"),
                }
                OpenElement::Other
            }
            "node" => {
                let label = tag.get("label").unwrap_or("").into();
                OpenElement::Node {
                    id: tag.required("id")?,
                    label,
                    values: Vec::new(),
                    is_group: false,
                }
            }
            "edge" => {
                Graph::check_edge_count(self.edges.len())?;
                self.edges.push([tag.required("source")?, tag.required("target")?]);
                OpenElement::Edge
            }
            "hyperedge" => return Err("hyperedges are not supported".into()),
            _ => OpenElement::Other,
        };
        self.open.push(open);
        Ok(())
    }

    fn data(&mut self, tag: &Tag) -> Result<(), String> {
        let key = tag.get("key").and_then(|key| self.keys.get(key)).copied();
        let text = self.text()?;
        match (self.open.last_mut(), key) {
            (Some(OpenElement::Node { label, .. }), Some(DataKey::Label)) => *label = text,
            (Some(OpenElement::Node { values, .. }), Some(DataKey::OfVertex(attribute))) => {
                values.push((attribute, text));
            }
            (Some(OpenElement::Edge), Some(DataKey::OfEdge(attribute))) => {
                self.graph.set(attribute, self.edges.len() - 1, &text);
            }
            (Some(OpenElement::Key(Some(DataKey::OfEdge(attribute)))), _) => {
                self.defaults.push((*attribute, text));
            }
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), String> {
        match self.open.pop() {
            // A group only frames its members in a drawing.
            Some(OpenElement::Node { id, is_group: true, .. }) => self.groups.push(id),
            Some(OpenElement::Node { id, label, values, .. }) => {
                let vertex = self.graph.add_vertex(&id, &label)? as usize;
                for (attribute, value) in values {
                    self.graph.set(attribute, vertex, &value);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Graph, String> {
        let Self { mut graph, edges, defaults, mut groups, .. } = self;
        groups.sort_unstable();
        if let Some(group) = edges.iter().flatten().find(|end| groups.binary_search(end).is_ok()) {
            return Err(format!("an edge ends at the group {group:?}; link one of its members"));
        }
        for (attribute, value) in defaults {
            for edge in 0..edges.len() {
                if graph.attribute(attribute, edge).is_none() {
                    graph.set(attribute, edge, &value);
                }
            }
        }
        graph.with_edges(&edges)
    }
}

fn key_of(key: &Tag) -> Option<DataKey> {
    let name = key.get("attr.name")?;
    let owner = key.get("for").unwrap_or("all");
    if owner == "node" || owner == "all" {
        if name.eq_ignore_ascii_case("label") {
            return Some(DataKey::Label);
        }
        if let Some(attribute) = Attribute::of_vertex(name) {
            return Some(DataKey::OfVertex(attribute));
        }
    }
    if owner == "edge" || owner == "all" {
        return Attribute::of_edge(name).map(DataKey::OfEdge);
    }
    None
}
