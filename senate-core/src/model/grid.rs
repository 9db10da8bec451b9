//! Rows of amounts, one amount for each kind of resource.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Amount, NodeId, fixed_size_items};

pub(crate) type Amounts = SmallVec<[Amount; 4]>;

#[inline]
pub(crate) fn fits(demand: &[Amount], room: &[Amount]) -> bool {
    demand.iter().zip(room).all(|(demand, room)| demand <= room)
}

/// Saturates above every legal capacity, so an overflowing sum fits nowhere.
#[inline]
pub(crate) fn add(sum: &mut [Amount], more: &[Amount]) {
    for (sum, more) in sum.iter_mut().zip(more) {
        sum.0 = sum.0.saturating_add(more.0);
    }
}

/// Stops at zero.
#[inline]
pub(crate) fn subtract(rest: &mut [Amount], less: &[Amount]) {
    for (rest, less) in rest.iter_mut().zip(less) {
        rest.0 = rest.0.saturating_sub(less.0);
    }
}

/// Equally long rows in one flat array.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grid {
    width: u32,
    #[serde(serialize_with = "fixed_size_items")]
    cells: Vec<Amount>,
}

impl Grid {
    pub(crate) fn zeros(rows: usize, width: usize) -> Self {
        Self { width: width as u32, cells: vec![Amount::ZERO; rows * width] }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.width as usize
    }

    pub(crate) fn cells(&self) -> &[Amount] {
        &self.cells
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[Amount] {
        &self.cells[row * self.width()..][..self.width()]
    }

    #[inline]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [Amount] {
        let width = self.width();
        &mut self.cells[row * width..][..width]
    }

    pub(crate) fn push(&mut self, row: &[Amount]) {
        debug_assert_eq!(row.len(), self.width());
        self.cells.extend_from_slice(row);
    }
}

/// Rows for a few of many nodes.
#[derive(Clone, Debug)]
pub(crate) struct SparseGrid {
    /// For each node, one more than the position of its row, or 0.
    positions: Vec<u32>,
    len: u32,
    pub(crate) rows: Grid,
}

impl SparseGrid {
    pub(crate) fn new(nodes: usize, width: usize) -> Self {
        Self { positions: vec![0; nodes], len: 0, rows: Grid::zeros(0, width) }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.positions.len()
    }

    #[inline]
    pub(crate) fn position(&self, node: NodeId) -> Option<usize> {
        (self.positions[node.index()] as usize).checked_sub(1)
    }

    #[inline]
    pub(crate) fn get(&self, node: NodeId) -> Option<&[Amount]> {
        self.position(node).map(|at| self.rows.row(at))
    }

    /// Adds the row of a node that has none yet, and returns its position.
    pub(crate) fn push(&mut self, node: NodeId, row: &[Amount]) -> usize {
        self.rows.push(row);
        self.len += 1;
        self.positions[node.index()] = self.len;
        self.len as usize - 1
    }
}
