//! Tells adjacency matrices and lists from edge lists that have further columns.

use std::collections::BTreeSet;

use super::cells::{Cell, Cells, Row};
use crate::graph::Graph;

/// A square of numbers with an empty diagonal, or of zeros and ones, with or without names along both sides.
pub(super) fn matrix(cells: &Cells<'_>) -> Result<Option<Graph>, String> {
    let Some(first) = cells.rows(0).next() else { return Ok(None) };
    let is_zero = |cell: Cell| cells.number(cell) == Some(0.0);
    // Past so many rows and columns of names.
    let is_matrix = |skipped: usize| {
        let (size, rows) =
            (cells.rows(skipped).len(), || cells.rows(skipped).map(|row| &row.cells[skipped..]));
        let is_square =
            rows().all(|row| row.len() == size && row.iter().all(|&it| cells.number(it).is_some()));
        let is_binary =
            || rows().flatten().all(|&cell| is_zero(cell) || cells.number(cell) == Some(1.0));
        size > 2
            && is_square
            && (rows().enumerate().all(|(at, row)| is_zero(row[at])) || is_binary())
    };
    let names = &first.cells[first.cells.len().saturating_sub(cells.rows(1).len())..];
    let is_named = !is_matrix(0);
    if is_named && !(names.iter().eq(cells.rows(1).map(|row| &row.cells[0])) && is_matrix(1)) {
        return Ok(None);
    }
    let rows = cells.rows(is_named.into()).map(|row| &row.cells[is_named.into()..]);
    let mut graph = Graph::default();
    (graph.format, graph.is_directed) = ("an adjacency matrix", true);
    for (from, row) in (0..).zip(rows) {
        graph.add_vertex(
            &if is_named { cells.text(names[from as usize]).into() } else { from.to_string() },
            "",
        )?;
        graph
            .edges
            .extend((0..).zip(row).filter(|(_, cell)| !is_zero(**cell)).map(|(to, _)| (from, to)));
        Graph::check_edge_count(graph.edges.len())?;
    }
    Ok(Some(graph))
}

/// A row for each vertex, with its neighbours after it. It is an error if the rows could as well be edges.
pub(super) fn adjacency_list(cells: &Cells<'_>) -> Result<Option<Graph>, String> {
    let rows = || cells.rows(0);
    let Some(long) = rows().find(|row| row.cells.len() > 2) else { return Ok(None) };
    let has_row = cells.mark(rows().map(|row| row.cells[0]));
    let is_ragged = rows().any(|row| row.cells.len() != long.cells.len());
    let doubt = || {
        let line = long.line;
        Err(format!(
            "line {line}: {} could be a vertex with its neighbours, or an edge with further columns; for edges, add a header such as `source target weight`",
            cells.show(long)
        ))
    };
    let has_no_repeat = |row: Row<'_>| {
        row.braces.is_none() && row.cells.iter().collect::<BTreeSet<_>>().len() == row.cells.len()
    };
    let all = || rows().flat_map(|row| row.cells).copied();
    let has_one_row_each = has_row.iter().filter(|&&has| has).count() == rows().len()
        && all().all(|cell| has_row[cell as usize]);
    if !has_one_row_each || !rows().all(has_no_repeat) {
        let are_whole = || all().all(|cell| cells.text(cell).parse::<u64>().is_ok());
        return if is_ragged && are_whole() { doubt() } else { Ok(None) };
    }
    let arcs: BTreeSet<_> =
        rows().flat_map(|row| row.cells[1..].iter().map(move |&to| (row.cells[0], to))).collect();
    if !is_ragged && !arcs.iter().all(|&(from, to)| arcs.contains(&(to, from))) {
        return doubt();
    }
    let mut graph = Graph::default();
    (graph.format, graph.is_directed) = ("an adjacency list", true);
    rows().try_for_each(|row| graph.add_vertex(cells.text(row.cells[0]), "").map(drop))?;
    let edges: Vec<_> =
        arcs.into_iter().map(|(from, to)| [from, to].map(|end| cells.text(end).into())).collect();
    graph.with_edges(&edges).map(Some)
}
