//! What a node does for the clerk.

use std::sync::Arc;

use super::Node;
use crate::protocol::message::{Address, Balance, Census, Counter, Message, NodeChange, Outbox};

impl Node {
    pub(super) fn hear_clerk(&mut self, message: Message, out: &mut Outbox) {
        match message {
            Message::Probe(ticket, sent) => {
                self.identity.pulse(self.ticket(), Some((ticket, sent)), out)
            }
            Message::Warrant(warrant) if !self.identity.is_new => self.take_warrant(*warrant, out),
            Message::Census(census, incarnation, _)
                if incarnation != self.identity.incarnation || census.ticket < self.ticket() =>
            {
                out.count(Counter::Stale);
                self.identity.pulse(self.ticket(), None, out);
            }
            Message::Census(census, _, change) => {
                if census.ticket > self.ticket() {
                    self.balance =
                        Some(self.take_census(census, change.map(|change| *change), out));
                }
                if let Some(balance) = &self.balance {
                    out.send(Address::Clerk, Message::Balance(self.ticket(), balance.clone()));
                }
            }
            _ => out.count(Counter::Stranger),
        }
    }

    fn take_census(
        &mut self,
        census: Arc<Census>,
        change: Option<NodeChange>,
        out: &mut Outbox,
    ) -> Box<Balance> {
        let mut leaving = Vec::new();
        match change {
            Some(NodeChange::Drain(capacity)) => {
                (self.open, leaving) = (false, self.ledger.excess(capacity.as_deref()));
            }
            Some(NodeChange::Open(capacity)) => {
                for owner in self.ledger.excess(Some(&capacity)) {
                    self.evict(owner, "the node shrank", out);
                }
                (self.ledger.capacity, self.ledger.freed, self.open) = (capacity, true, true);
            }
            Some(NodeChange::Close) => self.close(out),
            Some(NodeChange::Reset(capacity)) => {
                self.close(out);
                if let Some(capacity) = capacity {
                    (self.ledger.capacity, self.ledger.freed, self.open) = (capacity, true, true);
                }
            }
            None => {}
        }
        self.close_sittings(census.closed);
        let holders = if census.with_holders { self.ledger.holders() } else { Vec::new() };
        (self.census, self.has_news) = (Some(census), false);
        self.identity.is_new = false;
        Box::new(Balance {
            used: self.ledger.used.clone(),
            free: self.open.then(|| self.ledger.free()),
            freed: std::mem::take(&mut self.ledger.freed) && self.open,
            strays: self.ledger.holdings.keys().any(|&owner| self.is_dropped(owner)),
            lapsed: std::mem::take(&mut self.lapsed),
            leaving,
            holders,
        })
    }
}
