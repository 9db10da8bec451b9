//! One run of DORA: its roster, capacity and rules, and the pure functions of its members' answers.

mod returns;
mod round;
mod tally;

use std::sync::Arc;

pub(crate) use returns::Returns;
pub(crate) use round::RoundSummary;
pub use round::{Round, RoundKind};
use serde::{Deserialize, Serialize};
pub(crate) use tally::{Phase, Tally};

use crate::{
    admission::Admission,
    admission::Challenge,
    election::{Method, Roll, Row, View},
    graph::Adjacency,
    heuristic::{FreeRoom, Prices, Room},
    model::{Edition, Millis, NodeId, TenantId, encoded_size, keywords},
    model::{SittingNo, Ticket},
};

keywords! {
    /// How orchestrators exchange their ballots.
    #[derive(Default)]
    Pace, "pace" {
        /// In rounds over a spanning tree. The outcome depends on the scenario alone.
        #[default]
        Lockstep = "lockstep",
        /// The paper's asynchronous gossip, with no polls. The outcome may depend on timing.
        Eager = "eager",
    }
}

keywords! {
    /// Who computes each lockstep round's prices and election. The outcome is the same.
    #[derive(Default)]
    TallyMode, "tally" {
        /// One orchestrator, whose result the others share in memory.
        #[default]
        Shared = "shared",
        /// Every orchestrator, as on a real network.
        Each = "each",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Procedure {
    pub(crate) pace: Pace,
    pub(crate) polls: u32,
    pub(crate) effort: u32,
    pub(crate) method: Method,
    pub(crate) tally: TallyMode,
    pub(crate) admission: Admission,
    pub(crate) preempt: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Sitting {
    pub(crate) number: SittingNo,
    pub(crate) ticket: Ticket,
    pub(crate) procedure: Procedure,
    pub(crate) edition: Edition,
    pub(crate) now: Millis,
    /// The ticks of silence after which a member reports its neighbour.
    pub(crate) patience: u64,
    /// In id order.
    pub(crate) roster: Vec<TenantId>,
    /// For each row, its children in lockstep and its neighbours in eager pace.
    pub(crate) links: Adjacency,
    /// Whether it shares out the whole scenario, so that its bound is the scenario's.
    pub(crate) whole: bool,
    /// Nodes that the seated bidders are asked to leave, at no loss, so that another tenant fits.
    pub(crate) vacating: Vec<NodeId>,
    /// What standing seats leave free.
    pub(crate) free: Arc<FreeRoom>,
    /// The standing prices, which a newcomer must be worth.
    pub(crate) prices: Arc<Prices>,
    /// Only ever for a roster of one.
    pub(crate) challenge: Option<Challenge>,
}

impl Sitting {
    #[inline]
    pub(crate) fn row_of(&self, tenant: TenantId) -> Option<Row> {
        if self.roster.get(tenant.index()) == Some(&tenant) {
            return Some(Row(tenant.0));
        }
        self.roster.binary_search(&tenant).ok().map(|row| Row(row as u32))
    }

    pub(crate) fn linked(&self, row: Row) -> impl ExactSizeIterator<Item = TenantId> {
        self.links.of(row.index()).iter().map(|&row| self.roster[row as usize])
    }

    pub(crate) fn is_linked(&self, from: TenantId, to: TenantId) -> bool {
        let rows = self.row_of(from).zip(self.row_of(to));
        rows.is_some_and(|(from, to)| self.links.of(from.index()).binary_search(&to.0).is_ok())
    }

    /// `count` rows that lie evenly apart in a depth-first walk of the lockstep tree. Runtimes give
    /// each thread a stretch of that walk, so work for these rows spreads over the threads.
    pub(super) fn spread_rows(&self, count: usize) -> Vec<Row> {
        let mut stack = vec![0];
        let mut walk = Vec::with_capacity(self.roster.len());
        while let Some(row) = stack.pop() {
            walk.push(Row(row));
            stack.extend(self.links.of(row as usize));
        }
        (0..count).map(|at| walk[(2 * at + 1) * walk.len() / (2 * count)]).collect()
    }

    /// All of the sitting's capacity.
    #[inline]
    pub(crate) fn room(&self) -> Room<'_> {
        self.free.room()
    }

    pub(crate) fn empty_roll(&self) -> Roll {
        let FreeRoom { grid, open, .. } = &*self.free;
        Roll::new(self.roster.len(), open.len(), grid.clone(), self.procedure.method)
    }

    pub(crate) fn empty_view(&self) -> View {
        View::new(self.roster.len(), self.free.open.len(), self.free.grid.clone())
    }

    /// With no walk over the nodes.
    pub(crate) fn encoded_size(&self) -> u64 {
        let Self {
            number,
            ticket,
            procedure,
            edition,
            now,
            patience,
            roster,
            links,
            whole,
            vacating,
            free,
            prices,
            challenge,
        } = self;
        let challenge = 1 + challenge.as_ref().map_or(0, |it| it.encoded_size(free.grid.width()));
        encoded_size(&(
            number, ticket, procedure, edition, now, patience, roster, links, whole, vacating,
        )) + free.encoded_size()
            + prices.encoded_size()
            + challenge
    }
}
