//! What the clerk fixes when it opens a sitting.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::procedure::Procedure;
use crate::{
    admission::SittingKind,
    election::{Roll, Row, View},
    graph::Adjacency,
    heuristic::{FreeRoom, Prices, Room},
    model::{Edition, Millis, Scope, SittingNo, TenantId, Ticket, fixed_size_items},
};

#[derive(Debug, Serialize, Deserialize)]
pub struct Sitting {
    pub(crate) number: SittingNo,
    pub(crate) ticket: Ticket,
    pub(crate) kind: SittingKind,
    pub(crate) procedure: Procedure,
    pub(crate) edition: Edition,
    pub(crate) now: Millis,
    /// The ticks of silence after which a member reports its neighbour.
    pub(crate) patience: u64,
    /// How many committees sit under its number; 1 if it sits whole.
    pub(crate) committees: u32,
    /// In id order. A member's position in it is its *row*.
    #[serde(serialize_with = "fixed_size_items")]
    pub(crate) roster: Vec<TenantId>,
    /// For each row, its children in lockstep and its neighbours in eager pace.
    pub(crate) links: Adjacency,
    /// What standing seats leave free. A committee has only that of its territory.
    pub(crate) free: Arc<FreeRoom>,
    /// The standing prices, which a newcomer must be worth. No price in the sitting is lower.
    pub(crate) floor: Arc<Prices>,
}

/// The tenant's position in a roster, which is in id order.
#[inline]
pub(crate) fn row_in(roster: &[TenantId], tenant: TenantId) -> Option<Row> {
    // In the first sitting, rows are ids.
    if roster.get(tenant.index()) == Some(&tenant) {
        return Some(Row(tenant.0));
    }
    let position = roster.binary_search(&tenant).ok()?;
    Some(Row(position as u32))
}

impl Sitting {
    pub(crate) fn row_of(&self, tenant: TenantId) -> Option<Row> {
        row_in(&self.roster, tenant)
    }

    pub(crate) fn linked(&self, row: Row) -> impl ExactSizeIterator<Item = TenantId> {
        self.links.of(row.index()).iter().map(|&row| self.roster[row as usize])
    }

    pub(crate) fn is_linked(&self, from: TenantId, to: TenantId) -> bool {
        let Some(from) = self.row_of(from) else { return false };
        let Some(to) = self.row_of(to) else { return false };
        self.links.of(from.index()).binary_search(&to.0).is_ok()
    }

    /// `count` rows that lie evenly apart in a depth-first walk of the lockstep tree. Drivers give
    /// each thread a stretch of that walk, so work for these rows spreads over the threads.
    pub(super) fn spread_rows(&self, count: usize) -> Vec<Row> {
        let mut stack = vec![0];
        let mut walk = Vec::with_capacity(self.roster.len());
        while let Some(row) = stack.pop() {
            walk.push(Row(row));
            stack.extend(self.links.of(row as usize));
        }
        (0..count).map(|stretch| walk[(2 * stretch + 1) * walk.len() / (2 * count)]).collect()
    }

    /// How its ballots and tables number the nodes.
    #[inline]
    pub(crate) fn scope(&self) -> &Scope {
        &self.free.scope
    }

    /// All of the sitting's capacity.
    #[inline]
    pub(crate) fn room(&self) -> Room<'_> {
        self.free.room()
    }

    pub(crate) fn empty_roll(&self) -> Roll {
        Roll::new(
            self.roster.len(),
            self.free.open.len(),
            self.free.grid.clone(),
            self.procedure.method,
        )
        .numbered_by(self.scope())
    }

    pub(crate) fn empty_view(&self) -> View {
        View::new(self.roster.len(), self.free.open.len(), self.free.grid.clone())
    }
}
