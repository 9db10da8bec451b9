//! The orchestrator: one tenant's agent in sittings, and the owner of its seat.
//!
//! Its `Orchestration` embeds and votes, its `Agreement` exchanges ballots with its neighbours, and
//! its `Deployer` takes up what it won.

mod agreement;
mod alternatives;
mod conclusion;
mod deployer;
mod direct;
mod orchestration;
mod orders;
mod voting;

use std::{collections::VecDeque, sync::Arc};

use agreement::Agreement;
use deployer::{Deployer, Progress};
use orchestration::Orchestration;
use voting::Voting;

use super::{
    Member,
    timing::{Beat, Timing},
};
use crate::{
    embed::Embedder,
    message::{
        Address, Counter, EventKind, MemberReport, Message, Note, Opening, Outbox, RawEvent,
        Reason, Refusal, Revision, Standing, Step,
    },
    model::{Embedding, NodeId, Priority, TenantId},
    sitting::{Certificate, Sitting, SittingNo, Ticket},
};

/// The fields that every round reads come first, and stay in this order: in a large senate each
/// cache line of them is a wait for memory.
#[repr(C)]
pub struct Orchestrator {
    id: TenantId,
    reported: bool,
    /// The last sitting that it took part in.
    sitting: SittingNo,
    /// Messages left before an injected crash; at 0 it has crashed.
    crash_in: Option<u64>,
    /// Kept for neighbours that missed it.
    certificate: Option<Arc<Certificate>>,
    /// Set during a sitting.
    agreement: Option<Agreement>,
    orchestration: Orchestration,

    deployer: Deployer,
    /// The sitting that it is in. It lets go at the end, so that the clerk need copy nothing.
    in_sitting: Option<Arc<Sitting>>,
    ticket: Ticket,
    /// What it owes the clerk, or has told it, for `ticket`.
    report: MemberReport,
    /// Gossip that overtook its sitting's opening.
    early: Vec<(TenantId, Message)>,
    wants_new_seat: bool,
    /// Whether the journal lacks its present standing.
    standing_changed: bool,
    hook_failure: Option<String>,
    setback: Option<Reason>,
    revisions: VecDeque<Revision>,
    revised: u64,
    timing: Timing,
    beat: Beat,
}

impl Orchestrator {
    pub(crate) fn new(
        id: TenantId,
        embedder: Embedder,
        timing: Timing,
        crash_in: Option<u64>,
    ) -> Self {
        Self {
            id,
            sitting: SittingNo::default(),
            agreement: None,
            orchestration: Orchestration::new(Voting::new(id, embedder)),
            deployer: Deployer::default(),
            crash_in,
            in_sitting: None,
            ticket: Ticket::default(),
            report: MemberReport::default(),
            reported: true,
            certificate: None,
            early: Vec::new(),
            wants_new_seat: false,
            standing_changed: false,
            hook_failure: None,
            setback: None,
            revisions: VecDeque::new(),
            revised: 0,
            timing,
            beat: Beat::default(),
        }
    }

    fn embedder(&self) -> &Embedder {
        &self.orchestration.voting.embedder
    }

    pub(crate) fn is_crashed(&self) -> bool {
        self.crash_in == Some(0)
    }

    pub(crate) fn seat(&self) -> Option<(SittingNo, &Embedding)> {
        self.deployer.seat.as_ref().map(|seat| (seat.sitting, &seat.embedding))
    }

    #[cfg(test)]
    pub(crate) fn sitting(&self) -> SittingNo {
        self.sitting
    }

    pub(crate) fn priority(&self) -> Priority {
        self.embedder().plan.terms.priority
    }

    pub(crate) fn is_preempted(&self) -> bool {
        self.setback == Some(Reason::Preempted)
    }

    pub(crate) fn certificate(&self) -> Option<&Arc<Certificate>> {
        self.certificate.as_ref()
    }

    pub(crate) fn standing(&self) -> Standing {
        let failure =
            self.embedder().failure.as_ref().map(|why| (Reason::HeuristicFailed, why.clone()));
        Standing {
            plan: self.embedder().plan.clone(),
            seat: self.seat().map(|(_, embedding)| embedding.clone()),
            waiting: self.wants_seat(),
            setback: self.setback,
            trouble: failure.or(self.hook_failure.clone().map(|why| (Reason::DeployFailed, why))),
            false_ceiling: self.embedder().false_ceiling().map(Box::from),
        }
    }

    fn wants_seat(&self) -> bool {
        self.embedder().failure.is_none() && (self.wants_new_seat || self.deployer.seat.is_none())
    }

