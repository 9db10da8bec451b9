//! The orchestrator: one tenant's agent in sittings, and the owner of its seat.

mod direct;
mod orders;

use std::{collections::VecDeque, sync::Arc};

pub use orders::Revision;
pub(crate) use orders::RevisionKind;

use super::{
    Address, Certificate, Counter, Happening, Machine, Message, Note, Outbox, Pace, SittingNo,
    Timing,
    bidder::Bidder,
    eager::Eager,
    lockstep::{Lockstep, Member, Verdict},
    message::{Opening, Refusal, Report, Step},
    sitting::Ticket,
    tenure::{Progress, Tenure},
    timing::Beat,
    voter::Voter,
};
use crate::{
    embed::{Embedder, Plan},
    model::{Embedding, NodeId, TenantId},
    outcome::{EventKind, Reason},
};

/// A tenant's own view of where it stands.
#[derive(Clone)]
pub struct Standing {
    pub(crate) plan: Arc<Plan>,
    pub(crate) seat: Option<Embedding>,
    /// Whether it bids again when it can.
    pub(crate) waiting: bool,
    pub(crate) trouble: Option<(Reason, String)>,
    /// How its heuristic broke a ceiling of its own.
    pub(crate) false_ceiling: Option<Box<str>>,
}

impl Standing {
    pub(crate) fn unseated(plan: Arc<Plan>) -> Self {
        Self { plan, seat: None, waiting: true, trouble: None, false_ceiling: None }
    }
}

enum Exchange {
    Lockstep(Lockstep),
    Eager(Box<Eager>),
    /// The `direct` loop collects its answers.
    Direct,
}

struct Session {
    voter: Voter,
    exchange: Exchange,
}

/// The fields that every round reads come first, and stay in this order: in a large senate each
/// cache line of them is a wait for memory.
#[repr(C)]
pub struct Orchestrator {
    id: TenantId,
    reported: bool,
    /// The last sitting that it took part in.
    sitting: SittingNo,
    /// Messages left before an injected crash; at 0 it has crashed.
    fuse: Option<u64>,
    /// Kept for neighbours that missed it.
    certificate: Option<Arc<Certificate>>,
    barred: Vec<NodeId>,
    tenure: Tenure,
    session: Option<Session>,
    embedder: Embedder,

    ticket: Ticket,
    /// What it owes the clerk, or has told it, for `ticket`.
    report: Report,
    /// Gossip that overtook its sitting's opening.
    early: Vec<(TenantId, Message)>,
    wants_new_seat: bool,
    /// Whether the journal lacks its present standing.
    standing_changed: bool,
    hook_failure: Option<String>,
    revisions: VecDeque<Revision>,
    revised: u64,
    timing: Timing,
    beat: Beat,
}

impl Orchestrator {
    pub(crate) fn new(id: TenantId, embedder: Embedder, timing: Timing, fuse: Option<u64>) -> Self {
        Self {
            id,
            sitting: SittingNo::default(),
            session: None,
            embedder,
            tenure: Tenure::default(),
            fuse,
            ticket: Ticket::default(),
            report: Report::default(),
            reported: true,
            certificate: None,
            early: Vec::new(),
            wants_new_seat: false,
            standing_changed: false,
            barred: Vec::new(),
            hook_failure: None,
            revisions: VecDeque::new(),
            revised: 0,
            timing,
            beat: Beat::default(),
        }
    }

    pub fn id(&self) -> TenantId {
        self.id
    }

    pub fn revise(&mut self, revision: Revision) {
        self.revisions.push_back(revision);
    }

    /// Crashes it after this many more messages, or with `None` restarts it as it was.
    pub fn set_fuse(&mut self, fuse: Option<u64>) {
        self.fuse = fuse;
    }

    pub(crate) fn is_crashed(&self) -> bool {
        self.fuse == Some(0)
    }

    pub(crate) fn seat(&self) -> Option<(SittingNo, &Embedding)> {
        self.tenure.seat.as_ref().map(|seat| (seat.sitting, &seat.embedding))
    }

    #[cfg(test)]
    pub(crate) fn sitting(&self) -> SittingNo {
        self.sitting
    }

    pub(crate) fn certificate(&self) -> Option<&Arc<Certificate>> {
        self.certificate.as_ref()
    }

