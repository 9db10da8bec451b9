//! GraphML: `node` and `edge` elements, and the data key named `label`.

use compact_str::CompactString;
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use crate::graph::Graph;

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
    loop {
        match reader.read_event().map_err(|error| error.to_string())? {
            Event::Start(tag) => {
                let required =
                    |name| attribute(&tag, name)?.ok_or(format!("the element has no {name}"));
                match tag.local_name().as_ref().to_ascii_lowercase().as_slice() {
                    b"key" if names_vertex_labels(&tag)? => label_key = attribute(&tag, "id")?,
                    b"node" if vertex.is_some() => {
                        return Err("nested graphs are not supported".into());
                    }
                    b"node" => vertex = Some(required("id")?),
                    b"edge" => {
                        Graph::check_edge_count(edges.len())?;
                        edges.push([required("source")?, required("target")?]);
                    }
                    b"hyperedge" => return Err("hyperedges are not supported".into()),
                    b"data"
                        if vertex.is_some()
                            && label_key.is_some()
                            && attribute(&tag, "key")? == label_key =>
                    {
                        let raw =
                            reader.read_text(tag.name()).map_err(|error| error.to_string())?;
                        label =
                            quick_xml::escape::unescape(&raw).map_or(raw.to_string(), Into::into);
                        continue;
                    }
                    _ => {}
                }
                depth += 1;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                if let Some(id) =
                    vertex.take_if(|_| tag.local_name().as_ref().eq_ignore_ascii_case(b"node"))
                {
                    graph.add_vertex(&id, &std::mem::take(&mut label))?;
                }
            }
            Event::Eof if depth > 0 => return Err("the file is cut short".into()),
            Event::Eof => return graph.with_edges(&edges),
            _ => {}
        }
    }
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
