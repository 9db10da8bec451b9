//! What a node does for the clerk.

use std::sync::Arc;

use super::Node;
use crate::{
    admission::eviction::who_must_leave,
    model::{Amount, Amounts, TenantId},
    protocol::message::{Address, Balance, Census, Counter, Message, NodeChange, Outbox},
};

impl Node {
    pub(super) fn hear_clerk(&mut self, message: Message, out: &mut Outbox) {
        match message {
            Message::Probe(ticket, sent) => self.pulse(Some((ticket, sent)), out),
            Message::Vouched(status) if !self.identity.is_new => {
                self.take_sitting_status(*status, out)
            }
            Message::Census(census, incarnation, change) => {
                if incarnation != self.identity.incarnation || census.ticket < self.ticket() {
                    out.count(Counter::Stale);
                    return self.pulse(None, out);
                }
                if census.ticket > self.ticket() {
                    self.take_census(census, change.map(|change| *change), out);
                }
                if let Some((census, balance)) = &self.last_census {
                    out.send(Address::Clerk, Message::Balance(census.ticket, balance.clone()));
                }
            }
            _ => out.count(Counter::Stranger),
        }
    }

    /// Makes any change that comes with the census, and then draws up the balance.
    fn take_census(&mut self, census: Arc<Census>, change: Option<NodeChange>, out: &mut Outbox) {
        let mut asked_to_leave = Vec::new();
        match change {
            None => {}
            Some(NodeChange::Drain(capacity)) => {
                self.is_open = false;
                asked_to_leave = self.excess(capacity.as_deref(), &census);
            }
            Some(NodeChange::Open(capacity)) => {
                for owner in self.excess(Some(&capacity), &census) {
                    self.evict(owner, "the node shrank", out);
                }
                self.open(capacity);
            }
            Some(NodeChange::Close | NodeChange::Reset(None)) => self.close(out),
            Some(NodeChange::Reset(Some(capacity))) => {
                self.close(out);
                self.open(capacity);
            }
        }

        self.gate.close_up_to(census.closed);
        self.has_news = false;
        self.identity.is_new = false;
        let balance = Balance {
            used: self.ledger.used.clone(),
            free: self.is_open.then(|| self.ledger.free()),
            has_freed_room: self.ledger.take_freed() && self.is_open,
            has_orphans: self.ledger.holdings.keys().any(|&owner| census.has_dropped(owner)),
            lapsed: std::mem::take(&mut self.lapsed),
            asked_to_leave,
            holders: if census.with_holders { self.ledger.holders() } else { Vec::new() },
        };
        self.last_census = Some((census, Box::new(balance)));
    }

    /// The owners that must go for the rest to fit `capacity`, or with `None` all of them.
    fn excess(&self, capacity: Option<&[Amount]>, census: &Census) -> Vec<TenantId> {
        let mut holders = self.ledger.holders();
        for holder in &mut holders {
            holder.priority = census.priority_of(holder.owner);
        }
        who_must_leave(holders, capacity)
    }

    fn open(&mut self, capacity: Amounts) {
        self.ledger.set_capacity(capacity);
        self.is_open = true;
    }
}
