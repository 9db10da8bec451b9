//! GML: keys with values or bracketed lists, of which `graph`'s `node` and `edge` matter.

use compact_str::CompactString;

use crate::{
    graph::{Attribute, Graph},
    model::fold,
};

struct Tokens<'a> {
    text: &'a str,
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
    let start: Vec<_> = Tokens { text, rest: text }.take(64).collect();
    start.windows(2).any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut tokens = Tokens { text, rest: text };
    read(&mut tokens).map_err(|why| {
        let read = &tokens.text[..text.len() - tokens.rest.len()];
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

fn read(tokens: &mut Tokens<'_>) -> Result<Graph, String> {
    const FIELDS: [&str; 4] = ["id", "label", "source", "target"];
    let (mut graph, mut edges) = (Graph::default(), Vec::<[CompactString; 2]>::new());
    graph.format = "GML";
    let (mut depth, mut element, mut fields) = (0_usize, "", [None; 4]);
    while let Some(key) = tokens.next() {
        if key == "]" {
            depth = depth.checked_sub(1).ok_or("a ] has no [")?;
            let required =
                |at: usize| fields[at].ok_or(format!("the {element} has no {}", FIELDS[at]));
            if depth == 1 && element.eq_ignore_ascii_case("node") {
                graph.add_vertex(&unescape(required(0)?), &unescape(fields[1].unwrap_or("")))?;
            } else if depth == 1 && element.eq_ignore_ascii_case("edge") {
                Graph::check_edge_count(edges.len())?;
                edges.push([unescape(required(2)?), unescape(required(3)?)]);
            }
            continue;
        }
        match tokens.next() {
            None | Some("]") => return Err(format!("the key {key:?} has no value")),
            Some("[") => {
                depth += 1;
                if depth == 2 {
                    (element, fields) = (key, [None; 4]);
                }
            }
            Some(value) => {
                graph.is_directed |=
                    depth == 1 && key.eq_ignore_ascii_case("directed") && value == "1";
                let attribute = match &*fold(element) {
                    "node" if depth == 2 => Attribute::of_vertex(key).map(|it| (it, graph.len())),
                    "edge" if depth == 2 => Attribute::of_edge(key).map(|it| (it, edges.len())),
                    _ => None,
                };
                attribute
                    .into_iter()
                    .for_each(|(it, at)| graph.set(it, at, value.trim_matches('"')));
                if let Some(at) =
                    FIELDS.iter().position(|field| depth == 2 && key.eq_ignore_ascii_case(field))
                {
                    fields[at] = Some(value.trim_matches('"'));
                }
            }
        }
    }
    if depth > 0 { Err("the file is cut short".into()) } else { graph.with_edges(&edges) }
}
