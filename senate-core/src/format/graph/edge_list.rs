//! Edge lists: two vertices a line, first or under a header. Other columns count only if the header names
//! them as attributes.

use std::collections::BTreeMap;

use compact_str::CompactString;

use super::{
    cells::{Cell, Cells, Row},
    shapes,
};
use crate::{
    graph::{Adjacency, Attribute, Graph},
    model::fold,
};

/// Names for the columns of an edge's ends, without any spaces or underscores.
const ENDS: [[&str; 2]; 3] = [["source", "target"], ["from", "to"], ["src", "dst"]];
/// These might be vertices too, so they make a header only if no edge has them.
#[rustfmt::skip]
const LIKELY_ENDS: [[&str; 2]; 12] = [
    ["u", "v"], ["node1", "node2"], ["nodea", "nodeb"], ["start", "end"], ["head", "tail"], ["src", "dest"],
    ["source", "destination"], ["origin", "destination"], ["sourceid", "targetid"], ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"], ["vertex1", "vertex2"],
];

struct Header<'a> {
    /// The position of the first row below it.
    body: usize,
    names: &'a [Cell],
    ends: [usize; 2],
}

/// A title may stand above it.
fn header<'a>(cells: &'a Cells<'_>) -> Result<Option<Header<'a>>, String> {
    let is_used = |body, cell| cells.rows(body).any(|row| row.cells.contains(&cell));
    for (body, row) in (1..=10).zip(cells.rows(0)) {
        let names: Vec<_> = row
            .cells
            .iter()
            .map(|&cell| fold(cells.text(cell)).replace([' ', '_', '-'], ""))
            .collect();
        let columns = |[a, b]: [&str; 2]| {
            Some([names.iter().position(|it| it == a)?, names.iter().position(|it| it == b)?])
        };
        let likely = || {
            LIKELY_ENDS.into_iter().find_map(columns).filter(|ends| {
                body == 1
                    && cells.rows(1).len() > 0
                    && !ends.iter().any(|&end| is_used(1, row.cells[end]))
            })
        };
        if let Some(ends) = ENDS.into_iter().find_map(columns).or_else(likely) {
            return Ok(Some(Header { body, names: row.cells, ends }));
        }
    }
    let Some(first) = cells.rows(0).next().filter(|_| cells.rows(1).len() > 0) else {
        return Ok(None);
    };
    let is_numeric = |column| {
        cells.rows(1).all(|row| row.cells.get(column).is_some_and(|&it| cells.number(it).is_some()))
    };
    let is_name = |&cell: &Cell| cells.number(cell).is_none() && !is_used(1, cell);
    match first.cells.len() {
        width if !(0..width).any(is_numeric) || !first.cells.iter().all(is_name) || width < 2 => {
            Ok(None)
        }
        2 => Ok(Some(Header { body: 1, names: first.cells, ends: [0, 1] })),
        _ => Err(format!(
            "line {}: the header {} does not say which columns are an edge's ends; name them source and target",
            first.line,
            cells.show(first)
        )),
    }
}

/// As in `a b {'latency': 2.5}`.
fn in_braces(braces: &str) -> impl Iterator<Item = (&str, &str)> {
    braces.split(',').filter_map(|pair| pair.split_once(':')).map(|pair| {
        <[&str; 2]>::from(pair)
            .map(|text| text.trim_matches(|c: char| c.is_whitespace() || "'\"}".contains(c)))
            .into()
    })
}

pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let cells = Cells::read(text)?;
    if let Some(graph) = shapes::matrix(&cells)? {
        return Ok(graph);
    }
    let header = match header(&cells)? {
        // Its first row is its size.
        None if text.starts_with("%%MatrixMarket matrix coordinate") => {
            Some(Header { body: 1, names: &[], ends: [0, 1] })
        }
        header => header,
    };
    if header.is_none()
        && let Some(graph) = shapes::adjacency_list(&cells)?
    {
        return Ok(graph);
    }
    let list = EdgeList { cells: &cells, header };
    let edges: Vec<_> = list.rows().map(|row| list.ends(row)).collect::<Result<_, _>>()?;
    list.check_other_columns(&edges)?;
    let exact = list.graph(&edges, |name| name.into())?;
    let spellings: BTreeMap<_, _> =
        (0..exact.len()).rev().map(|at| (fold(exact.id(at)), exact.id(at))).collect();
    let Some(other) =
        (0..exact.len()).map(|at| exact.id(at)).find(|id| spellings[&fold(id)] != *id)
    else {
        return Ok(exact);
    };
    let pair = format!("{:?} and {other:?}", spellings[&fold(other)]);
    let joins_spellings =
        |&[a, b]: &[Cell; 2]| a != b && fold(cells.text(a)) == fold(cells.text(b));
    // A program writes each name in one way, and nobody links a vertex to another spelling of itself.
    if list.rows().all(|row| row.braces.is_some()) || edges.iter().any(joins_spellings) {
        return Ok(exact);
    }
    let mut merged = list.graph(&edges, fold)?;
    let parts = |graph: &Graph| Adjacency::from_links(graph.len(), &graph.edges).parts().len();
    if parts(&merged) == parts(&exact) {
        return Err(format!(
            "{pair} could be one vertex or two; spell one vertex in one way, and two with more than letter case between them"
        ));
    }
    merged.warnings.push(format!(
        "{pair}, and any like them, are taken for one vertex, since the graph falls apart otherwise"
    ));
    Ok(merged)
}

