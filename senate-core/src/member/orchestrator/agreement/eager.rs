//! The paper's asynchronous gossip (Algorithms 1 and 5).

use std::sync::Arc;

use super::Verdict;
use crate::{
    election::{Ballot, Roll, Row},
    embed::Prices,
    member::orchestrator::{orchestration::Orchestration, voting::SittingView},
    message::{Address, Counter, Gossip, Message, Outbox, Signature, Tick},
    model::TenantId,
    sitting::{Certificate, Endorsement, Sitting, roll_digest},
};

#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Debug))]
enum Item {
    Ballot { row: Row, sequence: u32 },
    Signature { row: Row, time: u32 },
}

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
    roll: Roll,
    /// A Lamport clock: the longest chain of messages that led here.
    pub(super) time: u32,
    /// Each piece of news, with the neighbour that brought it.
    log: Vec<(Item, Option<TenantId>)>,
    /// In id order.
    neighbours: Vec<Neighbour>,
    signatures: Vec<Option<Signature>>,
    roll_changed: bool,
    flush_due: bool,
}

impl Eager {
    pub(super) fn open(
        sitting: Arc<Sitting>,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> (Self, Verdict) {
        let neighbours = sitting.linked(own.row);
        let neighbours =
            neighbours.map(|id| Neighbour { id, sent: 0, confirmed: 0, received: 0, silence: 0 });
        let mut this = Self {
            roll: sitting.empty_roll(),
            time: 0,
            log: Vec::new(),
            neighbours: neighbours.collect(),
            signatures: vec![None; sitting.roster.len()],
            roll_changed: false,
            flush_due: false,
            sitting,
        };
        this.vote(own, out);
        let verdict = this.flush(own, out);
        (this, verdict)
    }

    pub(super) fn handle(
        &mut self,
        from: TenantId,
        message: Message,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> Verdict {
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
        let (source, known) = (Some(neighbour.id), self.log.len());
        gossip.ballots.iter().for_each(|ballot| self.learn_ballot(ballot, source));
        gossip.signatures.iter().for_each(|&signature| self.learn_signature(signature, source));
        if self.log.len() > known {
            self.time = self.time.max(gossip.time + 1);
            if !std::mem::replace(&mut self.flush_due, true) {
                out.send(Address::Tenant(own.voting.id), Message::Flush);
            }
        }
    }

    fn learn_ballot(&mut self, ballot: &Ballot, source: Option<TenantId>) {
        if self.roll.merge(ballot) {
            self.roll_changed = true;
            self.log.push((Item::Ballot { row: ballot.row, sequence: ballot.sequence }, source));
        }
    }

    fn learn_signature(&mut self, signature: Signature, source: Option<TenantId>) {
        let Signature { row, time, .. } = signature;
        let known = &mut self.signatures[row.index()];
        if known.is_none_or(|known| known.time < time) {
            *known = Some(signature);
            self.log.push((Item::Signature { row, time }, source));
        }
    }

    fn vote(&mut self, own: &mut Orchestration, out: &mut Outbox) {
        let (sitting, roll, prices) = (&*self.sitting, &self.roll, &Prices::default());
        let view = SittingView { sitting, roll, prices, price_scale: 0.0, time: self.time };
        let cast = if roll.ballot(own.row).is_some() {
            Orchestration::revote
        } else {
            Orchestration::vote
        };
        let ballot = cast(own, &view, out);
        self.learn_ballot(&ballot, None);
    }

    /// Algorithm 2 on all that has arrived, and then news for each neighbour that lacks it.
    fn flush(&mut self, own: &mut Orchestration, out: &mut Outbox) -> Verdict {
        let row = own.row;
        if self.roll_changed {
            while self.roll.is_contested(row) {
                out.counts.add(Counter::Recounts, self.roll.elect().into());
                if !self.roll.is_outvoted(row) {
                    break;
                }
                self.vote(own, out);
            }
            self.roll_changed = false;
            if self.roll.is_unanimous() {
                let roll = roll_digest(self.sitting.number, self.roll.ballots());
                self.learn_signature(Signature { row, time: self.log.len() as u32, roll }, None);
            }
        }
        let certificate = self.certificate(row);
        if certificate.is_none() {
            (0..self.neighbours.len()).for_each(|neighbour| self.gossip(neighbour, false, out));
        }
        certificate
    }

    fn certificate(&self, own: Row) -> Verdict {
        let roll = self.signatures[own.index()].filter(|_| self.roll.is_unanimous())?.roll;
        self.signatures.iter().all(|other| other.is_some_and(|other| other.roll == roll)).then(
            || {
                let endorsements = self.sitting.roster.iter().map(|&by| Endorsement { by, roll });
                Arc::new(Certificate::new(self.sitting.number, &self.roll, endorsements.collect()))
            },
        )
    }

    fn gossip(&mut self, neighbour: usize, even_if_empty: bool, out: &mut Outbox) {
        let neighbour = &mut self.neighbours[neighbour];
        let (mut ballots, mut signatures) = (Vec::new(), Vec::new());
        for &(item, source) in &self.log[neighbour.sent as usize..] {
            match item {
                _ if source == Some(neighbour.id) => {}
                Item::Ballot { row, sequence } => {
                    ballots
                        .extend(self.roll.ballot(row).filter(|b| b.sequence == sequence).cloned());
                }
                Item::Signature { row, time } => {
                    signatures.extend(self.signatures[row.index()].filter(|s| s.time == time));
                }
            }
        }
        if even_if_empty || !ballots.is_empty() || !signatures.is_empty() {
            let span = (neighbour.sent, self.log.len() as u32);
            let (sitting, time, received) = (self.sitting.number, self.time, neighbour.received);
            neighbour.sent = span.1;
            let gossip = Gossip { sitting, time, span, received, ballots, signatures };
            out.send(Address::Tenant(neighbour.id), Message::Gossip(Box::new(gossip)));
        }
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
        for at in 0..self.neighbours.len() {
            let neighbour = &mut self.neighbours[at];
            (neighbour.sent, neighbour.silence) = (neighbour.confirmed, neighbour.silence + 1);
            if neighbour.silence > self.sitting.patience {
                out.send(Address::Clerk, Message::Suspect(self.sitting.ticket, neighbour.id));
            }
            self.gossip(at, true, out);
        }
    }
}