    pub(crate) fn standing(&self) -> Standing {
        let failure =
            self.embedder.failure.as_ref().map(|why| (Reason::HeuristicFailed, why.clone()));
        Standing {
            plan: self.embedder.plan.clone(),
            seat: self.seat().map(|(_, embedding)| embedding.clone()),
            waiting: self.wants_seat(),
            trouble: failure.or(self.hook_failure.clone().map(|why| (Reason::DeployFailed, why))),
            false_ceiling: self.embedder.false_ceiling().map(Box::from),
        }
    }

    fn wants_seat(&self) -> bool {
        self.embedder.failure.is_none() && (self.wants_new_seat || self.tenure.seat.is_none())
    }

    /// Takes up a new ticket, which ends its part in any sitting.
    fn take_ticket(&mut self, ticket: Ticket) {
        (self.ticket, self.report, self.reported) = (ticket, Report::default(), false);
        (self.session, self.certificate) = (None, None);
    }

    fn begin(&mut self, opening: &Opening) -> Option<Voter> {
        let sitting = &opening.sitting;
        let row = sitting.row_of(self.id)?;
        self.take_ticket(sitting.ticket);
        self.sitting = sitting.number;
        if let Some(catalog) = opening.shared.catalog.as_ref()
            && !Arc::ptr_eq(catalog, &self.embedder.catalog)
        {
            self.embedder.set_catalog(catalog.clone());
        }
        Some(Voter::new(row, sitting))
    }

    fn open(&mut self, from: Address, opening: Opening, out: &mut Outbox) {
        let Some(voter) = self.begin(&opening) else { return out.count(Counter::Stranger) };
        self.session = Some(Session { voter, exchange: Exchange::Direct });
        self.in_session(out, |exchange, member| match opening.sitting.procedure.pace {
            Pace::Lockstep => {
                let (lockstep, verdict) = Lockstep::open(from, opening, member);
                *exchange = Exchange::Lockstep(lockstep);
                verdict
            }
            Pace::Eager => {
                let (eager, verdict) = Eager::open(opening.sitting, member);
                *exchange = Exchange::Eager(Box::new(eager));
                verdict
            }
        });
        for (peer, message) in std::mem::take(&mut self.early) {
            self.hear_peer(peer, message, out);
        }
    }