struct EdgeList<'a> {
    cells: &'a Cells<'a>,
    header: Option<Header<'a>>,
}

impl EdgeList<'_> {
    fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.cells.rows(self.header.as_ref().map_or(0, |header| header.body))
    }

    /// A spreadsheet may have empty columns on the left.
    fn first_column(&self, row: Row<'_>) -> usize {
        row.cells.iter().take_while(|&&cell| self.cells.text(cell).is_empty()).count()
    }

    fn ends(&self, row: Row<'_>) -> Result<[Cell; 2], String> {
        let first = self.first_column(row);
        let columns = self.header.as_ref().map_or([first, first + 1], |header| header.ends);
        let is_name = |cell: &Cell| {
            let text = self.cells.text(*cell);
            let is_arrow = text.chars().all(|c| "-<>=:".contains(c));
            !is_arrow && text.matches('(').count() == text.matches(')').count()
        };
        let [from, to] = columns.map(|column| row.cells.get(column).copied().filter(is_name));
        let ends = from.zip(to).map(Into::into);
        ends.ok_or_else(|| {
            format!("line {}: expected two vertices, found {}", row.line, self.cells.show(row))
        })
    }

    /// Refuses rows whose further cells show that their first two may not be an edge.
    fn check_other_columns(&self, edges: &[[Cell; 2]]) -> Result<(), String> {
        let (cells, is_vertex) = (self.cells, self.cells.mark(edges.iter().flatten().copied()));
        for row in self.rows() {
            let named = self.header.as_ref().map_or(0, |header| header.names.len());
            let mut others = row.cells.iter().skip(named.max(self.first_column(row) + 2));
            let is_doubtful = |&cell: &Cell| {
                let is_text = !cells.text(cell).is_empty() && cells.number(cell).is_none();
                row.braces.is_some()
                    || (is_text && (cells.delimiter.is_none() || is_vertex[cell as usize]))
            };
            if others.any(is_doubtful) {
                return Err(format!(
                    "line {}: which of {} are the edge's two ends? Put a name with spaces in quotes, and a header above further columns",
                    row.line,
                    cells.show(row)
                ));
            }
        }
        let (Some([first, second]), None) = (edges.first(), &self.header) else { return Ok(()) };
        let others =
            cells.mark(edges[1..].iter().flatten().copied()).into_iter().filter(|&is| is).count();
        if others > 2
            && (cells.number(*first), cells.number(*second))
                == (Some(others as f64), Some(edges.len() as f64 - 1.0))
        {
            return Err("its first row could be an edge, or the numbers of vertices and edges; remove those, or add the header `source target`".into());
        }
        Ok(())
    }

    /// `key` gives the same for all spellings of one vertex.
    fn graph(&self, edges: &[[Cell; 2]], key: fn(&str) -> CompactString) -> Result<Graph, String> {
        let (cells, mut graph) = (self.cells, Graph::default());
        (graph.format, graph.is_directed) = ("an edge list", true);
        let names = self.header.as_ref().map_or(&[][..], |header| header.names);
        let attributes: Vec<_> =
            names.iter().map(|&name| Attribute::of_edge(cells.text(name))).collect();
        for (row, ends) in self.rows().zip(edges) {
            let [from, to] = ends.map(|end| cells.text(end)).map(|name| {
                graph.find(&key(name)).map_or_else(|| graph.add_vertex(&key(name), name), Ok)
            });
            let edge = from
                .and_then(|from| Ok((from, to?)))
                .map_err(|why| format!("line {}: {why}", row.line))?;
            // With more cells than names, as from a comma in a number, no value can be trusted. The whole row
            // stands for each, and is refused if it is ever needed.
            let whole = (!names.is_empty() && row.cells.len() > names.len())
                .then(|| cells.show(row).trim_matches('"').to_owned());
            let values = row.cells.iter().map(|&cell| whole.as_deref().unwrap_or(cells.text(cell)));
            let braced = row
                .braces
                .into_iter()
                .flat_map(in_braces)
                .map(|(name, value)| (Attribute::of_edge(name), value));
            for (attribute, value) in attributes.iter().copied().zip(values).chain(braced) {
                attribute.into_iter().for_each(|it| graph.set(it, graph.edges.len(), value));
            }
            graph.edges.push(edge);
        }
        Ok(graph)
    }
}
