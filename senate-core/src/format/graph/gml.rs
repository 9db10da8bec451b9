//! GML: keys with values or bracketed lists, of which `graph`'s `node` and `edge` matter.

use compact_str::CompactString;

use crate::graph::{Attribute, Graph};

struct Tokens<'a> {
    rest: &'a str,
}

impl<'a> Iterator for Tokens<'a> {
    /// A bracket, a word, or a string with its quotes.
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest).trim_start();
        }
        let length = match self.rest.chars().next()? {
            '[' | ']' => Some(1),
            '"' => self.rest[1..].find('"').map(|end| end + 2),
            _ => self.rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)),
        };
        let (token, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.rest = rest;
        Some(token)
    }
}

pub(super) fn is_gml(text: &str) -> bool {
    let start: Vec<_> = Tokens { rest: text }.take(64).collect();
    start.windows(2).any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut tokens = Tokens { rest: text };
    let reader = GmlReader {
        graph: Graph::new("GML", false),
        edges: Vec::new(),
        depth: 0,
        element: GmlElement::default(),
    };
    reader.read(&mut tokens).map_err(|why| {
        let read = &text[..text.len() - tokens.rest.len()];
        format!("line {}: {why}", 1 + read.matches('\n').count())
    })
}

/// Strings have XML's entities, but may also have a bare `&`.
fn unescape(text: &str) -> CompactString {
    let mut pieces = text.split('&');
    let mut plain = CompactString::from(pieces.next().unwrap_or(""));
    for piece in pieces.map(|piece| format!("&{piece}")) {
        plain += &quick_xml::escape::unescape(&piece).unwrap_or(piece.as_str().into());
    }
    plain
}

struct GmlReader<'a> {
    graph: Graph,
    edges: Vec<[CompactString; 2]>,
    /// How many lists are open.
    depth: usize,
    element: GmlElement<'a>,
}

/// The depth of the graph's own keys.
const IN_GRAPH: usize = 1;
/// The depth of the keys of a node or an edge.
const IN_ELEMENT: usize = 2;

/// The last list that was opened directly in the graph.
#[derive(Default)]
struct GmlElement<'a> {
    name: &'a str,
    id: Option<&'a str>,
    label: Option<&'a str>,
    source: Option<&'a str>,
    target: Option<&'a str>,
}

impl GmlElement<'_> {
    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    fn required(&self, key: &str, value: Option<&str>) -> Result<CompactString, String> {
        value.map(unescape).ok_or_else(|| format!("the {} has no {key}", self.name))
    }
}

impl<'a> GmlReader<'a> {
    fn read(mut self, tokens: &mut Tokens<'a>) -> Result<Graph, String> {
        while let Some(key) = tokens.next() {
            if key == "]" {
                self.close_list()?;
                continue;
            }
            match tokens.next() {
                None | Some("]") => return Err(format!("the key {key:?} has no value")),
                Some("[") => self.open_list(key),
                Some(value) => self.take_value(key, value),
            }
        }
        if self.depth > 0 {
            return Err("the file is cut short".into());
        }
        self.graph.with_edges(&self.edges)
    }

    fn open_list(&mut self, name: &'a str) {
        self.depth += 1;
        if self.depth == IN_ELEMENT {
            self.element = GmlElement { name, ..GmlElement::default() };
        }
    }

    fn close_list(&mut self) -> Result<(), String> {
        self.depth = self.depth.checked_sub(1).ok_or("a ] has no [")?;
        if self.depth != IN_GRAPH {
            return Ok(());
        }
        let element = &self.element;
        if element.is("node") {
            let id = element.required("id", element.id)?;
            self.graph.add_vertex(&id, &unescape(element.label.unwrap_or("")))?;
        } else if element.is("edge") {
            Graph::check_edge_count(self.edges.len())?;
            let source = element.required("source", element.source)?;
            let target = element.required("target", element.target)?;
            self.edges.push([source, target]);
        }
        Ok(())
    }

    fn take_value(&mut self, key: &str, value: &'a str) {
        if self.depth == IN_GRAPH && key.eq_ignore_ascii_case("directed") && value == "1" {
            self.graph.is_directed = true;
        }
        if self.depth != IN_ELEMENT {
            return;
        }
        let value = value.trim_matches('"');
        if self.element.is("node")
            && let Some(attribute) = Attribute::of_vertex(key)
        {
            self.graph.set(attribute, self.graph.len(), value);
        }
        if self.element.is("edge")
            && let Some(attribute) = Attribute::of_edge(key)
        {
            self.graph.set(attribute, self.edges.len(), value);
        }
        let GmlElement { id, label, source, target, .. } = &mut self.element;
        for (name, field) in [("id", id), ("label", label), ("source", source), ("target", target)]
        {
            if key.eq_ignore_ascii_case(name) {
                *field = Some(value);
            }
        }
    }
}
