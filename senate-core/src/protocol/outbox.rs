//! What a state machine hands back to its runtime.

use std::sync::Arc;

use super::{Address, Message, SittingNo, Standing};
use crate::{
    model::{Amounts, Catalog, NodeId, TenantId},
    outcome::{EventKind, Round},
};

/// An orchestrator, a node or the clerk.
pub trait Machine {
    fn address(&self) -> Address;

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox);

    /// Lets time pass: resends, renews, expires.
    fn tick(&mut self, out: &mut Outbox);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    Messages,
    Bytes,
    Sittings,
    Rounds,
    Ballots,
    Revotes,
    Recounts,
    Trades,
    Lost,
    Altered,
    CutShort,
    Oversized,
    Stranger,
    Stale,
}

#[derive(Clone, Debug, Default)]
pub struct Counts(pub [u64; Counts::LEN]);

impl Counts {
    pub const LEN: usize = Counter::Stale as usize + 1;

    #[inline]
    pub fn add(&mut self, counter: Counter, amount: u64) {
        let count = &mut self.0[counter as usize];
        *count = count.saturating_add(amount);
    }

    pub(crate) fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize]
    }
}

/// An event, before the journal puts names to its ids.
#[derive(Clone, Debug)]
pub struct Happening {
    pub(crate) kind: EventKind,
    pub(crate) sitting: Option<SittingNo>,
    pub(crate) round: Option<u32>,
    pub(crate) tenant: Option<TenantId>,
    pub(crate) nodes: Vec<NodeId>,
    pub(crate) utility: Option<f64>,
    pub(crate) detail: Option<String>,
}

impl Happening {
    pub(crate) fn new(kind: EventKind) -> Self {
        Self {
            kind,
            sitting: None,
            round: None,
            tenant: None,
            nodes: Vec::new(),
            utility: None,
            detail: None,
        }
    }

    pub(crate) fn of(tenant: TenantId, kind: EventKind) -> Self {
        Self { tenant: Some(tenant), ..Self::new(kind) }
    }

    pub(crate) fn sitting(self, sitting: SittingNo) -> Self {
        Self { sitting: Some(sitting), ..self }
    }

    pub(crate) fn round(self, round: u32) -> Self {
        Self { round: Some(round), ..self }
    }

    pub(crate) fn nodes(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { nodes: nodes.into_iter().collect(), ..self }
    }

    pub(crate) fn utility(self, utility: f64) -> Self {
        Self { utility: Some(utility), ..self }
    }

    pub(crate) fn detail(self, detail: impl ToString) -> Self {
        Self { detail: Some(detail.to_string()), ..self }
    }
}

/// News for the user who runs the senate. No member sees it.
pub enum Note {
    Standing(TenantId, Standing),
    Ledger {
        node: NodeId,
        used: Amounts,
        open: bool,
    },
    Round(Round),
    Bound(f64),
    Event(Happening),
    /// The scenario that the bound was proven for no longer stands.
    Changed(Arc<Catalog>),
    /// A newcomer is on its way. With `keep`, reports still list it once it is released.
    Enrolled {
        id: TenantId,
        name: Arc<str>,
        standing: Standing,
        keep: bool,
    },
    Joined(TenantId),
    Dropped(TenantId),
    Rejoined(TenantId),
    /// The member is gone for good, and its actor can stop.
    Left(TenantId),
    /// An injected crash has struck.
    Crashed(TenantId),
    /// Nothing is left to do after this many commands.
    Settled {
        commands: u64,
    },
    Unsettled,
    /// The clerk has waited for these in vain.
    Stalled(Vec<Address>),
}

#[derive(Default)]
pub struct Outbox {
    pub messages: Vec<(Address, Message)>,
    pub notes: Vec<Note>,
    pub counts: Counts,
    /// Whether anyone listens for events.
    pub observed: bool,
    /// Whether messages can be lost, so that copies must be kept for resending.
    pub lossy: bool,
}

impl Outbox {
    #[inline]
    pub(crate) fn send(&mut self, to: Address, message: Message) {
        self.messages.push((to, message));
    }

    #[inline]
    pub(crate) fn count(&mut self, counter: Counter) {
        self.counts.add(counter, 1);
    }

    #[inline]
    pub(crate) fn event(&mut self, describe: impl FnOnce() -> Happening) {
        if self.observed {
            self.notes.push(Note::Event(describe()));
        }
    }
}
