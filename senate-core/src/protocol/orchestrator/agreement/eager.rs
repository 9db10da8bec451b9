//! The paper's asynchronous gossip (Algorithms 1 and 5).

use std::sync::Arc;

use super::log::Log;
use crate::{
    election::{Certificate, Endorsement, Roll, Row, RuleFault, roll_digest},
    model::TenantId,
    protocol::{
        message::{Address, Counter, Gossip, Message, News, Outbox, Signature, Tick},
        orchestrator::{orchestration::Orchestration, voting::SittingView},
        sitting::Sitting,
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
struct Neighbour {
    id: TenantId,
    /// Positions in this member's log.
    sent: u32,
    confirmed: u32,
    /// A position in the neighbour's log.
    received: u32,
    silence: Tick,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Eager {
    sitting: Arc<Sitting>,
    pub(super) log: Log,
    /// A Lamport clock: the longest chain of messages that led here.
    pub(super) time: u32,
    /// In id order.
    neighbours: Vec<Neighbour>,
    flush_due: bool,
}

impl Eager {
    pub(super) fn open(
        sitting: Arc<Sitting>,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> (Self, Option<Arc<Certificate>>) {
        let neighbours = sitting.linked(own.row);
        let neighbours =
            neighbours.map(|id| Neighbour { id, sent: 0, confirmed: 0, received: 0, silence: 0 });
        let mut eager = Self {
            log: Log::new(&sitting),
            time: 0,
            neighbours: neighbours.collect(),
            flush_due: false,
            sitting,
        };
        eager.vote(&eager.sitting.empty_roll(), own, out);
        let certificate = eager.flush(own, out);
        (eager, certificate)
    }

    pub(super) fn handle(
        &mut self,
        from: TenantId,
        message: Message,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> Option<Arc<Certificate>> {
        if from == own.voting.id {
            self.flush_due = false;
            return self.flush(own, out);
        }
        let Ok(neighbour) = self.neighbours.binary_search_by_key(&from, |neighbour| neighbour.id)
        else {
            out.count(Counter::Stranger);
            return None;
        };
        match message {
            Message::Certified(certificate) => return Some(certificate),
            Message::Gossip(gossip) => self.merge(neighbour, &gossip, own, out),
            _ => self.neighbours[neighbour].silence = 0,
        }
        None
    }

    fn merge(
        &mut self,
        neighbour: usize,
        gossip: &Gossip,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) {
        let neighbour = &mut self.neighbours[neighbour];
        neighbour.silence = 0;
        neighbour.confirmed = neighbour.confirmed.max(gossip.received);
        if gossip.span.0 <= neighbour.received {
            neighbour.received = neighbour.received.max(gossip.span.1);
        }
        let known = self.log.len();
        for news in &gossip.news {
            self.log.learn_ballots(&news.ballots, neighbour.id);
            for &signature in &news.signatures {
                self.log.learn_signature(signature, neighbour.id);
            }
        }
        if self.log.len() > known {
            self.time = self.time.max(gossip.time + 1);
            // It acts once on all that is already in its mailbox, and not on each message.
            if !self.flush_due {
                self.flush_due = true;
                out.send(Address::Tenant(own.voting.id), Message::Flush);
            }
        }
    }

    fn vote(&mut self, roll: &Roll, own: &mut Orchestration, out: &mut Outbox) {
        let sitting = &*self.sitting;
        let view = SittingView {
            sitting,
            roll,
            prices: &sitting.floor,
            price_scale: 0.0,
            time: self.time,
        };
        let has_voted = self.log.view.ballot(own.row).is_some();
        let room = view.sitting.room();
        let ballot =
            if has_voted { own.revote(room, &view, out) } else { own.vote(room, &view, out) };
        self.log.learn_ballot(&ballot, own.voting.id);
        self.log.view.void_election();
    }

    /// Algorithm 2: it votes again until it wins on the ballots that it knows, or withdraws.
    fn hold_election(
        &mut self,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> Result<(), RuleFault> {
        while self.log.view.needs_election(own.row) {
            let mut roll = self.sitting.empty_roll();
            self.log.view.fill(&mut roll, own.row, own.voted_nodes());
            let recounts = roll.elect_with(own.custom_rule.as_deref())?;
            out.counts.add(Counter::Recounts, recounts.into());
            if roll.is_outvoted(own.row) {
                self.vote(&roll, own, out);
            }
        }
        Ok(())
    }

    /// Acts on all that has arrived, and then passes it on to each neighbour that did not bring it.
    fn flush(&mut self, own: &mut Orchestration, out: &mut Outbox) -> Option<Arc<Certificate>> {
        if self.log.has_fresh_ballots() {
            if let Err(fault) = self.hold_election(own, out) {
                out.tell_rule_fault(&fault, &own.voting.embedder.catalog);
                return None;
            }
            if self.log.view.is_unanimous() {
                let roll = roll_digest(self.sitting.number, self.log.view.ballots());
                let signature = Signature { row: own.row, time: self.log.len(), roll };
                self.log.learn_signature(signature, own.voting.id);
            }
        }
        if let Some(certificate) = self.certificate(own.row) {
            return Some(certificate);
        }
        let fresh = self.log.take_fresh();
        for index in 0..self.neighbours.len() {
            let lacking = fresh.iter().filter(|(source, _)| *source != self.neighbours[index].id);
            let news: Vec<_> = lacking.map(|(_, news)| news.clone()).collect();
            if !news.is_empty() {
                self.gossip(index, news, out);
            }
        }
        None
    }

    fn certificate(&self, own: Row) -> Option<Arc<Certificate>> {
        let roll = self.log.signed_by_all(own)?;
        if !self.log.view.is_unanimous() {
            return None;
        }
        let endorsements = self.sitting.roster.iter().map(|&by| Endorsement { by, roll }).collect();
        let certificate =
            Certificate::new(self.sitting.number, self.log.view.ballots(), endorsements);
        Some(Arc::new(certificate.numbered_by(self.sitting.scope())))
    }

    fn gossip(&mut self, neighbour: usize, news: Vec<Arc<News>>, out: &mut Outbox) {
        let neighbour = &mut self.neighbours[neighbour];
        let gossip = Gossip {
            sitting: self.sitting.number,
            time: self.time,
            span: (neighbour.sent, self.log.len()),
            received: neighbour.received,
            news,
        };
        neighbour.sent = self.log.len();
        out.send(Address::Tenant(neighbour.id), Message::Gossip(Box::new(gossip)));
    }

    /// Those who need the certificate from this member.
    pub(super) fn dependants(&self) -> impl Iterator<Item = TenantId> {
        self.neighbours.iter().map(|neighbour| neighbour.id)
    }

    /// Resends what is unconfirmed. The gossip doubles as a heartbeat.
    pub(super) fn tick(&mut self, id: TenantId, out: &mut Outbox) {
        // A crash swallows even a member's note to itself.
        if self.flush_due {
            out.send(Address::Tenant(id), Message::Flush);
        }
        for index in 0..self.neighbours.len() {
            let neighbour = &mut self.neighbours[index];
            neighbour.sent = neighbour.confirmed;
            neighbour.silence += 1;
            if neighbour.silence > self.sitting.patience {
                out.send(Address::Clerk, Message::Suspect(self.sitting.ticket, neighbour.id));
            }
            let unconfirmed = self.log.since(neighbour.sent);
            self.gossip(index, unconfirmed.into_iter().collect(), out);
        }
    }
}
