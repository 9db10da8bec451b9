//! Recognises formats that cannot be read, and whose lines could pass for those of an edge list.

pub(super) const FORMATS: &str = "the formats that can be read are GraphML, GML, BRITE, edge lists, adjacency lists and adjacency matrices";

/// The name of the text's format, if it is one of those.
pub(super) fn unsupported_format(text: &str) -> Option<&'static str> {
    let first_line = content_lines(text).next()?.to_lowercase();
    if text.contains('\0') {
        Some("a binary file")
    } else if first_line.starts_with(['{', '[']) {
        Some("JSON")
    } else if is_dot(text, &first_line) {
        Some("Graphviz's DOT")
    } else if first_line.starts_with('*') {
        Some("a Pajek file")
    } else if is_dimacs(text) {
        Some("a DIMACS file")
    } else if is_trivial_graph_format(text) {
        Some("the Trivial Graph Format")
    } else if first_line.starts_with("leda.graph") {
        Some("a LEDA file")
    } else {
        None
    }
}

/// The trimmed lines, from the first that is neither blank nor a comment.
fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    let is_comment =
        |line: &&str| line.is_empty() || line.starts_with(['#', '%']) || line.starts_with("//");
    text.lines().map(str::trim).skip_while(is_comment)
}

fn is_dot(text: &str, first_line: &str) -> bool {
    let first_word = first_line.split([' ', '\t', '{']).next();
    if !matches!(first_word, Some("graph" | "digraph" | "strict")) {
        return false;
    }
    let is_one_line = content_lines(text).count() == 1 && first_line.ends_with('}');
    is_one_line || content_lines(text).any(|line| line.ends_with('}') && !line.contains('{'))
}

/// After its comments, such a file states its problem, as in `p edge 10 16`.
fn is_dimacs(text: &str) -> bool {
    let is_comment = |line: &str| line.starts_with("c ") || line == "c";
    let Some(line) = content_lines(text).find(|line| !is_comment(line)) else { return false };
    let words: Vec<_> = line.split_whitespace().collect();
    matches!(words[..], ["p", "edge" | "col" | "sp" | "max" | "min" | "tw", _, _])
}

/// Such a file lists its vertices from 1, and then has a line with only `#`.
fn is_trivial_graph_format(text: &str) -> bool {
    for (id, line) in (1_u64..).zip(content_lines(text)) {
        if line == "#" {
            return true;
        }
        if line.split_whitespace().next() != Some(&id.to_string()) {
            return false;
        }
    }
    false
}
