//! Edge lists: two vertices a line, first or under a header. Other columns count only if the header names
//! them as attributes.

use compact_str::CompactString;

use super::{
    adjacency_list,
    cells::{CellId, CellRow, Cells},
    header::{EdgeHeader, find_header},
    matrix,
};
use crate::{
    graph::{Adjacency, Attribute, Graph},
    model::{FastMap, fold},
};

/// Reads rows of cells as a matrix or an adjacency list if they are one, and otherwise as edges.
pub(super) fn parse(text: &str) -> Result<Graph, String> {
    let cells = Cells::read(text)?;
    if let Some(graph) = matrix::parse(&cells)? {
        return Ok(graph);
    }
    let mut header = find_header(&cells)?;
    if header.is_none() && text.starts_with("%%MatrixMarket matrix coordinate") {
        // The first row of such a file is its size.
        header = Some(EdgeHeader { first_edge: 1, names: &[], ends: [0, 1] });
    }
    if header.is_none()
        && let Some(graph) = adjacency_list::parse(&cells)?
    {
        return Ok(graph);
    }
    let mut list = EdgeList { cells: &cells, header, edges: Vec::new() };
    list.edges = list.read_edges()?;
    list.check_other_columns()?;
    list.check_first_row()?;
    list.graph_by_spelling()
}

struct EdgeList<'a> {
    cells: &'a Cells<'a>,
    header: Option<EdgeHeader<'a>>,
    /// The two ends in each of its rows.
    edges: Vec<[CellId; 2]>,
}

