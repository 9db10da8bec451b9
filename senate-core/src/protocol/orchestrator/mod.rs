//! The orchestrator: one tenant's agent in sittings, and the owner of its seat.
//!
//! Its `Orchestration` embeds and votes, its `Agreement` exchanges ballots with its neighbours, and
//! its `Deployer` takes up what it won.

mod agreement;
mod alternatives;
mod conclusion;
mod deployer;
mod direct;
mod hearing;
mod orchestration;
mod orders;
mod seat;
mod voting;

use std::{collections::VecDeque, sync::Arc};

use agreement::Agreement;
use deployer::{Deployer, Progress};
use orchestration::Orchestration;
use voting::Voting;

use super::{Member, timing::Timing};
use crate::{
    bidding::Embedder,
    election::Certificate,
    model::{Embedding, Epoch, Millis, Priority, SittingNo, TenantId, Ticket, Timer},
    protocol::{
        message::{
            Address, Counter, EventKind, Identity, MemberReport, Message, Note, Opening, Outbox,
            RawEvent, Reason, Refusal, Revision, Standing,
        },
        sitting::Sitting,
    },
};

/// The fields that every round reads come first, and stay in this order: in a large senate each
/// cache line of them is a wait for memory.
#[repr(C)]
#[cfg_attr(test, derive(Clone, Debug))]
pub struct Orchestrator {
    id: TenantId,
    reported: bool,
    /// The last sitting that it took part in.
    sitting: SittingNo,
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
    /// Each with the number of its command.
    revisions: VecDeque<(u64, Revision)>,
    timing: Timing,
    identity: Identity,
    /// Whether it has lost its seat since its last report.
    has_news: bool,
    owes_offer: bool,
    /// An opening or an order that needs a newer catalogue.
    deferred: Option<Box<(Address, Message)>>,
    /// If it has a lifetime or a patience: its timer, and the virtual time of its ticket.
    timer: Option<Box<(Timer, Millis)>>,
}

impl Orchestrator {
    pub(crate) fn new(id: TenantId, embedder: Embedder, timing: Timing, epoch: Epoch) -> Self {
        Self {
            id,
            sitting: SittingNo::default(),
            agreement: None,
            orchestration: Orchestration::new(Voting::new(id, embedder)),
            deployer: Deployer::default(),
            in_sitting: None,
            ticket: epoch.start().0,
            report: MemberReport::default(),
            reported: true,
            certificate: None,
            early: Vec::new(),
            wants_new_seat: false,
            standing_changed: false,
            hook_failure: None,
            setback: None,
            revisions: VecDeque::new(),
            timing,
            identity: Identity::default(),
            has_news: false,
            owes_offer: false,
            deferred: None,
            timer: None,
        }
    }

    fn embedder(&self) -> &Embedder {
        &self.orchestration.voting.embedder
    }

    /// Whether the clerk has yet to hear that it has lost its seat, or has restarted.
    pub(crate) fn has_news(&self) -> bool {
        self.has_news || self.identity.is_new
    }

    /// Whether a deployment is under way, and if so whether it has begun to commit.
    pub(crate) fn is_committing(&self) -> Option<bool> {
        self.deployer.is_committing()
    }

