//! Which messages an orchestrator acts on.

use std::sync::Arc;

use super::{Orchestrator, agreement::Agreement};
use crate::{
    model::{Catalog, TenantId, Ticket},
    protocol::{
        message::{Address, Counter, Message, Opening, Order, Outbox},
        sitting::Sitting,
    },
};

impl Orchestrator {
    #[inline]
    pub(super) fn hear(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (from, message) {
            (_, Message::Open(opening)) if self.is_called_by(from, &opening.sitting) => {
                self.open(from, opening, out);
            }
            (Address::Tenant(peer), message) => self.hear_peer(peer, message, out),
            (Address::Node(node), Message::Receipt(sitting, answer)) => {
                if let Some(change) = self.deployer.hear_receipt(node, sitting, answer, out) {
                    self.note_seat_change(change, out);
                }
            }
            (Address::Node(node), Message::Renewed(sitting, sent, is_held)) => {
                if let Some(change) = self.deployer.hear_renewal(node, sitting, sent, is_held, out)
                {
                    self.note_seat_change(change, out);
                }
            }
            (Address::Clerk, message) => self.hear_clerk(message, out),
            _ => out.count(Counter::Stranger),
        }
    }

    fn is_called_by(&self, from: Address, sitting: &Sitting) -> bool {
        let may_call = match from {
            Address::Tenant(parent) => sitting.is_linked(parent, self.id),
            other => other == Address::Clerk,
        };
        may_call && self.reporter.accepts_opening(sitting.ticket)
    }

    fn open(&mut self, from: Address, opening: Opening, out: &mut Outbox) {
        if opening.shared.catalog.is_none() {
            let own_edition = self.embedder().catalog.edition;
            if own_edition > opening.sitting.edition {
                return;
            }
            if own_edition < opening.sitting.edition {
                // Otherwise its parent would take it for silent meanwhile.
                if from != Address::Clerk && out.may_lose() {
                    out.send(from, Message::Waiting { sitting: opening.sitting.number });
                }
                return self.wait_for_catalog(from, Message::Open(opening), out);
            }
        }
        if !self.begin(&opening) {
            return out.count(Counter::Stranger);
        }
        let (agreement, certificate) = Agreement::open(from, opening, &mut self.orchestration, out);
        self.agreement = Some(agreement);
        if let Some(certificate) = certificate {
            self.conclude(certificate, out);
        }
        for (peer, message) in std::mem::take(&mut self.postponed.gossip) {
            self.hear_peer(peer, message, out);
        }
    }

    #[inline]
    fn hear_peer(&mut self, peer: TenantId, message: Message, out: &mut Outbox) {
        let sitting = match &message {
            Message::Down { sitting, .. }
            | Message::Up { sitting, .. }
            | Message::Waiting { sitting } => *sitting,
            Message::Open(opening) => opening.sitting.number,
            Message::Gossip(gossip) => gossip.sitting,
            Message::Certified(certificate) => certificate.sitting,
            Message::Flush if peer == self.id => self.sitting,
            _ => return out.count(Counter::Stranger),
        };
        if sitting < self.sitting {
            return out.count(Counter::Stale);
        }
        if sitting > self.sitting {
            if matches!(message, Message::Gossip(_)) && !self.reporter.is_new() {
                if out.may_lose() {
                    out.send(Address::Tenant(peer), Message::Waiting { sitting });
                }
                self.postponed.gossip.push((peer, message));
            }
            return;
        }
        if let Some(certificate) = &self.certificate {
            let has_missed_the_end =
                matches!(message, Message::Waiting { .. } | Message::Gossip(_));
            if has_missed_the_end && out.may_lose() {
                out.send(Address::Tenant(peer), Message::Certified(certificate.clone()));
            }
            return;
        }
        let Some(agreement) = &mut self.agreement else { return };
        if let Some(certificate) = agreement.handle(peer, message, &mut self.orchestration, out) {
            self.conclude(certificate, out);
        }
    }

    fn hear_clerk(&mut self, message: Message, out: &mut Outbox) {
        match message {
            Message::Order(ticket, order) => self.hear_order(ticket, order, out),
            Message::Question(question) => self.hear_question(question, out),
            Message::Open(opening) => self.reporter.answer_again(opening.sitting.ticket, None, out),
            Message::Probe(ticket, sent) => self.reporter.answer_again(ticket, Some(sent), out),
            Message::Catalog(catalog) => self.hear_catalog(catalog, out),
            _ => out.count(Counter::Stranger),
        }
    }

    fn hear_order(&mut self, ticket: Ticket, order: Box<Order>, out: &mut Outbox) {
        if !self.reporter.accepts_order(ticket, &order) {
            return self.reporter.answer_again(ticket, None, out);
        }
        // A revision may name what only the newer catalogue has.
        if self.embedder().catalog.edition < order.edition && self.has_revision_due(&order) {
            return self.wait_for_catalog(Address::Clerk, Message::Order(ticket, order), out);
        }
        self.take_ticket(ticket, order.now);
        self.obey(&order, out);
    }

    pub(super) fn wait_for_catalog(&mut self, from: Address, message: Message, out: &mut Outbox) {
        self.postponed.until_catalog = Some(Box::new((from, message)));
        out.send(Address::Clerk, Message::Outdated);
    }

    fn hear_catalog(&mut self, catalog: Arc<Catalog>, out: &mut Outbox) {
        if catalog.edition <= self.embedder().catalog.edition {
            return out.count(Counter::Stale);
        }
        let Some(postponed) = self.postponed.until_catalog.take() else { return };
        // What was postponed has a later ticket, so any sitting that it is in is over.
        self.agreement = None;
        self.embedder_mut().set_catalog(catalog);
        let (from, message) = *postponed;
        self.hear(from, message, out);
    }
}
