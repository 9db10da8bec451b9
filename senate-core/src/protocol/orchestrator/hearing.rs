//! Which messages an orchestrator acts on.

use super::{Orchestrator, agreement::Agreement};
use crate::{
    model::Ticket,
    protocol::{
        message::{Address, Counter, Message, Opening, Outbox, Tick},
        sitting::Sitting,
    },
};

impl Orchestrator {
    #[inline]
    pub(super) fn hear(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (from, message) {
            (_, Message::Open(opening)) if self.is_called_by(from, &opening.sitting) => {
                self.open(from, opening, out)
            }
            (Address::Tenant(peer), message) => self.hear_peer(peer, message, out),
            (Address::Node(node), Message::Receipt(sitting, answer)) => {
                let progress = self.deployer.hear(node, sitting, answer, out);
                self.follow(progress, out);
            }
            (Address::Node(node), Message::Renewed(sitting, sent, is_held)) => {
                let progress = self.deployer.hear_renewal(node, sitting, sent, is_held, out);
                self.follow(progress, out);
            }
            (Address::Clerk, message) => self.hear_clerk(message, out),
            _ => out.count(Counter::Stranger),
        }
    }

    /// Only an order takes it to another clerk, or starts a new incarnation: an order names the incarnation,
    /// so it cannot be one that an earlier life has answered.
    fn is_called_by(&self, from: Address, sitting: &Sitting) -> bool {
        let may_call = match from {
            Address::Tenant(parent) => sitting.is_linked(parent, self.id),
            other => other == Address::Clerk,
        };
        sitting.ticket > self.ticket
            && sitting.ticket.epoch() == self.ticket.epoch()
            && !self.identity.is_new
            && may_call
    }

    fn open(&mut self, from: Address, opening: Opening, out: &mut Outbox) {
        let (own, sitting) = (self.embedder().catalog.edition, &opening.sitting);
        if opening.shared.catalog.is_none() && own != sitting.edition {
            if own < sitting.edition {
                out.messages.extend(
                    (from != Address::Clerk && out.may_lose())
                        .then_some((from, Message::Waiting { sitting: sitting.number })),
                );
                self.defer(from, Message::Open(opening), out);
            }
            return;
        }
        if !self.begin(&opening) {
            return out.count(Counter::Stranger);
        }
        let (agreement, verdict) = Agreement::open(from, opening, &mut self.orchestration, out);
        self.agreement = Some(agreement);
        verdict.into_iter().for_each(|certificate| self.conclude(certificate, out));
        for (peer, message) in std::mem::take(&mut self.early) {
            self.hear_peer(peer, message, out);
        }
    }

    fn defer(&mut self, from: Address, message: Message, out: &mut Outbox) {
        self.deferred = Some(Box::new((from, message)));
        out.send(Address::Clerk, Message::Outdated);
    }

    fn hear_clerk(&mut self, message: Message, out: &mut Outbox) {
        let own = self.embedder().catalog.edition;
        match message {
            Message::Order(ticket, order)
                if ticket > self.ticket && order.incarnation == self.identity.incarnation =>
            {
                // A revision may name what only the newer catalogue has.
                if own < order.edition
                    && self.revisions.front().is_some_and(|(command, _)| *command <= order.commands)
                {
                    return self.defer(Address::Clerk, Message::Order(ticket, order), out);
                }
                self.take_ticket(ticket, order.now);
                self.obey(&order, out);
            }
            Message::Order(ticket, _) => self.answer_again(ticket, None, out),
            Message::Open(opening) => self.answer_again(opening.sitting.ticket, None, out),
            Message::Probe(ticket, sent) => self.answer_again(ticket, Some((ticket, sent)), out),
            Message::Catalog(catalog) if catalog.edition > own => {
                if let Some(deferred) = self.deferred.take() {
                    // What was deferred has a later ticket, so any sitting that it is in is over.
                    self.agreement = None;
                    self.orchestration.voting.embedder.set_catalog(catalog);
                    self.hear(deferred.0, deferred.1, out);
                }
            }
            Message::Catalog(_) => out.count(Counter::Stale),
            _ => out.count(Counter::Stranger),
        }
    }

    fn answer_again(&self, asked: Ticket, probe: Option<(Ticket, Tick)>, out: &mut Outbox) {
        let has_report = self.reported && asked == self.ticket && !self.identity.is_new;
        if has_report {
            out.send(Address::Clerk, Message::Report(self.ticket, Box::new(self.report.clone())));
        }
        if !has_report || probe.is_some() {
            self.identity.pulse(self.ticket, probe, out);
        }
    }
}