    pub(crate) fn seat(&self) -> Option<(SittingNo, &Embedding)> {
        self.deployer.seat.as_ref().map(|seat| (seat.sitting, &*seat.embedding))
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
            seat: self.deployer.seat.as_ref().map(|seat| seat.embedding.clone()),
            waiting: self.wants_seat(),
            setback: self.setback,
            trouble: failure
                .or(self.hook_failure.clone().map(|why| (Reason::DeployFailed, why)))
                .map(Box::new),
            false_ceiling: self.embedder().false_ceiling().map(Box::from),
        }
    }

    fn wants_seat(&self) -> bool {
        self.embedder().failure.is_none() && (self.wants_new_seat || self.deployer.seat.is_none())
    }

    /// Takes up a new ticket, which ends its part in any sitting.
    fn take_ticket(&mut self, ticket: Ticket, now: Millis) {
        let terms = self.embedder().plan.terms;
        if terms.is_timed() {
            self.timer.get_or_insert_with(|| Box::new((Timer::new(terms, now), now))).1 = now;
        }
        (self.has_news, self.owes_offer, self.deferred) = (false, false, None);
        (self.ticket, self.report, self.reported) = (ticket, MemberReport::default(), false);
        (self.agreement, self.certificate, self.in_sitting) = (None, None, None);
        self.orchestration.end();
    }

    /// False if it is not on the roster.
    pub(crate) fn begin(&mut self, opening: &Opening) -> bool {
        let sitting = &opening.sitting;
        let Some(row) = sitting.row_of(self.id) else { return false };
        self.take_ticket(sitting.ticket, sitting.now);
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
            self.deployer.seat.as_ref().map(|seat| &*seat.embedding),
        );
        true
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
            if matches!(message, Message::Gossip(_)) && !self.identity.is_new {
                out.messages.extend(
                    out.may_lose().then_some((Address::Tenant(peer), Message::Waiting { sitting })),
                );
                self.early.push((peer, message));
            }
        } else if let Some(certificate) = &self.certificate {
            if out.may_lose() && matches!(message, Message::Waiting { .. } | Message::Gossip(_)) {
                out.send(Address::Tenant(peer), Message::Certified(certificate.clone()));
            }
        } else if let Some(agreement) = &mut self.agreement
            && let Some(certificate) = agreement.handle(peer, message, &mut self.orchestration, out)
        {
            self.conclude(certificate, out);
        }
    }

    fn keep_leases(&mut self, out: &mut Outbox) {
        self.deployer
            .tick(self.timing, out)
            .into_iter()
            .for_each(|progress| self.follow(progress, out));
    }

    fn follow(&mut self, progress: Option<Progress>, out: &mut Outbox) {
        let event = |kind| RawEvent::of(self.id, kind);
        match progress {
            None => return,
            Some(Progress::Deployed) => {
                (self.wants_new_seat, self.hook_failure, self.setback) = (false, None, None);
                self.orchestration.voting.barred.clear();
                if let Some(seat) = &self.deployer.seat {
                    let nodes = || {
                        seat.nodes().into_iter().filter(|&it| !self.embedder().catalog.is_link(it))
                    };
                    out.event(|| {
                        event(EventKind::Seated)
                            .sitting(seat.sitting)
                            .nodes(nodes())
                            .utility(seat.embedding.utility())
                    });
                }
            }
            Some(Progress::RolledBack(sitting, node, refusal)) => {
                tracing::debug!(tenant = ?self.embedder().name, ?refusal, "rolled back");
                out.event(|| {
                    event(EventKind::RolledBack).sitting(sitting).nodes([node]).detail(&refusal)
                });
                self.report.found_full |= refusal == Refusal::Full;
                if let Refusal::Hook(why) = refusal {
                    self.orchestration.voting.barred.push(node);
                    self.hook_failure =
                        Some(format!("{}: {why}", self.embedder().catalog.node_name(node)));
                }
            }
            Some(Progress::Unseated(node, why)) => {
                out.event(|| event(EventKind::Unseated).nodes([node]).detail(why));
                self.has_news |= self.reported;
            }
        }
        self.standing_changed = true;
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
        if let Some((timer, now)) = self.timer.as_deref_mut() {
            timer.set_seated(self.report.seated, *now);
        }
        if std::mem::take(&mut self.owes_offer) {
            self.report.offer = self.offer_for_seat();
        }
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
            (_, message) => message,
        };
        let _span = tracing::trace_span!("orchestrator", name = ?self.embedder().name, sitting = self.sitting.0).entered();
        self.hear(from, message, out);
        self.report_if_done(out);
    }

    /// Its clock runs on, so it will not go on later with a seat that has run out.
    fn tick_suspended(&mut self) {
        self.keep_leases(&mut Outbox::default());
    }

    fn tick(&mut self, out: &mut Outbox) {
        // Its senders will send it again.
        self.early.clear();
        self.keep_leases(out);
        if let (Some(agreement), Some(sitting)) = (&mut self.agreement, &self.in_sitting) {
            agreement.tick(self.id, sitting, self.timing, out);
        }
        if self.identity.is_new {
            self.identity.pulse(self.ticket, None, out);
        } else if self.has_news {
            out.send(Address::Clerk, Message::News);
        }
        self.report_if_done(out);
    }
}
