//! Adjacency lists, and how to tell them from edge lists that have further columns.

use super::cells::{CellId, CellRow, Cells};
use crate::graph::Graph;

/// Reads a row for each vertex, with its neighbours after it. It returns `None` if the rows are edges,
/// and an error if they could be either.
pub(super) fn parse(cells: &Cells<'_>) -> Result<Option<Graph>, String> {
    let Some(long_row) = cells.rows(0).find(|row| row.cells.len() > 2) else { return Ok(None) };
    let is_ragged = cells.rows(0).any(|row| row.cells.len() != long_row.cells.len());
    if !has_one_row_for_each_vertex(cells) || !has_only_distinct_names(cells) {
        let is_whole = |&cell: &CellId| cells.text(cell).parse::<u64>().is_ok();
        if is_ragged && cells.rows(0).all(|row| row.cells.iter().all(is_whole)) {
            return Err(ambiguity(cells, long_row));
        }
        return Ok(None);
    }
    let mut arcs = Vec::new();
    for row in cells.rows(0) {
        for &neighbour in &row.cells[1..] {
            arcs.push((row.cells[0], neighbour));
        }
    }
    arcs.sort_unstable();
    let has_reverse = |&(from, to): &(CellId, CellId)| arcs.binary_search(&(to, from)).is_ok();
    if !is_ragged && !arcs.iter().all(has_reverse) {
        return Err(ambiguity(cells, long_row));
    }
    let mut graph = Graph::new("an adjacency list", true);
    for row in cells.rows(0) {
        graph.add_vertex(cells.text(row.cells[0]), "")?;
    }
    let mut edges = Vec::new();
    for (from, to) in arcs {
        edges.push([cells.text(from).into(), cells.text(to).into()]);
    }
    graph.with_edges(&edges).map(Some)
}

/// Whether every text in the file starts exactly one row.
fn has_one_row_for_each_vertex(cells: &Cells<'_>) -> bool {
    let mut starts_a_row = cells.flags();
    for row in cells.rows(0) {
        starts_a_row[row.cells[0] as usize] = true;
    }
    cells.rows(0).len() == starts_a_row.len() && !starts_a_row.contains(&false)
}

/// Whether no row repeats a cell or has attributes in braces.
fn has_only_distinct_names(cells: &Cells<'_>) -> bool {
    cells.rows(0).all(|row| {
        let mut distinct = row.cells.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        row.braces.is_none() && distinct.len() == row.cells.len()
    })
}

fn ambiguity(cells: &Cells<'_>, row: CellRow<'_>) -> String {
    format!(
        "line {}: {} could be a vertex with its neighbours, or an edge with further columns; \
         for edges, add a header such as `source target weight`",
        row.line,
        cells.show(row)
    )
}