    /// Takes up a new ticket, which ends its part in any sitting.
    fn take_ticket(&mut self, ticket: Ticket) {
        (self.ticket, self.report, self.reported) = (ticket, MemberReport::default(), false);
        (self.agreement, self.certificate, self.in_sitting) = (None, None, None);
        self.orchestration.end();
    }

    /// False if it is not on the roster.
    pub(crate) fn begin(&mut self, opening: &Opening) -> bool {
        let sitting = &opening.sitting;
        let Some(row) = sitting.row_of(self.id) else { return false };
        self.take_ticket(sitting.ticket);
        (self.sitting, self.in_sitting) = (sitting.number, Some(sitting.clone()));
        self.deployer.held_back = None;
        if let Some(catalog) = opening.shared.catalog.as_ref()
            && !Arc::ptr_eq(catalog, &self.embedder().catalog)
        {
            self.orchestration.voting.embedder.set_catalog(catalog.clone());
        }
        self.orchestration.begin(
            row,
            sitting,
            self.deployer.seat.as_ref().map(|seat| &seat.embedding),
        );
        true
    }

    fn open(&mut self, from: Address, opening: Opening, out: &mut Outbox) {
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
        } else if let Some(agreement) = &mut self.agreement
            && let Some(certificate) = agreement.handle(peer, message, &mut self.orchestration, out)
        {
            self.conclude(certificate, out);
        }
    }

    fn hear_node(
        &mut self,
        node: NodeId,
        sitting: SittingNo,
        answer: Result<Step, Refusal>,
        out: &mut Outbox,
    ) {
        let event = |kind| RawEvent::of(self.id, kind).sitting(sitting);
        match self.deployer.hear(node, sitting, answer, out) {
            None => return,
            Some(Progress::Deployed) => {
                (self.wants_new_seat, self.hook_failure, self.setback) = (false, None, None);
                self.orchestration.voting.barred.clear();
                if let Some(seat) = &self.deployer.seat {
                    out.event(|| {
                        event(EventKind::Seated)
                            .nodes(
                                seat.nodes()
                                    .into_iter()
                                    .filter(|&it| !self.embedder().catalog.is_link(it)),
                            )
                            .utility(seat.embedding.utility())
                    });
                }
            }
            Some(Progress::RolledBack(refusal)) => {
                tracing::debug!(tenant = ?self.embedder().name, ?refusal, "rolled back");
                out.event(|| event(EventKind::RolledBack).nodes([node]).detail(&refusal));
                if let Refusal::Hook(why) = refusal {
                    self.orchestration.voting.barred.push(node);
                    self.hook_failure =
                        Some(format!("{}: {why}", self.embedder().catalog.node_name(node)));
                }
            }
        }
        self.standing_changed = true;
    }

    /// Answers a clerk that asks again.
    fn reassure_clerk(&self, out: &mut Outbox) {
        let answer = if self.reported {
            Message::Report(self.ticket, Box::new(self.report.clone()))
        } else {
            Message::Working(self.ticket)
        };
        out.send(Address::Clerk, answer);
    }

    #[inline]
    fn report_if_done(&mut self, out: &mut Outbox) {
        if self.agreement.is_some() || self.reported || !self.deployer.is_idle() {
            return;
        }
        self.teach();
        let is_at_fault =
            self.embedder().failure.is_some() || self.embedder().false_ceiling().is_some();
        if std::mem::take(&mut self.standing_changed) || is_at_fault {
            out.notes.push(Note::Standing(self.id, self.standing()));
        }
        (self.report.wants_seat, self.report.seated) = (self.wants_seat(), self.seat().is_some());
        (self.report.touched, self.reported) = (std::mem::take(&mut self.deployer.touched), true);
        out.send(Address::Clerk, Message::Report(self.ticket, Box::new(self.report.clone())));
    }
}

impl Member for Orchestrator {
    #[inline]
    fn address(&self) -> Address {
        Address::Tenant(self.id)
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        let message = match (from, message) {
            (Address::User, Message::Control(control)) => return self.hear_user(*control, out),
            _ if self.is_crashed() => return,
            (_, message) => message,
        };
        let _span = tracing::trace_span!("orchestrator", name = ?self.embedder().name, sitting = self.sitting.0).entered();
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
        if let Some(crash_in) = &mut self.crash_in {
            *crash_in -= 1;
            if *crash_in == 0 {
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
        self.deployer.tick(slow_beat, out);
        if let Some(agreement) = &mut self.agreement {
            agreement.tick(self.id, self.ticket, self.timing, slow_beat, out);
        }
    }
}
