//! GraphML: `node` and `edge` elements, the data key named `label`, and those of attributes.

use std::collections::BTreeMap;

use compact_str::CompactString;
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use crate::graph::{Attribute, Graph};

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    read(&mut reader).map_err(|why| {
        let read = &text.as_bytes()[..(reader.buffer_position() as usize).min(text.len())];
        format!("line {}: {why}", 1 + read.iter().filter(|&&byte| byte == b'\n').count())
    })
}

fn read(reader: &mut Reader<&[u8]>) -> Result<Graph, String> {
    let (mut graph, mut edges) = (Graph::default(), Vec::new());
    let (mut label_key, mut vertex, mut label) = (None, None::<CompactString>, String::new());
    let mut depth = 0_usize;
    // Attributes by the id of their key, the key last declared, and the defaults that keys have.
    let (mut keys, mut declared, mut defaults) = (BTreeMap::new(), None, Vec::new());
    let mut is_in_edge = false;
    loop {
        match reader.read_event().map_err(|error| error.to_string())? {
            Event::Start(tag) => {
                let required =
                    |name| attribute(&tag, name)?.ok_or(format!("the element has no {name}"));
                match tag.local_name().as_ref().to_ascii_lowercase().as_slice() {
                    b"key" if names_vertex_labels(&tag)? => label_key = attribute(&tag, "id")?,
                    b"key" => {
                        declared = attribute_of_key(&tag)?;
                        keys.extend(attribute(&tag, "id")?.zip(declared));
                    }
                    b"default" if declared.is_some() => {
                        defaults.extend(declared.zip(Some(text_of(reader, &tag)?)));
                        continue;
                    }
                    b"graph" => {
                        graph.is_directed =
                            attribute(&tag, "edgedefault")?.is_some_and(|it| it == "directed")
                    }
                    b"node" if vertex.is_some() => {
                        return Err("nested graphs are not supported".into());
                    }
                    b"node" => vertex = Some(required("id")?),
                    b"edge" => {
                        Graph::check_edge_count(edges.len())?;
                        edges.push([required("source")?, required("target")?]);
                        is_in_edge = true;
                    }
                    b"hyperedge" => return Err("hyperedges are not supported".into()),
                    b"data"
                        if vertex.is_some()
                            && label_key.is_some()
                            && attribute(&tag, "key")? == label_key =>
                    {
                        label = text_of(reader, &tag)?;
                        continue;
                    }
                    b"data" => {
                        let position = |attribute: Attribute| match attribute.is_of_edge() {
                            true => is_in_edge.then(|| edges.len() - 1),
                            false => vertex.as_ref().map(|_| graph.len()),
                        };
                        let known = attribute(&tag, "key")?.and_then(|key| keys.get(&key).copied());
                        if let Some((attribute, at)) =
                            known.and_then(|it| Some((it, position(it)?)))
                        {
                            graph.set(attribute, at, &text_of(reader, &tag)?);
                            continue;
                        }
                    }
                    _ => {}
                }
                depth += 1;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                is_in_edge &= !tag.local_name().as_ref().eq_ignore_ascii_case(b"edge");
                declared.take_if(|_| tag.local_name().as_ref().eq_ignore_ascii_case(b"key"));
                if let Some(id) =
                    vertex.take_if(|_| tag.local_name().as_ref().eq_ignore_ascii_case(b"node"))
                {
                    graph.add_vertex(&id, &std::mem::take(&mut label))?;
                }
            }
            Event::Eof if depth > 0 => return Err("the file is cut short".into()),
            Event::Eof => {
                for (attribute, value) in defaults
                    .into_iter()
                    .filter(|(it, value)| it.is_of_edge() && !value.trim().is_empty())
                {
                    (0..edges.len() as u32).for_each(|edge| {
                        _ = graph.attributes.entry((attribute, edge)).or_insert(value.trim().into())
                    });
                }
                return graph.with_edges(&edges);
            }
            _ => {}
        }
    }
}

fn text_of(reader: &mut Reader<&[u8]>, tag: &BytesStart<'_>) -> Result<String, String> {
    let raw = reader.read_text(tag.name()).map_err(|error| error.to_string())?;
    Ok(quick_xml::escape::unescape(&raw).map_or(raw.to_string(), Into::into))
}

fn attribute_of_key(key: &BytesStart<'_>) -> Result<Option<Attribute>, String> {
    let name = attribute(key, "attr.name")?.unwrap_or_default();
    let (of_edge, of_vertex) = (Attribute::of_edge(&name), Attribute::of_vertex(&name));
    Ok(match attribute(key, "for")?.as_deref() {
        Some("edge") => of_edge,
        Some("node") => of_vertex,
        Some("all") | None => of_edge.or(of_vertex),
        _ => None,
    })
}

fn names_vertex_labels(key: &BytesStart<'_>) -> Result<bool, String> {
    Ok(attribute(key, "for")?.is_none_or(|of| of != "edge" && of != "graph")
        && attribute(key, "attr.name")?.is_some_and(|name| name.eq_ignore_ascii_case("label")))
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<Option<CompactString>, String> {
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        if attribute.key.as_ref().eq_ignore_ascii_case(name.as_bytes()) {
            return Ok(Some(
                attribute.unescape_value().map_err(|error| error.to_string())?.trim().into(),
            ));
        }
    }
    Ok(None)
}