impl EdgeList<'_> {
    fn rows(&self) -> impl ExactSizeIterator<Item = CellRow<'_>> {
        self.cells.rows(self.header.as_ref().map_or(0, |header| header.first_edge))
    }

    fn column_names(&self) -> &[CellId] {
        self.header.as_ref().map_or(&[], |header| header.names)
    }

    /// A spreadsheet may have empty columns on the left.
    fn first_column(&self, row: CellRow<'_>) -> usize {
        row.cells.iter().take_while(|&&cell| self.cells.text(cell).is_empty()).count()
    }

    fn read_edges(&self) -> Result<Vec<[CellId; 2]>, String> {
        let mut edges = Vec::with_capacity(self.rows().len());
        for row in self.rows() {
            let first = self.first_column(row);
            let [from, to] = self.header.as_ref().map_or([first, first + 1], |header| header.ends);
            let Some((from, to)) = self.vertex_in(row, from).zip(self.vertex_in(row, to)) else {
                let found = self.cells.show(row);
                return Err(format!("line {}: expected two vertices, found {found}", row.line));
            };
            edges.push([from, to]);
        }
        Ok(edges)
    }

    /// The cell in this column, if it can be a vertex's name.
    fn vertex_in(&self, row: CellRow<'_>, column: usize) -> Option<CellId> {
        let cell = *row.cells.get(column)?;
        let text = self.cells.text(cell);
        let is_arrow = text.chars().all(|c| "-<>=:".contains(c));
        let is_balanced = text.matches('(').count() == text.matches(')').count();
        (!is_arrow && is_balanced).then_some(cell)
    }

    /// For each cell's id, whether it is an end of one of these edges.
    fn mark_ends(&self, edges: &[[CellId; 2]]) -> Vec<bool> {
        let mut is_end = self.cells.flags();
        for &end in edges.as_flattened() {
            is_end[end as usize] = true;
        }
        is_end
    }

    /// Refuses rows whose further cells show that their first two may not be an edge.
    fn check_other_columns(&self) -> Result<(), String> {
        let cells = self.cells;
        let is_vertex = self.mark_ends(&self.edges);
        for row in self.rows() {
            let explained = self.column_names().len().max(self.first_column(row) + 2);
            for &cell in row.cells.iter().skip(explained) {
                let is_word = !cells.text(cell).is_empty() && cells.number(cell).is_none();
                // Where spaces separate the cells, a word may be the second half of a name.
                let may_be_name = cells.delimiter.is_none() || is_vertex[cell as usize];
                if row.braces.is_some() || (is_word && may_be_name) {
                    return Err(format!(
                        "line {}: which of {} are the edge's two ends? Put a name with spaces in \
                         quotes, and a header above further columns",
                        row.line,
                        cells.show(row)
                    ));
                }
            }
        }
        Ok(())
    }

    /// Refuses a first row that may be the numbers of vertices and edges.
    fn check_first_row(&self) -> Result<(), String> {
        if self.header.is_some() {
            return Ok(());
        }
        let Some((&[first, second], others)) = self.edges.split_first() else { return Ok(()) };
        let vertices = self.mark_ends(others).iter().filter(|&&is_end| is_end).count();
        let states_counts = self.cells.number(first) == Some(vertices as f64)
            && self.cells.number(second) == Some(others.len() as f64);
        if vertices > 2 && states_counts {
            return Err("its first row could be an edge, or the numbers of vertices and edges; \
                        remove those, or add the header `source target`"
                .into());
        }
        Ok(())
    }

    /// Decides whether names that differ only in letter case are one vertex or two.
    fn graph_by_spelling(&self) -> Result<Graph, String> {
        let exact = self.graph(|name| name.into())?;
        let Some((first, second)) = two_spellings(&exact) else { return Ok(exact) };
        let pair = format!("{first:?} and {second:?}");
        // A program writes each name in one way, and nobody links a vertex to another spelling of itself.
        let is_by_a_program = self.rows().all(|row| row.braces.is_some());
        let joins_spellings =
            |&[a, b]: &[CellId; 2]| a != b && fold(self.cells.text(a)) == fold(self.cells.text(b));
        if is_by_a_program || self.edges.iter().any(joins_spellings) {
            return Ok(exact);
        }
        let mut merged = self.graph(fold)?;
        if count_parts(&merged) == count_parts(&exact) {
            return Err(format!(
                "{pair} could be one vertex or two; spell one vertex in one way, and two with more \
                 than letter case between them"
            ));
        }
        merged.warnings.push(format!(
            "{pair}, and any like them, are taken for one vertex, since the graph falls apart otherwise"
        ));
        Ok(merged)
    }

    /// `id_of` gives the same id to all spellings of one vertex.
    fn graph(&self, id_of: fn(&str) -> CompactString) -> Result<Graph, String> {
        let mut graph = Graph::new("an edge list", true);
        let attribute = |&name: &CellId| Attribute::of_edge(self.cells.text(name));
        let columns: Vec<_> = self.column_names().iter().map(attribute).collect();
        for (row, &[from, to]) in self.rows().zip(&self.edges) {
            let mut vertex = |cell| {
                let name = self.cells.text(cell);
                let id = id_of(name);
                match graph.find(&id) {
                    Some(known) => Ok(known),
                    None => graph
                        .add_vertex(&id, name)
                        .map_err(|why| format!("line {}: {why}", row.line)),
                }
            };
            let edge = (vertex(from)?, vertex(to)?);
            self.set_attributes(&mut graph, row, &columns);
            graph.edges.push(edge);
        }
        Ok(graph)
    }

    /// Sets the attributes of the graph's next edge. `columns` has what the header says of each column.
    fn set_attributes(&self, graph: &mut Graph, row: CellRow<'_>, columns: &[Option<Attribute>]) {
        let edge = graph.edges.len();
        for (&attribute, &cell) in columns.iter().zip(row.cells) {
            let Some(attribute) = attribute else { continue };
            if row.cells.len() > columns.len() {
                // With more cells than names, as from a comma in a number, no value can be trusted. The
                // whole row stands for each, and is refused if it is ever needed.
                graph.set(attribute, edge, self.cells.show(row).trim_matches('"'));
            } else {
                graph.set(attribute, edge, self.cells.text(cell));
            }
        }
        // Braces hold pairs, as in `a b {'latency': 2.5}`.
        let is_wrapping = |c: char| c.is_whitespace() || "'\"}".contains(c);
        for pair in row.braces.unwrap_or("").split(',') {
            if let Some((name, value)) = pair.split_once(':')
                && let Some(attribute) = Attribute::of_edge(name.trim_matches(is_wrapping))
            {
                graph.set(attribute, edge, value.trim_matches(is_wrapping));
            }
        }
    }
}

/// The first two ids that differ only in letter case.
fn two_spellings(graph: &Graph) -> Option<(&str, &str)> {
    let mut by_folded_id = FastMap::default();
    for vertex in 0..graph.len() {
        if let Some(earlier) = by_folded_id.insert(fold(graph.id(vertex)), vertex as u32) {
            return Some((graph.id(earlier as usize), graph.id(vertex)));
        }
    }
    None
}

fn count_parts(graph: &Graph) -> usize {
    Adjacency::from_links(graph.len(), &graph.edges).parts().len()
}
