//! Finds the header of an edge list, if it has one.

use super::cells::{CellId, CellRow, Cells};
use crate::model::fold;

/// Names for the columns of an edge's ends, without any spaces or underscores.
const ENDS: [[&str; 2]; 3] = [["source", "target"], ["from", "to"], ["src", "dst"]];
/// These might be vertices too, so they make a header only if no edge has them.
#[rustfmt::skip]
const LIKELY_ENDS: [[&str; 2]; 12] = [
    ["u", "v"], ["node1", "node2"], ["nodea", "nodeb"], ["start", "end"], ["head", "tail"], ["src", "dest"],
    ["source", "destination"], ["origin", "destination"], ["sourceid", "targetid"], ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"], ["vertex1", "vertex2"],
];

/// A title may stand above the header, so it is looked for in this many rows.
const FIRST_ROWS: usize = 10;

pub(super) struct EdgeHeader<'a> {
    /// The position of the first row below it.
    pub(super) first_edge: usize,
    pub(super) names: &'a [CellId],
    /// The columns of an edge's two ends.
    pub(super) ends: [usize; 2],
}

pub(super) fn find_header<'a>(cells: &'a Cells<'_>) -> Result<Option<EdgeHeader<'a>>, String> {
    let has_several_rows = cells.rows(0).len() > 1;
    for (position, row) in cells.rows(0).take(FIRST_ROWS).enumerate() {
        let mut ends = find_ends(cells, row, &ENDS);
        if ends.is_none() && position == 0 && has_several_rows {
            ends = find_ends(cells, row, &LIKELY_ENDS)
                .filter(|ends| !ends.iter().any(|&end| is_in_later_rows(cells, row.cells[end])));
        }
        if let Some(ends) = ends {
            return Ok(Some(EdgeHeader { first_edge: position + 1, names: row.cells, ends }));
        }
    }
    let Some(first) = cells.rows(0).next() else { return Ok(None) };
    if !has_several_rows || !is_names_above_numbers(cells, first) {
        return Ok(None);
    }
    if first.cells.len() > 2 {
        return Err(format!(
            "line {}: the header {} does not say which columns are an edge's ends; name them source and target",
            first.line,
            cells.show(first)
        ));
    }
    Ok(Some(EdgeHeader { first_edge: 1, names: first.cells, ends: [0, 1] }))
}

/// The columns of the first of these pairs of names that the row has.
fn find_ends(cells: &Cells<'_>, row: CellRow<'_>, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
    let simplify = |&cell: &CellId| fold(cells.text(cell)).replace([' ', '_', '-'], "");
    let names: Vec<_> = row.cells.iter().map(simplify).collect();
    let column = |wanted: &str| names.iter().position(|name| name == wanted);
    pairs.iter().find_map(|[from, to]| Some([column(from)?, column(to)?]))
}

fn is_in_later_rows(cells: &Cells<'_>, cell: CellId) -> bool {
    cells.rows(1).any(|row| row.cells.contains(&cell))
}

/// Whether the first row has only words that no other row has, and one stands above a column of numbers.
fn is_names_above_numbers(cells: &Cells<'_>, first: CellRow<'_>) -> bool {
    let is_number = |&cell: &CellId| cells.number(cell).is_some();
    let is_numeric = |column| cells.rows(1).all(|row| row.cells.get(column).is_some_and(is_number));
    let is_name = |cell: &CellId| !is_number(cell) && !is_in_later_rows(cells, *cell);
    let width = first.cells.len();
    width >= 2 && (0..width).any(is_numeric) && first.cells.iter().all(is_name)
}