    #[inline]
    fn in_session(
        &mut self,
        out: &mut Outbox,
        act: impl FnOnce(&mut Exchange, &mut Member<'_>) -> Verdict,
    ) {
        let Some(Session { voter, exchange }) = &mut self.session else { return };
        let seat = self.tenure.seat.as_ref().map(|seat| &seat.embedding);
        let bidder =
            Bidder { id: self.id, embedder: &mut self.embedder, seat, barred: &self.barred };
        if let Some(certificate) = act(exchange, &mut Member { voter, bidder, out }) {
            self.conclude(certificate, out);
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
            out.count(Counter::Stale);
        } else if sitting > self.sitting {
            if matches!(message, Message::Gossip(_)) {
                self.early.push((peer, message));
            }
        } else if let Some(certificate) = &self.certificate {
            if out.lossy && matches!(message, Message::Waiting { .. } | Message::Gossip(_)) {
                out.send(Address::Tenant(peer), Message::Certified(certificate.clone()));
            }
        } else {
            self.in_session(out, |exchange, member| match exchange {
                Exchange::Lockstep(lockstep) => lockstep.handle(peer, message, member),
                Exchange::Eager(eager) => eager.handle(peer, message, member),
                Exchange::Direct => None,
            });
        }
    }

    /// Passes the certificate on, and deploys what it won.
    fn conclude(&mut self, certificate: Arc<Certificate>, out: &mut Outbox) {
        let Some(Session { voter, exchange }) = self.session.take() else { return };
        let pass_on = |to| out.send(Address::Tenant(to), Message::Certified(certificate.clone()));
        match exchange {
            Exchange::Lockstep(lockstep) => {
                self.report.rounds = lockstep.round + 1;
                lockstep.dependants().for_each(pass_on);
            }
            Exchange::Eager(eager) => {
                self.report.rounds = eager.time + 1;
                eager.dependants().for_each(pass_on);
            }
            Exchange::Direct => {}
        }
        self.report.bid = voter.has_bid;
        if let Some(embedding) = voter.into_winnings() {
            self.report.won = true;
            self.tenure.deploy(embedding, self.embedder.name.clone(), certificate.clone(), out);
        }
        self.certificate = Some(certificate);
    }

    fn hear_node(
        &mut self,
        node: NodeId,
        sitting: SittingNo,
        answer: Result<Step, Refusal>,
        out: &mut Outbox,
    ) {
        let event = |kind| Happening::of(self.id, kind).sitting(sitting);
        match self.tenure.hear(node, sitting, answer, out) {
            None => return,
            Some(Progress::Deployed) => {
                (self.wants_new_seat, self.hook_failure) = (false, None);
                self.barred.clear();
                if let Some(seat) = &self.tenure.seat {
                    out.event(|| {
                        event(EventKind::Seated)
                            .nodes(seat.nodes())
                            .utility(seat.embedding.utility())
                    });
                }
            }
            Some(Progress::RolledBack(refusal)) => {
                tracing::debug!(tenant = ?self.embedder.name, ?refusal, "rolled back");
                out.event(|| event(EventKind::RolledBack).nodes([node]).detail(&refusal));
                if let Refusal::Hook(why) = refusal {
                    self.barred.push(node);
                    self.hook_failure =
                        Some(format!("{}: {why}", self.embedder.catalog.node_name(node)));
                }
            }
        }
        self.standing_changed = true;
    }

    /// Answers a clerk that asks again.
    fn reassure_clerk(&self, out: &mut Outbox) {
        let answer = if self.reported {
            Message::Report(self.ticket, self.report)
        } else {
            Message::Working(self.ticket)
        };
        out.send(Address::Clerk, answer);
    }

    #[inline]
    fn report_if_done(&mut self, out: &mut Outbox) {
        if self.session.is_some() || self.reported || !self.tenure.is_idle() {
            return;
        }
        let is_at_fault =
            self.embedder.failure.is_some() || self.embedder.false_ceiling().is_some();
        if std::mem::take(&mut self.standing_changed) || is_at_fault {
            out.notes.push(Note::Standing(self.id, self.standing()));
        }
        (self.report.wants_seat, self.reported) = (self.wants_seat(), true);
        out.send(Address::Clerk, Message::Report(self.ticket, self.report));
    }
}

impl Machine for Orchestrator {
    #[inline]
    fn address(&self) -> Address {
        Address::Tenant(self.id)
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        if self.is_crashed() {
            return;
        }
        let _span = tracing::trace_span!("orchestrator", name = ?self.embedder.name, sitting = self.sitting.0).entered();
        match (from, message) {
            (Address::Clerk | Address::Tenant(_), Message::Open(opening))
                if opening.sitting.ticket > self.ticket =>
            {
                self.open(from, opening, out);
            }
            (Address::Tenant(peer), message) => self.hear_peer(peer, message, out),
            (Address::Node(node), Message::Receipt(sitting, answer)) => {
                self.hear_node(node, sitting, answer, out)
            }
            (Address::Clerk, Message::Order(ticket, order)) if ticket > self.ticket => {
                self.take_ticket(ticket);
                self.obey(&order, out);
            }
            (Address::Clerk, Message::Order(..) | Message::Open(_) | Message::Probe(_)) => {
                self.reassure_clerk(out)
            }
            _ => out.count(Counter::Stranger),
        }
        self.report_if_done(out);
        if let Some(fuse) = &mut self.fuse {
            *fuse -= 1;
            if *fuse == 0 {
                out.notes.push(Note::Crashed(self.id));
            }
        }
    }

    fn tick(&mut self, out: &mut Outbox) {
        if self.is_crashed() {
            return;
        }
        let slow_beat = self.beat.tick();
        // Its senders will send it again.
        self.early.clear();
        self.tenure.tick(slow_beat, out);
        match self.session.as_mut().map(|session| &mut session.exchange) {
            Some(Exchange::Lockstep(lockstep)) => {
                lockstep.tick(self.ticket, self.timing, slow_beat, out)
            }
            Some(Exchange::Eager(eager)) => eager.tick(self.id, self.timing, out),
            Some(Exchange::Direct) | None => {}
        }
    }
}
