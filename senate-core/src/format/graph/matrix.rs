//! Adjacency matrices, and how to tell them from edge lists that have further columns.

use super::cells::{CellId, Cells};
use crate::graph::Graph;

/// Reads a matrix with or without names along both sides. It returns `None` if the rows are no matrix.
pub(super) fn parse(cells: &Cells<'_>) -> Result<Option<Graph>, String> {
    // The margin is how many rows and columns hold names.
    let margin = if is_matrix(cells, 0) {
        0
    } else if has_names_on_both_sides(cells) && is_matrix(cells, 1) {
        1
    } else {
        return Ok(None);
    };
    let mut graph = Graph::new("an adjacency matrix", true);
    for (from, row) in (0..).zip(cells.rows(margin)) {
        let name = if margin == 1 { cells.text(row.cells[0]).into() } else { from.to_string() };
        graph.add_vertex(&name, "")?;
        for (to, &cell) in (0..).zip(&row.cells[margin..]) {
            if cells.number(cell) != Some(0.0) {
                graph.edges.push((from, to));
            }
        }
        Graph::check_edge_count(graph.edges.len())?;
    }
    Ok(Some(graph))
}

/// Whether the first row ends with the cells of the first column. The corner may be missing.
fn has_names_on_both_sides(cells: &Cells<'_>) -> bool {
    let Some(first_row) = cells.rows(0).next() else { return false };
    let first_column: Vec<CellId> = cells.rows(1).map(|row| row.cells[0]).collect();
    first_row.cells.ends_with(&first_column)
}

/// Whether the cells within the margin are a square of numbers with an empty diagonal, or of zeros and ones.
fn is_matrix(cells: &Cells<'_>, margin: usize) -> bool {
    let size = cells.rows(margin).len();
    let mut has_empty_diagonal = true;
    let mut is_binary = true;
    for (from, row) in cells.rows(margin).enumerate() {
        if row.cells.len() != margin + size {
            return false;
        }
        for (to, &cell) in row.cells[margin..].iter().enumerate() {
            let Some(number) = cells.number(cell) else { return false };
            has_empty_diagonal &= from != to || number == 0.0;
            is_binary &= number == 0.0 || number == 1.0;
        }
    }
    // Two rows of two cells are more likely two edges.
    size > 2 && (has_empty_diagonal || is_binary)
}
